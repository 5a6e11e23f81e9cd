//! From taps on the warped delay line to the response of a filter that fits its reach.

use std::f64::consts::{FRAC_PI_2, PI};

use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

use super::design::sides;
use crate::denoiser::analysis::bands::warped;
use crate::denoiser::nn::table::Table;
use crate::denoiser::timing::{Timing, fft_len};

/// Each tap's contribution to the bins of the filtering FFT.
///
/// A warped tap rings for ever. It is cut to the reach here, once, so that no block has to be
/// taken to the time domain and back for it.
pub fn table(timing: Timing, window: usize, warp: f64, rumble_hz: f64) -> Table<f32> {
    let mut planner = RealFftPlanner::<f64>::new();
    let (fine_len, len) = (4 * fft_len(timing.segment_len()), fft_len(timing.segment_len()));
    let (inverse, forward) = (planner.plan_fft_inverse(fine_len), planner.plan_fft_forward(len));
    let (mut ideal, mut ringing) = (inverse.make_input_vec(), inverse.make_output_vec());
    let (mut cut, mut response) = (forward.make_input_vec(), forward.make_output_vec());

    // Each bin's value turns by ν from one tap to the next.
    let mut phasors: Vec<(Complex64, Complex64)> = (0..ideal.len())
        .map(|bin| {
            let share = bin as f64 / fine_len as f64;
            let gain = high_pass(share * f64::from(timing.rate), rumble_hz) / fine_len as f64;
            (gain.into(), Complex64::cis(warped(2.0 * PI * share, warp)))
        })
        .collect();
    let taper: Vec<f64> = (0..=timing.reach).map(|n| taper(n, window, timing.reach)).collect();

    Table::new(window, response.len(), |k, row| {
        for (bin, (value, turn)) in ideal.iter_mut().zip(&mut phasors) {
            *bin = value.re.into();
            *value *= *turn;
        }
        let inverted = inverse.process(&mut ideal, &mut ringing);
        cut.fill(0.0);
        for (n, weight) in taper.iter().enumerate() {
            cut[n] = ringing[n] * weight;
            cut[(len - n) % len] = cut[n];
        }
        let done = inverted.and(forward.process(&mut cut, &mut response));
        debug_assert!(done.is_ok(), "the plans made these buffers");
        row.iter_mut().zip(&response).for_each(|(slot, bin)| *slot = sides(k) * bin.re as f32);
    })
}

/// The magnitude of a second-order Butterworth high-pass.
fn high_pass(hz: f64, corner_hz: f64) -> f64 {
    if corner_hz == 0.0 { 1.0 } else { hz * hz / (hz.powi(4) + corner_hz.powi(4)).sqrt() }
}

/// Flat over the plain delay line's own taps, so that warp 0 is exact, then a gentle fall.
fn taper(n: usize, window: usize, reach: usize) -> f64 {
    let flat = if window <= reach { window } else { reach / 2 };
    let along = n.saturating_sub(flat) as f64 / (reach + 1 - flat) as f64;
    (FRAC_PI_2 * along).cos().sqrt()
}
