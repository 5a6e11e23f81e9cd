//! How far each frequency may be turned down.
//!
//! A deep floor suits a bark or a key. In loud steady noise it leaves holes in the voice, which a
//! faint bed of that noise fills. So the floor's last decibels are kept for sudden noise.

use crate::denoiser::analysis::bands::Bands;
use crate::denoiser::estimate::Estimate;
use crate::denoiser::preset::Bed;
use crate::denoiser::settings::Settings;
use crate::simd::Bounded;

/// Steady noise seldom exceeds its mean power by more than this factor.
const STEADY_PEAK: f32 = 4.0;
/// −50 dB. An echo is heard at far lower levels than noise, so it deepens the network's default floor.
const ECHO_FLOOR: f32 = 0.003_163;

/// Bounds on one block's gains, as amplitudes.
#[derive(Clone, Copy)]
pub struct Limits {
    /// No noise needs a lower gain than this, whatever the default floor allows.
    pub enough: f32,
    pub ceiling: f32,
}

#[cfg(test)]
impl Limits {
    pub const NONE: Self = Self { enough: 0.0, ceiling: 1.0 };
}

pub struct Floor {
    /// The band of each node.
    bands: Vec<usize>,
    shape: Bed,
    db: f32,
    /// As amplitudes: the floor itself, and the bed of steady noise under a voice.
    lowest: f32,
    bed: f32,
}

impl Floor {
    /// `nodes` are places on the warped axis.
    pub fn new(bands: &Bands, nodes: &[f64], shape: Bed) -> Self {
        let ends: Vec<f64> = (0..bands.len() - 1).map(|band| bands.nu(band).end).collect();
        let bands = nodes.iter().map(|nu| ends.partition_point(|end| end < nu)).collect();
        Self { bands, shape, db: 0.0, lowest: 1.0, bed: 1.0 }
    }

    /// Brings each node's gain between its floor and the ceiling, once for each block.
    pub fn apply(
        &mut self,
        gains: &mut [f32],
        estimate: &Estimate,
        Limits { enough, ceiling }: Limits,
        settings: &Settings,
    ) {
        self.set(settings.floor_db() as f32);
        let is_default = settings.is_learned() && settings.chosen_floor_db().is_none();
        let lowest = match is_default {
            true if estimate.has_echo => self.lowest.min(ECHO_FLOOR),
            true => self.lowest.max(enough),
            false => self.lowest,
        };
        for (gain, band) in gains.iter_mut().zip(&self.bands) {
            let steady = (STEADY_PEAK * estimate.steady_share[*band]).at_most(1.0);
            let floor = (self.bed * steady).at_least(lowest);
            *gain = (floor + (1.0 - floor) * gain.clamp(0.0, 1.0)).at_most(ceiling);
        }
    }

    fn set(&mut self, db: f32) {
        if db != self.db {
            let bed_db = self.shape.level_db.min(db + self.shape.reserve_db);
            (self.db, self.lowest, self.bed) = (db, amplitude(db), amplitude(bed_db));
        }
    }
}

pub fn amplitude(db: f32) -> f32 {
    10_f32.powf(db / 20.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::denoiser::preset::Quality;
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
            Self { floor, estimate: Estimate::new(&bands, 48_000) }
        }

        /// In whole decibels, the gain that every node gets in one block of pure noise.
        fn reached(&mut self, settings: &Settings, steady_share: f32) -> f64 {
            self.estimate.steady_share.fill(steady_share);
            let mut gains = [0.0; 60];
            self.floor.apply(&mut gains, &self.estimate, Limits::NONE, settings);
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
            assert_eq!(probe.reached(&with_floor(floor), 0.5), bed);
            assert_eq!(probe.reached(&with_floor(floor), 0.01), floor);
            assert_eq!(probe.reached(&with_floor(floor), 0.0), floor);
        }
    }
}
