//! Whose voice each of several microphones holds: its own speaker's, or only the bleed of another's.
//!
//! Bleed is well under its source, and has the same harmonics.

use crate::simd::dot;
use crate::spectra::{Spectra, UNLIKE, harmonics, power};

/// A level is a peak that falls by this factor of power in each 10 ms, which covers the way across a room.
const HOLD: f32 = 0.85;
/// Bleed has at most this share of its source's power.
const MOST_SHARE: f32 = 0.25;
/// The harmonics are compared once in so many frames, and their likeness moves at most this far each time.
const FRAMES: usize = 3;
const PACE: f32 = 0.25;

#[derive(Clone)]
struct Lane {
    level: f32,
    /// The recent peak of its spectrum's power, against which a faint frame says little.
    peak: f32,
    likeness: f32,
}

pub struct Bleed {
    lanes: Vec<Lane>,
    spectra: Spectra,
    hop: Vec<f32>,
}

impl Bleed {
    /// With more than one lane, each is a channel. `frame_len` counts frames of sound.
    pub fn new(lanes: usize, frame_len: usize) -> Self {
        let (lane, spectra) = (
            Lane { level: 0.0, peak: 0.0, likeness: 1.0 },
            Spectra::new(FRAMES * frame_len, lanes),
        );
        Self { lanes: vec![lane; lanes], spectra, hop: Vec::new() }
    }

    /// Takes 10 ms, and each lane's power in them. Returns the lane of the speaker whom each one holds.
    pub fn sources(&mut self, samples: &[f32], powers: &[f32]) -> Vec<usize> {
        let Self { lanes, spectra, hop } = self;
        if lanes.len() == 1 {
            return vec![0];
        }
        lanes
            .iter_mut()
            .zip(powers)
            .for_each(|(it, now)| it.level = now.max(HOLD * it.level) + 1e-30);
        let loudest = (0..lanes.len())
            .max_by(|a, b| lanes[*a].level.total_cmp(&lanes[*b].level))
            .unwrap_or(0);
        let most = MOST_SHARE * lanes[loudest].level;
        hop.extend(samples);
        if hop.len() == FRAMES * samples.len() {
            let all = spectra.next(&std::mem::take(hop));
            let source = harmonics(&all[loudest]);
            for (lane, own) in lanes.iter_mut().zip(&all) {
                lane.peak = power(own).max(HOLD * lane.peak) + 1e-30;
                let likeness = dot(&harmonics(own), &source);
                lane.likeness += PACE * power(own) / lane.peak * (likeness - lane.likeness);
            }
        }
        let is_bleed = |lane: &Lane| lane.level < most && lane.likeness > UNLIKE;
        lanes
            .iter()
            .enumerate()
            .map(|(own, lane)| if is_bleed(lane) { loudest } else { own })
            .collect()
    }
}
