//! How far the echo falls on its way through the canceller and the denoiser (ERLE).

/// Hops that are measured together, and the weight of each such span in the mean.
const SPAN: usize = 20;
const PACE: f32 = 0.2;
/// Digital silence reads as 80 dB.
const MOST_RATIO: f32 = 1e8;

#[derive(Default)]
pub struct Meter {
    before: f32,
    after: f32,
    hops: usize,
    /// A mean of decibels, so that the start of a near word, which counts as echo, is soon forgotten.
    pub db: Option<f32>,
}

impl Meter {
    /// Takes the energies of hops in which the far side talks alone.
    pub fn add(&mut self, before: f32, after: f32, hops: usize) {
        (self.before, self.after) = (self.before + before, self.after + after);
        self.hops += hops;
        if self.hops >= SPAN {
            let now = 10.0 * (self.before / (self.after + 1e-30)).clamp(1.0, MOST_RATIO).log10();
            let db = Some(self.db.map_or(now, |mean| mean + PACE * (now - mean)));
            *self = Self { db, ..Self::default() };
        }
    }
}
