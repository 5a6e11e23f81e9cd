//! How far each frequency may be turned down.
//!
//! A deep floor suits a bark or a key. In loud steady noise it leaves holes in the voice, which a
//! faint bed of that noise fills. So the floor's last decibels are kept for sudden noise. Between
//! words there are no holes to fill, and there the bed may sink.

use crate::denoiser::analysis::bands::Bands;
use crate::denoiser::estimate::Estimate;
use crate::denoiser::preset::Bed;
use crate::denoiser::settings::Settings;
use crate::simd::Bounded;

/// Steady noise seldom exceeds its mean power by more than this factor.
const STEADY_PEAK: f32 = 4.0;
/// How far the bed sinks, unless the noise gate is deeper: then it sinks to the gate's level.
const SINK_DB: f32 = 5.0;
/// From the first of these voice probabilities to the second, the bed comes back at once.
const PAUSE: f32 = 0.1;
const VOICE: f32 = 0.6;
const SINKING_BLOCKS: f32 = 10.0;
/// −50 dB. An echo is heard at far lower levels than noise, so it deepens the network's default floor.
const ECHO_FLOOR: f32 = 0.003_163;

pub struct Floor {
    /// The band of each node.
    bands: Vec<usize>,
    shape: Bed,
    db: f32,
    bed_db: f32,
    /// As amplitudes: the floor itself, and the bed of steady noise under a voice.
    lowest: f32,
    bed: f32,
    /// How far the bed has sunk, from 0 to 1.
    sunk: f32,
}

impl Floor {
    /// `nodes` are places on the warped axis.
    pub fn new(bands: &Bands, nodes: &[f64], shape: Bed) -> Self {
        let ends: Vec<f64> = (0..bands.len() - 1).map(|band| bands.nu(band).end).collect();
        let bands = nodes.iter().map(|nu| ends.partition_point(|end| end < nu)).collect();
        Self { bands, shape, db: 0.0, bed_db: 0.0, lowest: 1.0, bed: 1.0, sunk: 1.0 }
    }

    pub fn reset(&mut self) {
        self.sunk = 1.0;
    }

    /// Brings each node's gain between its floor and the ceiling, once for each block.
    pub fn apply(
        &mut self,
        gains: &mut [f32],
        estimate: &Estimate,
        ceiling: f32,
        settings: &Settings,
    ) {
        self.set(settings.floor_db() as f32);
        let is_default = settings.is_learned() && settings.chosen_floor_db().is_none();
        let lowest =
            self.lowest.min(if estimate.has_echo && is_default { ECHO_FLOOR } else { 1.0 });
        let bed = self.bed * self.sink(estimate, settings);
        for (gain, band) in gains.iter_mut().zip(&self.bands) {
            let steady = (STEADY_PEAK * estimate.steady_share[*band]).at_most(1.0);
            let floor = (bed * steady).at_least(lowest);
            *gain = (floor + (1.0 - floor) * gain.clamp(0.0, 1.0)).at_most(ceiling);
        }
    }

    fn set(&mut self, db: f32) {
        if db != self.db {
            (self.db, self.bed_db) = (db, self.shape.level_db.min(db + self.shape.reserve_db));
            (self.lowest, self.bed) = (amplitude(db), amplitude(self.bed_db));
        }
    }

    /// The bed's gain in this block.
    fn sink(&mut self, estimate: &Estimate, settings: &Settings) -> f32 {
        if !self.shape.sinks {
            return 1.0;
        }
        let pause = ((VOICE - estimate.voice_probability) / (VOICE - PAUSE)).clamp(0.0, 1.0);
        self.sunk = pause.min(self.sunk + SINKING_BLOCKS.recip());
        let to_gate = settings.gate_db().map_or(0.0, |db| self.bed_db - db as f32);
        amplitude(-self.sunk * to_gate.max(SINK_DB))
    }
}

pub fn amplitude(db: f32) -> f32 {
    10_f32.powf(db / 20.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::denoiser::preset::Quality;
    use crate::denoiser::settings::Gate;
    use std::f64::consts::PI;

    struct Probe {
        floor: Floor,
        estimate: Estimate,
    }

    impl Probe {
        fn new(quality: Quality) -> Self {
            let bands = Bands::new(129, 30, 0.5);
            let nodes: [f64; 60] = std::array::from_fn(|node| (node as f64 + 0.5) * PI / 60.0);
            let floor = Floor::new(&bands, &nodes, quality.preset().bed);
            Self { floor, estimate: Estimate::new(bands.len()) }
        }

        /// In whole decibels, the gain that every node gets in one block of pure noise.
        fn reached(&mut self, settings: &Settings, steady_share: f32, voice: f32) -> f64 {
            self.estimate.steady_share.fill(steady_share);
            self.estimate.voice_probability = voice;
            let mut gains = [0.0; 60];
            self.floor.apply(&mut gains, &self.estimate, 1.0, settings);
            assert_eq!(gains, [gains[0]; 60]);
            f64::from(20.0 * gains[0].log10()).round()
        }
    }

    fn with_floor(db: f64) -> Settings {
        Settings::default().with_floor_db(db).unwrap()
    }

    #[test]
    fn steady_noise_keeps_a_bed_only_under_a_deep_floor() {
        let mut probe = Probe::new(Quality::Fast);
        for (floor, bed) in [(0.0, 0.0), (-12.0, -12.0), (-25.0, -21.0), (-50.0, -46.0)] {
            assert_eq!(probe.reached(&with_floor(floor), 0.5, 0.0), bed);
            assert_eq!(probe.reached(&with_floor(floor), 0.01, 0.0), floor);
            assert_eq!(probe.reached(&with_floor(floor), 0.0, 0.0), floor);
        }
    }

    #[test]
    fn the_bed_sinks_only_with_look_ahead() {
        for (quality, between) in
            [(Quality::Fast, -46.0), (Quality::High, -25.0), (Quality::Best, -30.0)]
        {
            let mut probe = Probe::new(quality);
            assert_eq!(probe.reached(&with_floor(-50.0), 0.5, 0.0), between, "{quality:?}");
        }
    }

    #[test]
    fn the_bed_sinks_between_words_and_is_back_with_the_next() {
        let gated = |floor| with_floor(floor).with_gate(Gate::Db(-46.0)).unwrap();
        for (settings, in_words, between) in [
            (with_floor(-50.0), -25.0, -30.0),
            (gated(-50.0), -25.0, -46.0),
            (with_floor(-27.0), -25.0, -27.0),
            (gated(-12.0), -12.0, -12.0),
        ] {
            let mut probe = Probe::new(Quality::Best);
            assert_eq!(probe.reached(&settings, 0.5, 0.9), in_words);
            let pause: [f64; 12] = std::array::from_fn(|_| probe.reached(&settings, 0.5, 0.0));
            assert!(pause[0] >= in_words - 2.0, "{pause:?}");
            assert_eq!(pause[10..], [between; 2]);
            assert_eq!(probe.reached(&settings, 0.5, 0.9), in_words);
        }
    }
}
