//! The last few rows of some values, for a block that is judged late.

pub struct Delay {
    values: Vec<f32>,
    row_len: usize,
    newest: usize,
}

impl Delay {
    pub fn new(lag: usize, row_len: usize) -> Self {
        Self { values: vec![0.0; (lag + 1) * row_len], row_len, newest: 0 }
    }

    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    /// Drops the oldest row, and gives its place for a new one.
    #[inline]
    pub fn advance(&mut self) -> &mut [f32] {
        self.newest = (self.newest + self.row_len) % self.values.len();
        self.newest()
    }

    #[inline]
    pub fn newest(&mut self) -> &mut [f32] {
        &mut self.values[self.newest..][..self.row_len]
    }

    /// The row that is `step` newer than the oldest.
    #[inline]
    pub fn row(&self, step: usize) -> &[f32] {
        &self.values[(self.newest + (1 + step) * self.row_len) % self.values.len()..]
            [..self.row_len]
    }
}
