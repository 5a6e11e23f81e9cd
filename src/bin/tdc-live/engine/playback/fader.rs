//! Glides from the last value played to whatever comes next, so that no break is a step.

const SECONDS: f64 = 0.003;

pub struct Fader {
    last: [f32; 2],
    from: [f32; 2],
    progress: f32,
    step: f32,
}

impl Fader {
    pub fn new(rate: u32) -> Self {
        Self {
            last: [0.0; 2],
            from: [0.0; 2],
            progress: 1.0,
            step: (1.0 / (SECONDS * f64::from(rate))) as f32,
        }
    }

    /// The device has played silence meanwhile.
    pub fn fall_silent(&mut self) {
        self.last = [0.0; 2];
    }

    pub fn restart(&mut self) {
        (self.from, self.progress) = (self.last, 0.0);
    }

    pub fn pass(&mut self, frame: [f32; 2]) -> [f32; 2] {
        self.progress = (self.progress + self.step).min(1.0);
        let mix =
            |side: usize| self.progress * frame[side] + (1.0 - self.progress) * self.from[side];
        self.last = [mix(0).clamp(-1.0, 1.0), mix(1).clamp(-1.0, 1.0)];
        self.last
    }
}
