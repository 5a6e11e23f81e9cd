//! Keeps peaks under −1 dBFS. It looks ahead only within a block, and so adds no latency.

const CEILING: f32 = 0.89;
/// The gain falls by all of its range in the first of these times, and recovers over the second.
const ATTACK_SECONDS: f32 = 0.002;
const RELEASE_SECONDS: f32 = 0.08;

pub struct Limiter {
    /// The most that each frame of a block may have.
    allowed: Vec<f32>,
    gain: f32,
    attack: f32,
    release: f32,
}

impl Limiter {
    pub fn new(rate: u32, block_len: usize) -> Self {
        let [attack, release] =
            [ATTACK_SECONDS, RELEASE_SECONDS].map(|it| 1.0 / (it * rate as f32));
        Self { allowed: vec![1.0; block_len], gain: 1.0, attack, release }
    }

    pub fn reset(&mut self) {
        self.gain = 1.0;
    }

    /// Glides from one gain to another over the block, and limits the result.
    pub fn amplify(&mut self, block: &mut [f32], channels: usize, gains_db: [f32; 2]) {
        let [from, to] = gains_db.map(|db| 10_f32.powf(db / 20.0));
        let slope = (to - from) / (block.len() / channels) as f32;
        for (frame, count) in block.chunks_exact_mut(channels).zip(1..) {
            frame.iter_mut().for_each(|sample| *sample *= from + slope * count as f32);
        }
        self.apply(block, channels);
    }

    fn apply(&mut self, block: &mut [f32], channels: usize) {
        let mut later = 1.0_f32;
        for (allowed, frame) in self.allowed.iter_mut().zip(block.chunks_exact(channels)).rev() {
            let peak = frame.iter().fold(CEILING, |peak, x| peak.max(x.abs()));
            later = (CEILING / peak).min(later + self.attack);
            *allowed = later;
        }
        for (allowed, frame) in self.allowed.iter().zip(block.chunks_exact_mut(channels)) {
            self.gain = allowed.min(self.gain + self.release * (1.01 - self.gain));
            frame.iter_mut().for_each(|sample| *sample *= self.gain);
        }
    }
}
