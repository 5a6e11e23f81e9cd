//! A gain that glides, so that no change of it is a click.

/// From full to nothing.
const SECONDS: f32 = 0.01;

#[derive(Clone, Copy)]
pub struct Gain {
    now: f32,
    step: f32,
}

impl Gain {
    pub fn new(rate: u32) -> Self {
        Self { now: 1.0, step: 1.0 / (SECONDS * rate as f32) }
    }

    /// For a moment at which nothing sounds.
    pub fn close(&mut self) {
        self.now = 0.0;
    }

    pub fn apply(&mut self, wanted: f32, block: &mut [f32]) {
        if self.now == 1.0 && wanted == 1.0 {
            return;
        }
        for sample in block {
            self.now = wanted.clamp(self.now - self.step, self.now + self.step);
            *sample *= self.now;
        }
    }
}
