//! Sorting in place, in little code.
//!
//! The standard library's sort is compiled anew for each ordering, and those copies added seconds
//! to the build. Our lists are short or are sorted once, so its speed would gain nothing.

/// Up to this length, insertion is faster than a heap.
const MAX_INSERTED: usize = 32;

/// Sorts by `precedes`, which must be a strict order. Items that tie may come in either order.
pub fn sort_by<T: Copy>(items: &mut [T], precedes: impl Fn(&T, &T) -> bool) {
    if items.len() <= MAX_INSERTED {
        insertion_sort(items, &precedes);
        return;
    }
    for root in (0..items.len() / 2).rev() {
        sift_down(items, root, &precedes);
    }
    for end in (1..items.len()).rev() {
        items.swap(0, end);
        sift_down(&mut items[..end], 0, &precedes);
    }
}

fn insertion_sort<T: Copy>(items: &mut [T], precedes: &impl Fn(&T, &T) -> bool) {
    for next in 1..items.len() {
        let item = items[next];
        let mut place = next;
        while place > 0 && precedes(&item, &items[place - 1]) {
            items[place] = items[place - 1];
            place -= 1;
        }
        items[place] = item;
    }
}

/// Moves the item at `parent` down a binary heap, until it precedes neither of its children.
fn sift_down<T>(heap: &mut [T], mut parent: usize, precedes: &impl Fn(&T, &T) -> bool) {
    while 2 * parent + 1 < heap.len() {
        let mut child = 2 * parent + 1;
        if child + 1 < heap.len() && precedes(&heap[child], &heap[child + 1]) {
            child += 1;
        }
        if !precedes(&heap[parent], &heap[child]) {
            return;
        }
        heap.swap(parent, child);
        parent = child;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_is_sorted_as_the_standard_library_sorts_it() {
        for length in 0..100_u32 {
            let mut items: Vec<u32> = (0..length).map(|k| (k * k + length) * 7919 % 61).collect();
            let mut expected = items.clone();
            expected.sort_unstable();
            sort_by(&mut items, |a, b| a < b);
            assert_eq!(items, expected);
        }
    }
}
