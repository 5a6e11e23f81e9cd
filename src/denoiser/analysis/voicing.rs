//! Whether a frame has the pitch of a voice. It is asked only while the room is still unknown.

use crate::projector::dot;

/// A 24 ms frame is thinned to this many points: about 4 kHz, which keeps the strongest harmonics.
const POINTS: usize = 96;
/// Periods of 2.5 to 14 ms, in points: 400 down to 70 Hz.
const PERIODS: std::ops::Range<usize> = 10..57;
/// The correlation at a period that counts as a pitch. Hiss seldom reaches it by chance.
const LIKENESS: f64 = 0.5;

pub fn is_voiced(frame: &[f32]) -> bool {
    let mut points = [0.0; POINTS];
    for (point, samples) in points.iter_mut().zip(frame.chunks(frame.len() / POINTS)) {
        *point = samples.iter().map(|x| f64::from(*x)).sum();
    }
    // Differences, because rumble resembles itself at every lag.
    let slopes: [f64; POINTS - 1] = std::array::from_fn(|i| points[i + 1] - points[i]);
    PERIODS.into_iter().any(|period| {
        let (early, late) = (&slopes[..slopes.len() - period], &slopes[period..]);
        dot(early, late) > LIKENESS * (dot(early, early) * dot(late, late)).sqrt()
    })
}
