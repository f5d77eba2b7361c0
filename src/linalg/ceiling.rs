//! How much more memory the process can touch. Linux grants a request far beyond that, and kills
//! the process when it uses the pages.

mod control_group;

use super::memory::OutOfMemory;
use super::system_file::{machine_memory, number_after};

/// A smaller request is not worth the system calls.
const MIN_CHECKED: u64 = 64 << 20;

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
    let rooms = [control_group::headroom(root), in_machine(root), in_address_space(root)];
    rooms.into_iter().flatten().min().unwrap_or(u64::MAX)
}

fn in_machine(root: &str) -> Option<u64> {
    let field = |label| machine_memory(root, label);
    // Linux before 3.14 does not say what is available.
    let memory = field("MemAvailable:").or_else(|| field("MemTotal:"))?;
    Some(memory.saturating_add(field("SwapFree:").unwrap_or(0)))
}

fn in_address_space(root: &str) -> Option<u64> {
    let limit = number_after(format_args!("{root}/proc/self/limits"), "Max address space")?;
    let used = number_after(format_args!("{root}/proc/self/status"), "VmSize:").unwrap_or(0);
    Some(limit.saturating_sub(used.saturating_mul(1024)))
}

#[cfg(test)]
mod tests {
    /// Writes each file in turn under a new root, and checks the headroom after each.
    fn expect_headrooms(name: &str, steps: &[(&str, &str, u64)]) {
        let root = std::env::temp_dir().join(format!("boxnewton-{name}-{}", std::process::id()));
        for &(path, text, expected) in steps {
            std::fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            std::fs::write(root.join(path), text).unwrap();
            let found = super::headroom(root.to_str().unwrap());
            assert_eq!(found, expected, "after {text:?} in {path}");
        }
        std::fs::remove_dir_all(root).unwrap();
    }

    #[test]
    fn the_headroom_is_the_least_that_any_limit_leaves_unused() {
        // Our lines come after many others, and after one that is too long to hold.
        let others = "7:cpu:/elsewhere\n".repeat(300) + "6:pids:/" + &"x".repeat(9000);
        let groups = others + "\n4:blkio,memory:/old\n0::/job/step";
        let limits = |soft| format!("Max stack size  8  8\nMax address space  {soft}  unlimited\n");
        let steps = [
            ("proc/self/cgroup", groups.as_str(), u64::MAX),
            ("proc/meminfo", "MemTotal:  900 kB\n", 921_600),
            ("proc/meminfo", "MemTotal: 900 kB\nMemAvailable: 90 kB\nSwapFree: 10 kB\n", 102_400),
            ("proc/self/limits", &limits("unlimited"), 102_400),
            ("proc/self/limits", &limits("100000"), 100_000),
            ("proc/self/status", "VmPeak:\t 80 kB\nVmSize:\t 10 kB\n", 89_760),
            ("proc/meminfo", "MemAvailable: 90 kB\nSwapFree: 0 kB\n", 89_760),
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
        ];
        expect_headrooms("ceiling", &steps);
    }

    #[test]
    fn reclaimable_slab_is_free_in_version_2() {
        let steps = [
            ("proc/self/cgroup", "0::/job\n", u64::MAX),
            ("sys/fs/cgroup/job/memory.max", "9000\n", 9000),
            ("sys/fs/cgroup/job/memory.current", "8000\n", 1000),
            ("sys/fs/cgroup/job/memory.stat", "slab_unreclaimable 7000\nslab 7000\n", 1000),
            ("sys/fs/cgroup/job/memory.stat", "active_file 30\nslab_reclaimable 7000\n", 8030),
            // The files are not read at one instant, so the caches may exceed the usage.
            ("sys/fs/cgroup/job/memory.current", "6000\n", 9000),
        ];
        expect_headrooms("slab-2", &steps);
    }

