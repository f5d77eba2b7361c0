//! How much more memory the process can touch. Linux grants a request far beyond that, and kills
//! the process when it uses the pages.

use super::memory::OutOfMemory;
use super::system_file::{find_in_lines, number_after};

/// A smaller request is not worth the system calls.
const MIN_CHECKED: u64 = 64 << 20;

/// The names that one version of control groups uses.
struct Hierarchy {
    /// As listed in `/proc/self/cgroup`, and as a folder of `/sys/fs/cgroup`.
    controller: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The lines of `memory.stat` that count cached files, which the kernel drops before it kills.
    cache: [&'static str; 2],
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy {
        controller: "",
        limit: "memory.max",
        usage: "memory.current",
        cache: ["inactive_file ", "active_file "],
    },
    Hierarchy {
        controller: "memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        cache: ["total_inactive_file ", "total_active_file "],
    },
];

/// Whether so many more bytes fit beside what is in use now: in the machine, in any container or
/// batch job round us, and under `ulimit -v`. Room that was claimed but is not yet touched counts
/// only against the last. Where nothing is known the answer is yes, so allocation may still fail.
#[inline]
pub fn is_affordable(bytes: usize) -> bool {
    let bytes = bytes as u64;
    bytes < MIN_CHECKED || !cfg!(target_os = "linux") || bytes <= headroom("")
}

/// Refuses more numbers than are affordable.
#[inline]
pub fn admit(numbers: usize) -> Result<(), OutOfMemory> {
    if is_affordable(numbers.saturating_mul(size_of::<f64>())) { Ok(()) } else { Err(OutOfMemory) }
}

/// In bytes, going by the files under `root`. Allocates nothing.
#[cold]
fn headroom(root: &str) -> u64 {
    let groups = HIERARCHIES.iter().map(|hierarchy| hierarchy.headroom(root));
    groups.chain([in_machine(root), in_address_space(root)]).flatten().min().unwrap_or(u64::MAX)
}

fn in_machine(root: &str) -> Option<u64> {
    let field = |label| number_after(format_args!("{root}/proc/meminfo"), label);
    // Linux before 3.14 does not say what is available.
    let memory = field("MemAvailable:").or_else(|| field("MemTotal:"))?;
    Some(memory.saturating_add(field("SwapFree:").unwrap_or(0)).saturating_mul(1024))
}

fn in_address_space(root: &str) -> Option<u64> {
    let limit = number_after(format_args!("{root}/proc/self/limits"), "Max address space")?;
    let used = number_after(format_args!("{root}/proc/self/status"), "VmSize:").unwrap_or(0);
    Some(limit.saturating_sub(used.saturating_mul(1024)))
}

impl Hierarchy {
    /// Every enclosing group's limit applies.
    fn headroom(&self, root: &str) -> Option<u64> {
        find_in_lines(format_args!("{root}/proc/self/cgroup"), &|line| {
            let (controllers, own) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').find(|&name| name == self.controller)?;
            let groups = std::iter::successors(Some(own), |group| Some(group.rsplit_once('/')?.0));
            groups.filter_map(|group| self.in_group(root, group)).min()
        })
    }

    fn in_group(&self, root: &str, group: &str) -> Option<u64> {
        let number = |file: &str, label: &str| {
            let folder = self.controller;
            number_after(format_args!("{root}/sys/fs/cgroup/{folder}{group}/{file}"), label)
        };
        let limit = number(self.limit, "")?;
        let cache = self.cache.iter().filter_map(|label| number("memory.stat", label));
        let used = cache.fold(number(self.usage, "").unwrap_or(0), u64::saturating_sub);
        Some(limit.saturating_sub(used))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_headroom_is_the_least_that_any_limit_leaves_unused() {
        let root = std::env::temp_dir().join(format!("boxnewton-ceiling-{}", std::process::id()));
        // Our lines come after many others, and after one that is too long to hold.
        let others = "7:cpu:/elsewhere\n".repeat(300) + "6:pids:/" + &"x".repeat(9000);
        let groups = others + "\n4:blkio,memory:/old\n0::/job/step";
        let limits = |soft| format!("Max stack size  8  8\nMax address space  {soft}  unlimited\n");
        for (path, text, expected) in [
            ("proc/self/cgroup", groups.as_str(), u64::MAX),
            ("proc/meminfo", "MemTotal:  900 kB\n", 921_600),
            ("proc/meminfo", "MemTotal: 900 kB\nMemAvailable: 90 kB\nSwapFree: 10 kB\n", 102_400),
            ("proc/self/limits", &limits("unlimited"), 102_400),
            ("proc/self/limits", &limits("100000"), 100_000),
            ("proc/self/status", "VmPeak:\t 80 kB\nVmSize:\t 10 kB\n", 89_760),
            ("sys/fs/cgroup/job/step/memory.max", "max\n", 89_760),
            ("sys/fs/cgroup/job/memory.max", "9000\n", 9000),
            ("sys/fs/cgroup/job/memory.current", "5000\n", 4000),
            (
                "sys/fs/cgroup/job/memory.stat",
                "file 999\ninactive_file 700\nactive_file 30\n",
                4730,
            ),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "3000\n", 3000),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "3100\n", 0),
            ("sys/fs/cgroup/memory/memory.stat", "inactive_file 9\ntotal_inactive_file 600\n", 500),
        ] {
            std::fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            std::fs::write(root.join(path), text).unwrap();
            assert_eq!(super::headroom(root.to_str().unwrap()), expected, "after {path}");
        }
        std::fs::remove_dir_all(root).unwrap();
    }

    #[test]
    #[cfg(all(target_os = "linux", target_pointer_width = "64"))]
    fn this_machine_affords_the_least_that_is_checked_but_not_an_exabyte() {
        assert!(super::is_affordable(super::MIN_CHECKED as usize));
        assert!(!super::is_affordable(1 << 60));
    }
}
