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

/// A matrix's rows, a tile at a time.
#[derive(Default)]
pub struct Tiles {
    pub groups: Vec<Group>,
    /// For each row, the worth of one step of its weights, and their sum.
    pub steps: Vec<[f32; ROWS]>,
    pub totals: Vec<[i32; ROWS]>,
}

/// A vector that was rounded: each value is `least` and so many of `step`.
#[derive(Clone, Copy)]
pub struct Rounded<'a> {
    pub codes: &'a [[u8; COLUMNS]],
    pub least: f32,
    pub step: f32,
}

impl Tiles {
    /// output += self · input, given a tile's `sums` from its weights and each row's total weight.
    ///
    /// Every kernel inlines this, so that its sums never leave the registers.
    #[inline(always)]
    pub fn add_product(
        &self,
        Rounded { codes, least, step }: Rounded,
        output: &mut [[f32; ROWS]],
        sums: impl Fn(&[Group], &[i32; ROWS]) -> [i32; ROWS],
    ) {
        let tiles = self.groups.chunks_exact(codes.len()).zip(self.steps.iter().zip(&self.totals));
        for (output, (groups, (steps, totals))) in output.iter_mut().zip(tiles) {
            let (sums, mut values) = (sums(groups, totals), *output);
            for row in 0..ROWS {
                values[row] += steps[row] * (step * sums[row] as f32 + least * totals[row] as f32);
            }
            *output = values;
        }
    }
}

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

pub fn plain_product(tiles: &Tiles, input: Rounded, output: &mut [[f32; ROWS]]) -> Option<()> {
    tiles.add_product(input, output, |groups, _| plain_sums(groups, input.codes));
    Some(())
}

/// Each row's weights times the codes, summed.
fn plain_sums(groups: &[Group], codes: &[[u8; COLUMNS]]) -> [i32; ROWS] {
    let mut sums = [0; ROWS];
    for (group, codes) in groups.iter().zip(codes) {
        for (sum, weights) in sums.iter_mut().zip(&group.0) {
            let product = |i: usize| i16::from(weights[i]) * i16::from(codes[i]);
            *sum += i32::from(product(0) + product(1)) + i32::from(product(2) + product(3));
        }
    }
    sums
}
