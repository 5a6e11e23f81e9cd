//! Whole blocks out of chunks of any length, at the cost of one block of latency.

#[derive(Default)]
pub(crate) struct Blocks {
    /// New input up to `filled`, and after it the output that has yet to be given back.
    waiting: Vec<f32>,
    filled: usize,
}

impl Blocks {
    pub fn new(len: usize) -> Self {
        Self { waiting: vec![0.0; len], filled: 0 }
    }

    pub fn len(&self) -> usize {
        self.waiting.len()
    }

    pub fn filled(&self) -> usize {
        self.filled
    }

    pub fn reset(&mut self) {
        self.waiting.fill(0.0);
        self.filled = 0;
    }

    /// Takes `samples` in, and leaves earlier output in their place. `process` gets each full block.
    pub fn exchange(&mut self, mut samples: &mut [f32], mut process: impl FnMut(&mut [f32])) {
        while !samples.is_empty() {
            let count = samples.len().min(self.len() - self.filled);
            let (now, later) = samples.split_at_mut(count);
            now.swap_with_slice(&mut self.waiting[self.filled..][..count]);
            self.filled = (self.filled + count) % self.len();
            if self.filled == 0 {
                process(&mut self.waiting);
            }
            samples = later;
        }
    }
}
