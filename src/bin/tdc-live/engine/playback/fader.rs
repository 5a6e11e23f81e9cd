//! Glides from the last value played to whatever comes next, so that no break is a step.

const SECONDS: f64 = 0.003;

pub struct Fader {
    last: f32,
    from: f32,
    progress: f32,
    step: f32,
}

impl Fader {
    pub fn new(rate: u32) -> Self {
        Self {
            last: 0.0,
            from: 0.0,
            progress: 1.0,
            step: (1.0 / (SECONDS * f64::from(rate))) as f32,
        }
    }

    /// The device has played silence meanwhile.
    pub fn fall_silent(&mut self) {
        self.last = 0.0;
    }

    pub fn restart(&mut self) {
        (self.from, self.progress) = (self.last, 0.0);
    }

    pub fn pass(&mut self, sample: f32) -> f32 {
        self.progress = (self.progress + self.step).min(1.0);
        self.last = (self.progress * sample + (1.0 - self.progress) * self.from).clamp(-1.0, 1.0);
        self.last
    }
}
