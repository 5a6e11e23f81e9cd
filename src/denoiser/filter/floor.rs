//! How far each frequency may be turned down.
//!
//! A deep floor suits a bark or a key. In loud steady noise it leaves holes in the voice, which a
//! faint bed of that noise fills. So the floor's last decibels are kept for sudden noise.

use crate::denoiser::analysis::bands::Bands;
use crate::simd::Bounded;

/// Down to the first of these, all noise has the same floor. Past it, as much as the second is for
/// sudden noise alone. The fine mask leaves fewer holes, and needs less of a bed.
const COARSE_DB: (f32, f32) = (-21.0, 9.0);
const FINE_DB: (f32, f32) = (-25.0, 15.0);
/// Steady noise seldom exceeds its mean power by more than this factor.
const STEADY_PEAK: f32 = 4.0;

pub struct Floor {
    /// The band of each node.
    bands: Vec<usize>,
    bed_db: (f32, f32),
    db: f32,
    /// As amplitudes: the floor itself, and the bed of steady noise.
    lowest: f32,
    bed: f32,
}

impl Floor {
    /// `nodes` are places on the warped axis.
    pub fn new(bands: &Bands, nodes: &[f64], is_fine: bool) -> Self {
        let ends: Vec<f64> = (0..bands.len() - 1).map(|band| bands.nu(band).end).collect();
        let bands = nodes.iter().map(|nu| ends.partition_point(|end| end < nu)).collect();
        Self {
            bands,
            bed_db: if is_fine { FINE_DB } else { COARSE_DB },
            db: 0.0,
            lowest: 1.0,
            bed: 1.0,
        }
    }

    /// Brings each node's gain between its floor and the ceiling. `steady` is each band's share of steady noise.
    #[inline(always)]
    pub fn apply(&mut self, gains: &mut [f32], db: f32, ceiling: f32, steady: &[f32]) {
        if db != self.db {
            let amplitude = |db: f32| 10_f32.powf(db / 20.0);
            (self.db, self.lowest) = (db, amplitude(db));
            let (shared, reserved) = self.bed_db;
            self.bed = amplitude(shared.min(db + reserved));
        }
        let Self { lowest, bed, .. } = *self;
        for (gain, band) in gains.iter_mut().zip(&self.bands) {
            let floor = (bed * (STEADY_PEAK * steady[*band]).at_most(1.0)).at_least(lowest);
            *gain = (floor + (1.0 - floor) * gain.clamp(0.0, 1.0)).at_most(ceiling);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::PI;

    #[test]
    fn steady_noise_keeps_a_bed_only_under_a_deep_floor() {
        let bands = Bands::new(129, 30, 0.5);
        let nodes: [f64; 60] = std::array::from_fn(|node| (node as f64 + 0.5) * PI / 60.0);
        let mut limits = Floor::new(&bands, &nodes, false);
        let mut reached = |floor_db: f32, share: f32| {
            let (mut gains, steady) = ([0.0; 60], vec![share; bands.len()]);
            limits.apply(&mut gains, floor_db, 1.0, &steady);
            gains.map(|gain| (20.0 * gain.log10()).round())
        };
        for (floor, bed) in [(0.0, 0.0), (-12.0, -12.0), (-25.0, -21.0), (-50.0, -41.0)] {
            assert_eq!(reached(floor, 0.5), [bed; 60]);
            assert_eq!(reached(floor, 0.01), [floor; 60]);
            assert_eq!(reached(floor, 0.0), [floor; 60]);
        }
    }
}
