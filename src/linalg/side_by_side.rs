//! Products and combinations of many long vectors, which are read side by side.
//!
//! A core that waits on memory for two vectors at a time gets about half the bandwidth that it would
//! with ten. So these take the vectors in groups.

use super::lanes::pass;
use std::array::from_fn;

/// The vectors in a group. Those that are left over are taken two at a time.
const GROUP: usize = 10;
/// The partial sums of each product.
const LANES: usize = 8;

/// Sets `products[k]` to the products of `vectors[k]` with the two `others`. The number of vectors
/// must be even.
pub fn multiply(vectors: &[&[f64]], others: [&[f64]; 2], products: &mut [[f64; 2]]) {
    let (groups, rest) = vectors.as_chunks::<GROUP>();
    let (for_groups, for_rest) = products.split_at_mut(vectors.len() - rest.len());
    debug_assert!(rest.len().is_multiple_of(2));
    pass(
        others[0].len(),
        #[inline(always)]
        || {
            for (group, products) in groups.iter().zip(for_groups.as_chunks_mut().0) {
                *products = multiply_group(group, others);
            }
            for (two, products) in rest.as_chunks::<2>().0.iter().zip(for_rest.as_chunks_mut().0) {
                *products = multiply_group(two, others);
            }
        },
    );
}

#[inline(always)]
fn multiply_group<const K: usize>(vectors: &[&[f64]; K], [a, b]: [&[f64]; 2]) -> [[f64; 2]; K] {
    let n = a.len();
    let count = n / LANES;
    let mut products = [[0.0; 2]; K];
    if count > 0 {
        let blocks_of = |vector| &<[f64]>::as_chunks::<LANES>(vector).0[..count];
        let (a_blocks, b_blocks) = (blocks_of(a), blocks_of(b));
        let blocks: [_; K] = from_fn(|k| blocks_of(vectors[k]));
        let mut with_a = [[0.0; LANES]; K];
        let mut with_b = [[0.0; LANES]; K];
        for (position, (a, b)) in a_blocks.iter().zip(b_blocks).enumerate() {
            for k in 0..K {
                let block = blocks[k][position];
                with_a[k] = from_fn(|lane| with_a[k][lane] + block[lane] * a[lane]);
                with_b[k] = from_fn(|lane| with_b[k][lane] + block[lane] * b[lane]);
            }
        }
        products = from_fn(|k| [with_a[k].iter().sum(), with_b[k].iter().sum()]);
    }
    for j in count * LANES..n {
        for ([with_a, with_b], vector) in products.iter_mut().zip(vectors) {
            *with_a += vector[j] * a[j];
            *with_b += vector[j] * b[j];
        }
    }
    products
}

/// Adds to `sum` each of `vectors` times its entry of `multiples`. Their number must be even.
pub fn add_multiples(sum: &mut [f64], vectors: &[&[f64]], multiples: &[f64]) {
    let (groups, rest) = vectors.as_chunks::<GROUP>();
    let (for_groups, for_rest) = multiples.split_at(vectors.len() - rest.len());
    debug_assert!(rest.len().is_multiple_of(2));
    pass(
        sum.len(),
        #[inline(always)]
        || {
            for (group, &multiples) in groups.iter().zip(for_groups.as_chunks().0) {
                add_group(sum, group, multiples);
            }
            for (two, &multiples) in rest.as_chunks::<2>().0.iter().zip(for_rest.as_chunks().0) {
                add_group(sum, two, multiples);
            }
        },
    );
}

#[inline(always)]
fn add_group<const K: usize>(sum: &mut [f64], vectors: &[&[f64]; K], multiples: [f64; K]) {
    let vectors: [_; K] = from_fn(|k| &vectors[k][..sum.len()]);
    for (j, entry) in sum.iter_mut().enumerate() {
        let mut total = *entry;
        for k in 0..K {
            total += multiples[k] * vectors[k][j];
        }
        *entry = total;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_and_leftovers_give_what_plain_loops_do() {
        // Whole numbers, so that the order of a sum does not matter.
        let vector = |n: usize, k: usize| Vec::from_iter((0..n).map(|j| ((j + 3) * k % 17) as f64));
        for (n, count) in [(3, 2), (8, 10), (45, 14), (100, 20)] {
            let owned = Vec::from_iter((1..=count).map(|k| vector(n, k)));
            let vectors = Vec::from_iter(owned.iter().map(Vec::as_slice));
            let (a, b) = (vector(n, 29), vector(n, 31));

            let mut products = vec![[0.0; 2]; count];
            multiply(&vectors, [&a, &b], &mut products);
            for (found, vector) in products.iter().zip(&vectors) {
                let plain = [&a, &b].map(|other| (0..n).map(|j| vector[j] * other[j]).sum::<f64>());
                assert_eq!(*found, plain);
            }

            let multiples = vector(count, 5);
            let mut sum = a.clone();
            add_multiples(&mut sum, &vectors, &multiples);
            for j in 0..n {
                let added: f64 = (0..count).map(|k| multiples[k] * vectors[k][j]).sum();
                assert_eq!(sum[j], a[j] + added);
            }
        }
    }
}
