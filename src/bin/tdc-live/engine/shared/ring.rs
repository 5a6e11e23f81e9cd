//! A lock-free ring that outlasts a long stall, but takes up memory for that only once one comes.
//!
//! A plain ring goes round all its pages. Here a small one is used, and a large spare stays untouched.

use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

/// The small ring holds one part in so many of the whole.
const PARTS: usize = 16;

/// Holds `len` values.
pub fn ring<T>(len: usize) -> (RingWriter<T>, RingReader<T>) {
    let (usual, spare) = (HeapRb::new(len.div_ceil(PARTS)).split(), HeapRb::new(len).split());
    (RingWriter { usual: usual.0, spare: spare.0 }, RingReader { usual: usual.1, spare: spare.1 })
}

pub struct RingWriter<T> {
    usual: HeapProd<T>,
    spare: HeapProd<T>,
}

impl<T> RingWriter<T> {
    pub fn occupied_len(&self) -> usize {
        self.usual.occupied_len() + self.spare.occupied_len()
    }

    pub fn vacant_len(&self) -> usize {
        self.spare.capacity().get() - self.occupied_len()
    }

    pub fn has_reader(&self) -> bool {
        self.usual.read_is_held()
    }

    /// Takes `count` values, for which there must be room.
    pub fn push(&mut self, count: usize, values: impl Iterator<Item = T>) {
        // So whatever is in the spare is always the newer.
        let fits = self.spare.is_empty() && count <= self.usual.vacant_len();
        (if fits { &mut self.usual } else { &mut self.spare }).push_iter(values.take(count));
    }
}

pub struct RingReader<T> {
    usual: HeapCons<T>,
    spare: HeapCons<T>,
}

impl<T: Copy> RingReader<T> {
    pub fn occupied_len(&self) -> usize {
        self.usual.occupied_len() + self.spare.occupied_len()
    }

    /// Returns how many slots it filled.
    pub fn pop_slice(&mut self, slots: &mut [T]) -> usize {
        let (older, newer) = self.oldest(slots.len());
        self.usual.pop_slice(&mut slots[..older])
            + self.spare.pop_slice(&mut slots[older..][..newer])
    }

    /// Returns how many it dropped.
    pub fn skip(&mut self, count: usize) -> usize {
        let (older, newer) = self.oldest(count);
        self.usual.skip(older) + self.spare.skip(newer)
    }

    /// How many of the oldest `count` values are in each ring.
    fn oldest(&self, count: usize) -> (usize, usize) {
        // The spare is looked at first: if it holds any, nothing can be added to the other meanwhile.
        let newer = self.spare.occupied_len();
        let older = self.usual.occupied_len().min(count);
        (older, newer.min(count - older))
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn it_holds_its_length_and_needs_the_spare_only_in_a_stall() {
        let (mut writer, mut reader) = ring(160);
        for _ in 0..100 {
            writer.push(7, 0..);
            assert_eq!((reader.spare.occupied_len(), reader.skip(9)), (0, 7));
        }
        (0..32).for_each(|part| writer.push(5, 5 * part..));
        assert_eq!((writer.vacant_len(), reader.skip(3)), (0, 3));
        let mut rest = [0; 200];
        assert_eq!(reader.pop_slice(&mut rest), 157);
        assert!(rest[..157].iter().copied().eq(3..160));
    }

    #[test]
    fn values_cross_between_threads_in_order() {
        const ALL: usize = 100_000;
        let (mut writer, mut reader) = ring(1 << 10);
        thread::spawn(move || {
            let (mut rng, mut next) = (ChaCha8Rng::seed_from_u64(1), 0);
            while next < ALL && writer.has_reader() {
                let count = rng.random_range(0..50).min(writer.vacant_len());
                writer.push(count, next..);
                next += count;
            }
        });
        let (mut rng, mut next, mut slots) = (ChaCha8Rng::seed_from_u64(2), 0, [0; 70]);
        while next < ALL {
            let count = reader.pop_slice(&mut slots[..rng.random_range(0..70)]);
            assert!(slots[..count].iter().copied().eq(next..next + count), "from {next}");
            next += count;
        }
    }
}
