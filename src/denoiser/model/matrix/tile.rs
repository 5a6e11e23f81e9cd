//! How a matrix is laid out for its kernels, and the kernel that any processor can run.

/// A tile is this many rows, cut into groups of this many columns.
pub const ROWS: usize = 32;
pub const COLUMNS: usize = 4;
/// A kernel adds up the products of this many groups in 16 bits, before it widens their sum.
pub const RUN: usize = 4;
/// A byte times this fits 16 bits.
const LARGEST_SUM: i16 = 127;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Group(pub [[i8; COLUMNS]; ROWS]);

/// Whether no codes could overflow the sums of one row's run.
///
/// It makes two: of each group's first pair of columns, and of its last. In each, neither the
/// positive weights nor the negative ones may add up to too much.
pub fn is_safe(run: &[[i8; COLUMNS]; RUN]) -> bool {
    let (mut above, mut below) = ([0; COLUMNS], [0; COLUMNS]);
    for group in run {
        for column in 0..COLUMNS {
            above[column] += i16::from(group[column]).max(0);
            below[column] -= i16::from(group[column]).min(0);
        }
    }
    let most = |sums: [i16; COLUMNS]| (sums[0] + sums[1]).max(sums[2] + sums[3]);
    most(above).max(most(below)) <= LARGEST_SUM
}

/// Each row's weights times the codes, summed.
pub fn plain_sums(groups: &[Group], codes: &[[u8; COLUMNS]]) -> [i32; ROWS] {
    let mut sums = [0; ROWS];
    for (group, codes) in groups.iter().zip(codes) {
        for (sum, weights) in sums.iter_mut().zip(&group.0) {
            let product = |i: usize| i16::from(weights[i]) * i16::from(codes[i]);
            *sum += i32::from(product(0) + product(1)) + i32::from(product(2) + product(3));
        }
    }
    sums
}