    #[test]
    fn kernel_memory_is_free_in_version_1_only_if_it_must_be_cache() {
        let fixed = "SUnreclaim: 1 kB\nKernelStack: 2 kB\nPageTables: 3 kB\n";
        let machine = |slab| format!("{fixed}SReclaimable: {slab} kB\n");
        let steps = [
            ("proc/self/cgroup", "4:memory:/\n", u64::MAX),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "90000\n", 90_000),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "80000\n", 10_000),
            ("sys/fs/cgroup/memory/memory.kmem.usage_in_bytes", "56144\n", 10_000),
            ("proc/meminfo", &machine(900), 60_000),
            ("proc/meminfo", &machine(10), 20_240),
            ("sys/fs/cgroup/memory/memory.kmem.usage_in_bytes", "6000\n", 10_000),
        ];
        expect_headrooms("slab-1", &steps);
    }

    #[test]
    fn swap_counts_in_version_2_if_it_is_free_and_every_group_allows_it() {
        let steps = [
            ("proc/self/cgroup", "0::/job/step\n", u64::MAX),
            ("sys/fs/cgroup/job/step/memory.max", "1000\n", 1000),
            ("sys/fs/cgroup/job/step/memory.swap.max", "max\n", 1000),
            ("proc/meminfo", "MemAvailable: 90 kB\nSwapTotal: 50 kB\nSwapFree: 10 kB\n", 11_240),
            ("proc/sys/vm/swappiness", "0\n", 1000),
            ("proc/sys/vm/swappiness", "60\n", 11_240),
            ("sys/fs/cgroup/job/step/memory.swap.max", "50000\n", 11_240),
            ("sys/fs/cgroup/job/step/memory.swap.current", "42000\n", 9000),
            ("sys/fs/cgroup/job/memory.swap.max", "0\n", 1000),
            ("sys/fs/cgroup/job/memory.swap.max", "60000\n", 9000),
            ("sys/fs/cgroup/job/memory.swap.current", "57000\n", 4000),
            ("sys/fs/cgroup/job/memory.max", "400\n", 3400),
            ("proc/meminfo", "MemAvailable: 0 kB\nSwapFree: 2 kB\n", 2048),
        ];
        expect_headrooms("swap-2", &steps);
    }

    #[test]
    fn swap_counts_in_version_1_if_it_is_free_and_every_group_allows_it() {
        let steps = [
            ("proc/self/cgroup", "4:memory:/job\n", u64::MAX),
            ("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "1000\n", 1000),
            ("sys/fs/cgroup/memory/job/memory.usage_in_bytes", "600\n", 400),
            ("proc/meminfo", "MemAvailable: 90 kB\nSwapTotal: 50 kB\nSwapFree: 10 kB\n", 10_640),
            ("sys/fs/cgroup/memory/memory.swappiness", "0\n", 400),
            ("sys/fs/cgroup/memory/job/memory.swappiness", "60\n", 10_640),
            ("sys/fs/cgroup/memory/job/memory.memsw.limit_in_bytes", "50000\n", 10_640),
            ("sys/fs/cgroup/memory/job/memory.memsw.usage_in_bytes", "42000\n", 8000),
            ("sys/fs/cgroup/memory/job/memory.stat", "total_active_file 500\n", 8500),
            ("sys/fs/cgroup/memory/memory.memsw.limit_in_bytes", "60000\n", 8500),
            ("sys/fs/cgroup/memory/memory.memsw.usage_in_bytes", "57000\n", 3000),
            ("sys/fs/cgroup/memory/memory.stat", "hierarchical_memsw_limit 59000\n", 2000),
            ("sys/fs/cgroup/memory/job/memory.swappiness", "0\n", 900),
            ("sys/fs/cgroup/memory/job/memory.stat", "hierarchical_memory_limit 700\n", 100),
        ];
        expect_headrooms("swap-1", &steps);
    }

    #[test]
    #[cfg(all(target_os = "linux", target_pointer_width = "64"))]
    fn this_machine_affords_the_least_that_is_checked_but_not_an_exabyte() {
        assert!(super::is_affordable(super::MIN_CHECKED as usize));
        assert!(!super::is_affordable(1 << 60));
    }
}
