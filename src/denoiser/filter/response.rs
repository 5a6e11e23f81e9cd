//! From taps on the warped delay line to the response of a filter that fits its reach.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use rustfft::algorithm::butterflies::{Butterfly4, Butterfly8};
use rustfft::algorithm::{Radix3, Radix4};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftDirection};

use super::design::sides;
use crate::denoiser::analysis::bands::warped;
use crate::denoiser::nn::table::Table;
use crate::denoiser::timing::{Timing, fft_len};

/// Each tap's contribution to the bins of the filtering FFT.
///
/// A warped tap rings for ever. It is cut to the reach here, once, so that no block has to be
/// taken to the time domain and back for it.
pub fn table(timing: Timing, window: usize, warp: f64, rumble_hz: f64) -> Table<f32> {
    let len = fft_len(timing.segment_len());
    let fine_len = 4 * len;
    let (fine_fft, fft) = (smooth_fft(fine_len), smooth_fft(len));
    let (mut ringing, mut response) = (vec![Complex64::ZERO; fine_len], vec![Complex64::ZERO; len]);
    let scratch_len = fine_fft.get_inplace_scratch_len().max(fft.get_inplace_scratch_len());
    let mut scratch = vec![Complex64::ZERO; scratch_len];

    // Each bin's value turns by ν from one tap to the next.
    let mut phasors: Vec<(Complex64, Complex64)> = (0..=fine_len / 2)
        .map(|bin| {
            let share = bin as f64 / fine_len as f64;
            let gain = high_pass(share * f64::from(timing.rate), rumble_hz) / fine_len as f64;
            (gain.into(), Complex64::cis(warped(2.0 * PI * share, warp)))
        })
        .collect();
    let taper: Vec<f64> = (0..=timing.reach).map(|n| taper(n, window, timing.reach)).collect();

    // Each tap's response is real and even, and so is its transform, forward or inverse. So two
    // taps share the FFTs, one as the real part and one as the imaginary.
    Table::new(window, len / 2 + 1, |k, row| {
        if k % 2 == 0 {
            for (bin, (value, turn)) in phasors.iter_mut().enumerate() {
                let next = *value * *turn;
                set_even(&mut ringing, bin, Complex64::new(value.re, next.re));
                *value = next * *turn;
            }
            fine_fft.process_with_scratch(&mut ringing, &mut scratch);
            response.fill(Complex64::ZERO);
            for (n, weight) in taper.iter().enumerate() {
                set_even(&mut response, n, ringing[n] * weight);
            }
            fft.process_with_scratch(&mut response, &mut scratch);
        }
        for (slot, bin) in row.iter_mut().zip(&response) {
            *slot = sides(k) * [bin.re, bin.im][k % 2] as f32;
        }
    })
}

/// Sets a value and its mirror image.
fn set_even(values: &mut [Complex64], index: usize, value: Complex64) {
    values[index] = value;
    let mirror = if index == 0 { 0 } else { values.len() - index };
    values[mirror] = value;
}

/// The FFT for a length from [`fft_len`], or a multiple of one by a power of two.
///
/// rustfft's planner would compile every algorithm that it has once more for `f64`, which is slow.
fn smooth_fft(len: usize) -> Radix3<f64> {
    let twos = len.trailing_zeros();
    let base: Arc<dyn Fft<f64>> = match twos % 2 {
        0 => Arc::new(Butterfly4::new(FftDirection::Forward)),
        _ => Arc::new(Butterfly8::new(FftDirection::Forward)),
    };
    let power_of_two = Radix4::new_with_base(twos / 2 - 1, base);
    Radix3::new_with_base((len >> twos).ilog(3), Arc::new(power_of_two))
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
