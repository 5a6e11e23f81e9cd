//! A source of floats without its spikes: lone samples far over full scale, as a flipped bit leaves them.

use anyhow::Result;

use super::source::{About, Source};

/// A spike is this many times all that came before it.
const OVER_PEAK: f32 = 4.0;
/// Within so many frames of it, at most so many samples of each channel have this share of its size.
const REACH: usize = 128;
const MOST_LIKE: usize = 4;
const LIKE: f32 = 0.05;

pub struct Despiked {
    source: Box<dyn Source>,
    /// Samples from the first that may be a spike on, until enough have come after it.
    waiting: Vec<f32>,
    last_frame: Vec<f32>,
    peak: f32,
    spikes: u64,
}

impl Despiked {
    pub fn new(source: Box<dyn Source>) -> Self {
        let last_frame = vec![0.0; source.about().format.channels];
        Self { source, waiting: Vec::new(), last_frame, peak: 0.0, spikes: 0 }
    }

    /// Mends what it can judge, and returns how many samples that is.
    fn mend(&mut self, has_ended: bool) -> usize {
        let channels = self.last_frame.len();
        for at in 0..self.waiting.len() {
            let size = self.waiting[at].abs();
            if size <= self.peak || !size.is_finite() {
                continue;
            }
            if size > 1.0 && size > OVER_PEAK * self.peak {
                let end = at + REACH * channels;
                if end > self.waiting.len() && !has_ended {
                    return at / channels * channels;
                }
                let after = &self.waiting[at..end.min(self.waiting.len())];
                if after.iter().filter(|x| x.abs() > LIKE * size).count() <= MOST_LIKE * channels {
                    let before = at.checked_sub(channels).map(|before| self.waiting[before]);
                    self.waiting[at] = before.unwrap_or_else(|| self.last_frame[at]);
                    self.spikes += 1;
                    continue;
                }
            }
            self.peak = size;
        }
        self.waiting.len()
    }
}

impl Source for Despiked {
    fn about(&self) -> &About {
        self.source.about()
    }

    fn claimed_frames(&self) -> Option<u64> {
        self.source.claimed_frames()
    }

    fn read(&mut self, samples: &mut Vec<f32>) -> Result<bool> {
        let has_more = self.source.read(samples)?;
        self.waiting.append(samples);
        let judged = self.mend(!has_more);
        samples.extend(self.waiting.drain(..judged));
        let last = samples.rchunks(self.last_frame.len()).take(1);
        last.for_each(|frame| self.last_frame.copy_from_slice(frame));
        Ok(has_more || !samples.is_empty())
    }

    fn warning(&self) -> Option<String> {
        let own = (self.spikes > 0).then(|| {
            format!(
                "lone samples far over full scale were taken for damage, and bridged: {}",
                self.spikes
            )
        });
        self.source.warning().into_iter().chain(own).reduce(|all, next| format!("{all}; {next}"))
    }

    fn progress(&self) -> Option<f64> {
        self.source.progress()
    }
}
