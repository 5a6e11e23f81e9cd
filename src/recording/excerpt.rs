//! The few seconds in which a recording's nearest voice speaks, which teach a chain who the user is.

use std::collections::VecDeque;

/// In hops of 32 ms: four seconds.
const HOPS: usize = 125;
const MOST_SAMPLES: usize = 1 << 20;
/// A stretch is as loud as the speech that it holds for a second, so a cough or a shout does not count.
const LASTING: usize = 31;

/// Each channel has a stretch of its own, since each may be cleaned apart.
pub struct Excerpt {
    /// The last hops: their interleaved samples, and each channel's power of speech.
    recent: VecDeque<(Vec<f32>, Vec<f32>)>,
    hops: usize,
    loudest: Vec<f32>,
    samples: Vec<f32>,
}

impl Excerpt {
    pub fn new(hop_len: usize, channels: usize) -> Self {
        let hops = HOPS.min(MOST_SAMPLES / (hop_len * channels)).max(1);
        Self { recent: VecDeque::new(), hops, loudest: vec![0.0; channels], samples: Vec::new() }
    }

    /// Takes one hop as it was recorded, and its speech at any rate, which is empty if it has none.
    pub fn add(&mut self, hop: &[f32], speech: &[f32]) {
        let channels = self.loudest.len();
        let power = |channel| speech.iter().skip(channel).step_by(channels).map(|x| x * x).sum();
        self.recent.push_back((hop.into(), (0..channels).map(power).collect()));
        self.recent.drain(..self.recent.len().saturating_sub(self.hops));
        for channel in 0..channels {
            let mut powers: Vec<f32> = self.recent.iter().map(|it| it.1[channel]).collect();
            powers.sort_unstable_by(|a, b| b.total_cmp(a));
            let level = powers.get(LASTING * self.hops / HOPS).copied().unwrap_or(0.0);
            if level > self.loudest[channel] {
                self.loudest[channel] = level;
                self.samples.resize(self.recent.len() * hop.len(), 0.0);
                let own =
                    self.recent.iter().flat_map(|it| it.0[channel..].iter().step_by(channels));
                self.samples[channel..]
                    .iter_mut()
                    .step_by(channels)
                    .zip(own)
                    .for_each(|(a, b)| *a = *b);
            }
        }
    }

    /// Interleaved. It is empty if nobody spoke for a second.
    pub fn finish(self) -> Vec<f32> {
        self.samples
    }
}
