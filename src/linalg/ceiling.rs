//! The most memory that the process can touch. Linux grants a request far beyond that, and kills
//! the process when it uses the pages.

use super::memory::OutOfMemory;
use std::fs::File;
use std::io::{Read, Write};

/// A smaller request is not worth the system calls.
const LEAST_CHECKED: u64 = 64 << 20;
/// For each version of control groups: its mark in `/proc/self/cgroup`, its root, and its limit.
const CONTROL_GROUPS: [(&str, &str, &str); 2] = [
    ("0::", "/sys/fs/cgroup", "memory.max"),
    (":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
];

/// Refuses more numbers than the machine, or a container or batch job round us, could hold.
#[inline]
pub fn admit(numbers: usize) -> Result<(), OutOfMemory> {
    let bytes = (numbers as u64).saturating_mul(size_of::<f64>() as u64);
    let fits = bytes < LEAST_CHECKED || !cfg!(target_os = "linux") || bytes <= ceiling("");
    if fits { Ok(()) } else { Err(OutOfMemory) }
}

/// In bytes, going by the files under `root`. Allocates nothing.
#[cold]
fn ceiling(root: &str) -> u64 {
    let (mut text, mut number) = ([0; 2048], [0; 32]);
    let machine = read(format_args!("{root}/proc/meminfo"), &mut text);
    let field = |name| after(machine, name)?.split_whitespace().next()?.parse::<u64>().ok();
    let swap = field("SwapTotal:").unwrap_or(0);
    let mut least = field("MemTotal:").map_or(u64::MAX, |memory| (memory + swap) << 10);

    let groups = read(format_args!("{root}/proc/self/cgroup"), &mut text);
    for (mark, mount, file) in CONTROL_GROUPS {
        // Every enclosing group's limit applies.
        let own = after(groups, mark);
        for group in std::iter::successors(own, |group| Some(group.rsplit_once('/')?.0)) {
            let limit = read(format_args!("{root}{mount}{group}/{file}"), &mut number);
            least = least.min(limit.trim().parse().unwrap_or(u64::MAX));
        }
    }
    least
}

/// The rest of the first line that holds `mark`.
fn after<'a>(text: &'a str, mark: &str) -> Option<&'a str> {
    text.lines().find_map(|line| Some(line.split_once(mark)?.1))
}

/// The start of a file, or nothing if it cannot be read.
fn read<'a>(path: std::fmt::Arguments, buffer: &'a mut [u8]) -> &'a str {
    let mut name = std::io::Cursor::new([0; 256]);
    let length = name.write_fmt(path).ok().and_then(|()| {
        let name = str::from_utf8(&name.get_ref()[..name.position() as usize]).ok()?;
        File::open(name).ok()?.read(buffer).ok()
    });
    str::from_utf8(&buffer[..length.unwrap_or(0)]).unwrap_or("")
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_ceiling_is_the_least_limit_of_the_machine_and_every_enclosing_group() {
        let root = std::env::temp_dir().join(format!("boxnewton-ceiling-{}", std::process::id()));
        let ceiling_with = |path: &str, text: &str| {
            std::fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            std::fs::write(root.join(path), text).unwrap();
            super::ceiling(root.to_str().unwrap())
        };
        assert_eq!(ceiling_with("proc/self/cgroup", "4:memory:/old\n0::/job/step\n"), u64::MAX);
        assert_eq!(ceiling_with("proc/meminfo", "MemTotal:  90 kB\nSwapTotal: 10 kB\n"), 102_400);
        assert_eq!(ceiling_with("sys/fs/cgroup/job/step/memory.max", "max\n"), 102_400);
        assert_eq!(ceiling_with("sys/fs/cgroup/job/memory.max", "9000\n"), 9000);
        assert_eq!(ceiling_with("sys/fs/cgroup/memory/memory.limit_in_bytes", "8000\n"), 8000);
        std::fs::remove_dir_all(root).unwrap();
    }
}
