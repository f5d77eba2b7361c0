//! How much more memory the process's control groups allow, as in a container or a batch job.
//!
//! Amounts are in bytes, and `None` stands for no limit. Nothing here allocates.

use crate::linalg::system_file::{find_in_lines, machine_memory, number_after};

/// The lines of `/proc/meminfo` that count the kernel's memory which it cannot free.
const FIXED_KERNEL_MEMORY: [&str; 6] =
    ["SUnreclaim:", "KernelStack:", "PageTables:", "SecPageTables:", "Percpu:", "VmallocUsed:"];

/// The least that either version of control groups allows, going by the files under `root`.
pub fn headroom(root: &str) -> Option<u64> {
    let version_1 = in_own_group(root, "memory", &headroom_in_version_1);
    let version_2 = in_own_group(root, "", &headroom_in_version_2);
    least(version_1, version_2)
}

/// Version 2 limits memory and swap separately.
fn headroom_in_version_2(own: Group) -> Option<u64> {
    let memory = own.least_in_ancestry(&|group| {
        // The kernel drops these caches before it kills.
        let caches = group.statistics(&["inactive_file ", "active_file ", "slab_reclaimable "]);
        Some(group.unused(group.number("memory.max")?, "memory.current", caches))
    })?;
    let swap_allowed = own.least_in_ancestry(&|group| {
        Some(group.unused(group.number("memory.swap.max")?, "memory.swap.current", 0))
    });
    let swappiness = number_after(format_args!("{}/proc/sys/vm/swappiness", own.root), "");
    let swap = usable_swap(own.root, swappiness).min(swap_allowed.unwrap_or(u64::MAX));
    Some(memory.saturating_add(swap))
}

/// Version 1 limits memory, and also the sum of memory and swap.
fn headroom_in_version_1(own: Group) -> Option<u64> {
    // Each hierarchical limit includes those of the ancestors that a container hides.
    let room = |limit_file, hierarchical_limit, usage_file| {
        own.least_in_ancestry(&|group| {
            let limit = least(group.number(limit_file), group.statistic(hierarchical_limit))?;
            Some(group.unused(limit, usage_file, caches_in_version_1(group)))
        })
    };
    let memory =
        room("memory.limit_in_bytes", "hierarchical_memory_limit ", "memory.usage_in_bytes")?;
    let with_swap = room(
        "memory.memsw.limit_in_bytes",
        "hierarchical_memsw_limit ",
        "memory.memsw.usage_in_bytes",
    );
    let swappiness = own.ancestry().find_map(|group| group.number("memory.swappiness"));
    least(Some(memory.saturating_add(usable_swap(own.root, swappiness))), with_swap)
}

/// Version 1 does not say how much of a group's kernel memory is cache. So we count only what is
/// left if all of the machine's fixed kernel memory is the group's.
fn caches_in_version_1(group: Group) -> u64 {
    let mut kernel = group.number("memory.kmem.usage_in_bytes").unwrap_or(0);
    for label in FIXED_KERNEL_MEMORY {
        kernel = kernel.saturating_sub(machine_memory(group.root, label).unwrap_or(0));
    }
    let slab = kernel.min(machine_memory(group.root, "SReclaimable:").unwrap_or(0));
    group.statistics(&["total_inactive_file ", "total_active_file "]).saturating_add(slab)
}

/// With a swappiness of 0, a group that reaches its limit is killed rather than swapped.
fn usable_swap(root: &str, swappiness: Option<u64>) -> u64 {
    if swappiness == Some(0) { 0 } else { machine_memory(root, "SwapFree:").unwrap_or(0) }
}

fn least(first: Option<u64>, second: Option<u64>) -> Option<u64> {
    first.into_iter().chain(second).min()
}

/// Applies `measure` to the process's group, if it has one under this controller.
fn in_own_group(
    root: &str,
    controller: &str,
    measure: &dyn Fn(Group) -> Option<u64>,
) -> Option<u64> {
    find_in_lines(format_args!("{root}/proc/self/cgroup"), &|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        controllers.split(',').find(|&name| name == controller)?;
        measure(Group { root, controller, path })
    })
}

#[derive(Clone, Copy)]
struct Group<'a> {
    root: &'a str,
    /// As listed in `/proc/self/cgroup`, and as a folder of `/sys/fs/cgroup`. Empty in version 2.
    controller: &'a str,
    path: &'a str,
}

impl Group<'_> {
    /// This group, and then each that encloses it.
    fn ancestry(self) -> impl Iterator<Item = Self> {
        let parent = |group: &Self| Some(Self { path: group.path.rsplit_once('/')?.0, ..*group });
        std::iter::successors(Some(self), parent)
    }

    /// Every enclosing group's limit applies.
    fn least_in_ancestry(self, room: &dyn Fn(Group) -> Option<u64>) -> Option<u64> {
        self.ancestry().filter_map(room).min()
    }

    /// What is left of `limit`, if `caches` are dropped.
    fn unused(self, limit: u64, usage_file: &str, caches: u64) -> u64 {
        limit.saturating_sub(self.number(usage_file).unwrap_or(0).saturating_sub(caches))
    }

    fn number(self, file: &str) -> Option<u64> {
        self.read(file, "")
    }

    fn statistic(self, label: &str) -> Option<u64> {
        self.read("memory.stat", label)
    }

    /// The sum of those that are listed.
    fn statistics(self, labels: &[&str]) -> u64 {
        labels.iter().filter_map(|label| self.statistic(label)).fold(0, u64::saturating_add)
    }

    fn read(self, file: &str, label: &str) -> Option<u64> {
        let Self { root, controller, path } = self;
        number_after(format_args!("{root}/sys/fs/cgroup/{controller}{path}/{file}"), label)
    }
}
