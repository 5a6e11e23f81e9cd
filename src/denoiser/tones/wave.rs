//! Plays a sinusoid whose amplitude and phase glide.

use std::array::from_fn;

use rustfft::num_complex::Complex64;

/// It is played this many samples at a time, so a sum's length must be a multiple of it.
pub const LANES: usize = 16;

/// Adds the real part of (`start` + n·`slope`)·e^(iωn) to each sample n.
#[inline(always)]
pub fn add(sum: &mut [f32], omega: f64, start: Complex64, slope: Complex64) {
    let (turn, mut phasor) = (Complex64::cis(omega), Complex64::ONE);
    let (mut cos, mut sin) = ([0.0; LANES], [0.0; LANES]);
    for (cos, sin) in cos.iter_mut().zip(&mut sin) {
        (*cos, *sin) = (phasor.re as f32, phasor.im as f32);
        phasor *= turn;
    }
    let ramp: [f32; LANES] = from_fn(|lane| lane as f32);
    let (mut value, mut slope, turn) = (start, slope, phasor);
    for run in sum.as_chunks_mut::<LANES>().0 {
        let [re, im, re_slope, im_slope] =
            [value.re, value.im, slope.re, slope.im].map(|it| it as f32);
        for lane in 0..LANES {
            let (re, im) = (re + re_slope * ramp[lane], im + im_slope * ramp[lane]);
            run[lane] += re * cos[lane] - im * sin[lane];
        }
        (value, slope) = ((value + slope * LANES as f64) * turn, slope * turn);
    }
}
