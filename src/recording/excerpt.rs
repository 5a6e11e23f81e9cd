//! The few seconds in which a recording's nearest voice speaks, which teach a chain who the user is.
//!
//! The nearest is the one with the least of the room in it, however loud another may be.

use std::collections::VecDeque;

use crate::denoiser::tame;

/// In hops of 32 ms: four seconds, of which one must be speech.
const HOPS: usize = 125;
const LASTING: usize = 31;
const MOST_SAMPLES: usize = 1 << 20;
/// Speech is a channel's own if that has this share of the loudest one's power.
const OWN_SHARE: f32 = 0.25;
/// There is company if the head has removed so many hops of a stretch, or if two stretches differ so
/// much in wetness. The second finds a neighbour who speaks only before the user does.
const REMOVED: usize = 16;
const FARTHER: f32 = 0.6;

struct Hop {
    samples: Vec<f32>,
    /// For each channel that has speech of its own in it.
    wetness: Vec<Option<f32>>,
    is_removed: bool,
}

/// Each channel has a stretch of its own, since each may be cleaned apart.
pub struct Excerpt {
    recent: VecDeque<Hop>,
    hops: usize,
    driest: Vec<f32>,
    wettest: f32,
    has_removed: bool,
    samples: Vec<f32>,
}

impl Excerpt {
    pub fn new(hop_len: usize, channels: usize) -> Self {
        Self {
            recent: VecDeque::new(),
            hops: HOPS.min(MOST_SAMPLES / (hop_len * channels)).max(1),
            driest: vec![f32::INFINITY; channels],
            wettest: f32::NEG_INFINITY,
            has_removed: false,
            samples: Vec::new(),
        }
    }

    /// Takes one hop as it was recorded, with the wetness of any speech in it.
    pub fn add(&mut self, hop: &[f32], wetness: Option<f32>, is_removed: bool) {
        let channels = self.driest.len();
        let power =
            |channel| hop[channel..].iter().step_by(channels).map(|x| tame(*x).powi(2)).sum();
        let powers: Vec<f32> = (0..channels).map(power).collect();
        let least = OWN_SHARE * powers.iter().copied().fold(0.0, f32::max);
        let wetness = powers.iter().map(|power| wetness.filter(|_| *power >= least)).collect();
        self.recent.push_back(Hop { samples: hop.into(), wetness, is_removed });
        self.recent.drain(..self.recent.len().saturating_sub(self.hops));
        let removed = self.recent.iter().filter(|it| it.is_removed).count();
        self.has_removed |= removed > REMOVED * self.hops / HOPS;
        (0..channels).for_each(|channel| self.judge(channel));
    }

    fn judge(&mut self, channel: usize) {
        let mut own = Vec::from_iter(self.recent.iter().filter_map(|it| it.wetness[channel]));
        if own.len() <= LASTING * self.hops / HOPS {
            return;
        }
        own.sort_unstable_by(f32::total_cmp);
        // By its wetter part, so that a stretch with two voices is not the driest.
        let (usual, wetter) = (own[own.len() / 2], own[own.len() * 4 / 5]);
        self.wettest = self.wettest.max(usual);
        if wetter < self.driest[channel] {
            let channels = self.driest.len();
            self.driest[channel] = wetter;
            self.samples.resize(self.recent.len() * self.recent[0].samples.len(), 0.0);
            let own =
                self.recent.iter().flat_map(|it| it.samples[channel..].iter().step_by(channels));
            self.samples[channel..]
                .iter_mut()
                .step_by(channels)
                .zip(own)
                .for_each(|(a, b)| *a = *b);
        }
    }

    pub fn has_company(&self) -> bool {
        self.has_removed || self.driest.iter().any(|driest| self.wettest > driest + FARTHER)
    }

    /// Interleaved. It is empty if nobody spoke for a second.
    pub fn finish(self) -> Vec<f32> {
        self.samples
    }
}
