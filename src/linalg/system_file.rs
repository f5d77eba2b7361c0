//! Reading the text files of `/proc` and `/sys` without allocating.

use std::fmt::Arguments;
use std::fs::File;
use std::io::{Cursor, ErrorKind, Read, Write};

/// The standard library would copy a longer path to the heap.
const LONGEST_PATH: usize = 383;
/// Room for a line that holds any path.
const LONGEST_LINE: usize = 4096 + 256;

/// The first number that `pick` finds in a line, if the file can be read.
/// A line that is longer than `LONGEST_LINE`, or is not UTF-8, is passed over.
pub fn find_in_lines(path: Arguments, pick: &dyn Fn(&str) -> Option<u64>) -> Option<u64> {
    let mut name = Cursor::new([0; LONGEST_PATH]);
    name.write_fmt(path).ok()?;
    let name = str::from_utf8(&name.get_ref()[..name.position() as usize]).ok()?;
    let mut file = File::open(name).ok()?;
    let mut chunk = [0; 1024];
    let mut line = [0; LONGEST_LINE];
    let mut length = 0;
    let offer = |line: Option<&[u8]>| pick(str::from_utf8(line?).ok()?);
    loop {
        let bytes = match file.read(&mut chunk) {
            Ok(0) => return offer(line.get(..length)),
            Ok(count) => &chunk[..count],
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Err(_) => return None,
        };
        for &byte in bytes {
            if byte != b'\n' {
                if let Some(place) = line.get_mut(length) {
                    *place = byte;
                }
                length += 1;
            } else if let Some(found) = offer(line.get(..std::mem::take(&mut length))) {
                return Some(found);
            }
        }
    }
}

/// The number that follows `label` at the start of a line. `None` for a word such as "max".
pub fn number_after(path: Arguments, label: &str) -> Option<u64> {
    find_in_lines(path, &|line| line.strip_prefix(label)?.split_whitespace().next()?.parse().ok())
}

/// A line of `/proc/meminfo` under `root`, in bytes.
pub fn machine_memory(root: &str, label: &str) -> Option<u64> {
    Some(number_after(format_args!("{root}/proc/meminfo"), label)?.saturating_mul(1024))
}
