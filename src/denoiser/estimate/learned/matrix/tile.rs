//! How a matrix is laid out for its kernels, and the kernel that any processor can run.

/// A tile is this many rows, cut into groups of this many columns.
pub const ROWS: usize = 32;
pub const COLUMNS: usize = 4;
/// With this, two products with a byte can be added in 16 bits.
pub const LARGEST_WEIGHT: u8 = 64;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Group(pub [[i8; COLUMNS]; ROWS]);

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

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub fn no_sums(_: &[Group], _: &[[u8; COLUMNS]], _: &[i32; ROWS]) -> Option<[i32; ROWS]> {
    None
}
