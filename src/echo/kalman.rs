//! The echo path as a partitioned Kalman filter in the frequency domain (Enzner and Vary, 2006;
//! Kuech, Mabande and Enzner, 2014).

use std::f32::consts::PI;

use super::fft::Fft;
use super::reference::{DELAYS, PARTITIONS, Reference};
use crate::denoiser::transform::Bins;
use crate::simd::sum;

/// A room's echo is expected to fall by this factor of power with each partition.
const DECAY: f32 = 0.72;
/// The partitions that are cut back to their own length at each step. They take turns.
const CONSTRAINED: usize = 4;
/// 1,000 ppm, as a share of a partition.
const MOST_DRIFT: f32 = 1e-3;
/// Under 3 ppm, a drift may be only the error of its measurement.
const LEAST_DRIFT: f32 = 3e-6;
/// The share of a measured slip that goes into the drift. Much more, and the two chase each other.
const DRIFT_PACE: f32 = 0.005;
/// A tap between two samples rings for about this share of a partition.
const EDGES_PER_PARTITION: usize = 8;
const NEAR_PACE: f32 = 0.1;
/// Cutting a partition to length takes back part of each step, so the steps are made longer.
const OVERSHOOT: f32 = 1.6;
/// A part of the path that is still empty can grow by this share of the coupling.
const LEAST_VARIANCE: f32 = 1e-4;

#[derive(Clone)]
struct Partition {
    /// All bins, though not all are learned: without the rest, cutting it to length would wear it down.
    path: Bins,
    /// The variance of the path's error.
    variance: Vec<f32>,
}

impl Partition {
    fn empty_like(&mut self, neighbour: &Self) {
        self.path.re.fill(0.0);
        self.path.im.fill(0.0);
        self.variance.copy_from_slice(&neighbour.variance);
    }
}

pub struct Kalman {
    /// How many partitions the reference is early by.
    offset: usize,
    /// For each side of the reference.
    sides: Vec<Vec<Partition>>,
    /// The share of the path's power that changes in a step.
    change: f32,
    /// The power of all that is not echo.
    near: Vec<f32>,
    /// The power of the echo that the path is expected to miss.
    pub missed: Vec<f32>,
    /// The echo's power over the reference's, as first measured.
    coupling: f32,
    /// How much later the echo comes at each step, in partitions.
    drift: f32,
    turn: usize,
    /// The echo that was last predicted.
    echo: Bins,
    gain: Vec<f32>,
    slip: Vec<f32>,
    taps: Vec<f32>,
    /// What one partition hands to the next.
    handed: Bins,
}

impl Kalman {
    pub fn new(fft: &Fft, sides: usize, stays: f32) -> Self {
        let zeros = || vec![0.0; fft.used];
        let partition = Partition { path: Bins::zeros(fft.len + 1), variance: zeros() };
        Self {
            offset: 0,
            sides: vec![vec![partition; PARTITIONS]; sides],
            change: 1.0 - stays * stays,
            near: zeros(),
            missed: zeros(),
            coupling: 0.0,
            drift: 0.0,
            turn: 0,
            echo: Bins::zeros(fft.used),
            gain: zeros(),
            slip: zeros(),
            taps: vec![0.0; (PARTITIONS + 1) * fft.len],
            handed: Bins::zeros(fft.len + 1),
        }
    }

    pub fn offset(&self) -> usize {
        self.offset
    }

    pub fn forget_drift(&mut self) {
        self.drift = 0.0;
    }

    /// Forgets the path, and expects one of about this strength.
    pub fn restart(&mut self, offset: usize, coupling: f32) {
        (self.offset, self.coupling, self.turn) = (offset, coupling, 0);
        self.near.fill(0.0);
        self.missed.fill(0.0);
        for (index, partition) in self.sides.iter_mut().flat_map(|side| side.iter_mut().enumerate())
        {
            partition.path.re.fill(0.0);
            partition.path.im.fill(0.0);
            partition.variance.fill(coupling * DECAY.powi(index as i32));
        }
    }

    /// Keeps the path as it is, for a reference that is one partition less early.
    pub fn slide_earlier(&mut self) {
        let Some(offset) = self.offset.checked_sub(1) else { return };
        self.offset = offset;
        for partitions in &mut self.sides {
            partitions.rotate_right(1);
            let [new, next, ..] = &mut partitions[..] else { continue };
            new.empty_like(next);
        }
    }

    /// The same for one that is a partition earlier. What the first partition holds is lost.
    pub fn slide_later(&mut self) {
        if self.offset == DELAYS {
            return;
        }
        self.offset += 1;
        for partitions in &mut self.sides {
            partitions.rotate_left(1);
            let [.., next, new] = &mut partitions[..] else { continue };
            new.empty_like(next);
        }
    }

    /// The share of the path's energy that lies in its first two partitions.
    pub fn early_share(&self) -> f32 {
        let energy = |count: usize| -> f32 {
            let partitions = self.sides.iter().flat_map(|side| &side[..count]);
            partitions.flat_map(|it| it.path.re.iter().chain(&it.path.im)).map(|x| x * x).sum()
        };
        energy(2) / (energy(PARTITIONS) + 1e-30)
    }

    /// Takes over the other's place and uncertainty too.
    pub fn copy_all(&mut self, other: &Self) {
        self.copy_path(other);
        (self.offset, self.coupling) = (other.offset, other.coupling);
        self.missed.copy_from_slice(&other.missed);
        for (own, other) in self.sides.iter_mut().flatten().zip(other.sides.iter().flatten()) {
            own.variance.copy_from_slice(&other.variance);
        }
    }

    pub fn copy_path(&mut self, other: &Self) {
        self.drift = other.drift;
        for (own, other) in self.sides.iter_mut().flatten().zip(other.sides.iter().flatten()) {
            own.path.re.copy_from_slice(&other.path.re);
            own.path.im.copy_from_slice(&other.path.im);
        }
    }

    /// The echo in the newest partition.
    #[inline(always)]
    pub fn predict<'a>(&mut self, fft: &'a mut Fft, reference: &Reference) -> &'a [f32] {
        let (count, len) = (fft.used, fft.len);
        let (re, im) = (&mut self.echo.re[..count], &mut self.echo.im[..count]);
        re.fill(0.0);
        im.fill(0.0);
        for (side, partitions) in self.sides.iter().enumerate() {
            for (age, Partition { path, .. }) in (self.offset..).zip(partitions) {
                let Some(played) = reference.spectrum(side, age) else { continue };
                let (a, b) = (&played.bins.re[..count], &played.bins.im[..count]);
                let (c, d) = (&path.re[..count], &path.im[..count]);
                for k in 0..count {
                    re[k] += a[k] * c[k] - b[k] * d[k];
                    im[k] += a[k] * d[k] + b[k] * c[k];
                }
            }
        }
        &fft.inverse(&self.echo)[len..]
    }

    /// Learns from the spectrum of what the last prediction left, unless the microphone `is_gated`.
    #[inline(always)]
    pub fn learn(&mut self, fft: &mut Fft, reference: &Reference, error: &Bins, is_gated: bool) {
        let count = fft.used;
        let (x, y) = (&error.re[..count], &error.im[..count]);
        let (missed, near, gain) =
            (&mut self.missed[..count], &mut self.near[..count], &mut self.gain[..count]);
        missed.fill(0.0);
        for (side, partitions) in self.sides.iter().enumerate() {
            for (age, partition) in (self.offset..).zip(partitions) {
                let Some(played) = reference.spectrum(side, age) else { continue };
                let terms = partition.variance.iter().zip(&played.power);
                missed
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(sum, (variance, power))| *sum += variance * power);
            }
        }
        for k in 0..count {
            near[k] += NEAR_PACE * (x[k] * x[k] + y[k] * y[k] - near[k]) + 1e-18;
            gain[k] = f32::from(!is_gated) / (missed[k] + 2.0 * near[k]);
        }
        self.follow_drift(error);
        let (change, least) = (self.change, LEAST_VARIANCE * self.coupling);
        for (side, partitions) in self.sides.iter_mut().enumerate() {
            for (age, Partition { path, variance }) in (self.offset..).zip(partitions) {
                let (c, d, variance) =
                    (&mut path.re[..count], &mut path.im[..count], &mut variance[..count]);
                if let Some(played) = reference.spectrum(side, age) {
                    let (a, b) = (&played.bins.re[..count], &played.bins.im[..count]);
                    let (power, gain) = (&played.power[..count], &self.gain[..count]);
                    for k in 0..count {
                        let step = variance[k] * gain[k];
                        c[k] += OVERSHOOT * step * (a[k] * x[k] + b[k] * y[k]);
                        d[k] += OVERSHOOT * step * (a[k] * y[k] - b[k] * x[k]);
                        let left = (1.0 - 0.5 * step * power[k]) * variance[k];
                        variance[k] = left + change * (c[k] * c[k] + d[k] * d[k] + least - left);
                    }
                }
            }
        }
        self.constrain(fft);
    }

    /// Moves the path by one partition's drift.
    #[inline(always)]
    pub fn drift_once(&mut self, fft: &Fft) {
        let turn = -PI * self.drift;
        for Partition { path, .. } in self.sides.iter_mut().flatten() {
            let (c, d) = (&mut path.re[..=fft.len], &mut path.im[..=fft.len]);
            for k in 0..fft.len {
                let angle = turn * k as i32 as f32;
                let (cos, sin) = (1.0 - 0.5 * angle * angle, angle - angle * angle * angle / 6.0);
                (c[k], d[k]) = (c[k] * cos - d[k] * sin, c[k] * sin + d[k] * cos);
            }
        }
    }

    /// The same for many partitions without learning, so taps are handed to the partition that they enter.
    pub fn drift_for(&mut self, fft: &mut Fft, count: u32) {
        if self.drift.abs() < LEAST_DRIFT {
            return;
        }
        let (len, (sin, cos)) = (fft.len, (-PI * self.drift * count as f32).sin_cos());
        for partitions in &mut self.sides {
            // The path's taps begin half a partition into these.
            self.taps.fill(0.0);
            for (index, Partition { path, .. }) in partitions.iter_mut().enumerate() {
                let (mut x, mut y) = (1.0, 0.0);
                for (c, d) in path.re.iter_mut().zip(&mut path.im).take(len) {
                    (*c, *d) = (*c * x - *d * y, *c * y + *d * x);
                    (x, y) = (x * cos - y * sin, x * sin + y * cos);
                }
                let (own, earlier) = fft.inverse(path).split_at(len + len / 2);
                let slots = self.taps[index * len..].iter_mut();
                slots.zip(earlier.iter().chain(own)).for_each(|(sum, tap)| *sum += tap);
            }
            for (partition, taps) in partitions.iter_mut().zip(self.taps[len / 2..].chunks(len)) {
                fft.forward([taps, &[]], &mut partition.path);
            }
        }
    }

    /// Two clocks that drift apart leave an error in quadrature with the echo, which grows with frequency.
    #[inline(always)]
    fn follow_drift(&mut self, error: &Bins) {
        let (count, Bins { re, im }) = (self.slip.len(), &self.echo);
        let (re, im, gain) = (&re[..count], &im[..count], &self.gain[..count]);
        let (x, y, missed) = (&error.re[..count], &error.im[..count], &self.missed[..count]);
        let mut total = |term: &dyn Fn(usize) -> f32| {
            self.slip.iter_mut().enumerate().for_each(|(k, slot)| *slot = term(k));
            sum(&self.slip)
        };
        let (angle, power) =
            (|k: usize| PI * k as i32 as f32, |k: usize| re[k] * re[k] + im[k] * im[k]);
        // A bin counts by how clean its echo is, up to 10 dB.
        let weight = |k: usize| gain[k] / (1.0 + 0.1 * power(k) * gain[k]);
        let lead =
            total(&|k| weight(k) * angle(k) * (y[k] * re[k] - x[k] * im[k]) * missed[k] * gain[k]);
        let spread = total(&|k| weight(k) * angle(k) * angle(k) * power(k));
        let step = DRIFT_PACE * lead / (spread + 1e6);
        if step.is_finite() {
            self.drift = (self.drift - step).clamp(-MOST_DRIFT, MOST_DRIFT);
        }
    }

    /// The products in `learn` are circular, and so spread each partition over twice its length.
    #[inline(always)]
    fn constrain(&mut self, fft: &mut Fft) {
        // The first are the strongest, and their turn comes round the soonest.
        self.turn = (self.turn + 1) % (PARTITIONS - CONSTRAINED);
        let indices = [self.turn % 2, 2 + self.turn % 2, CONSTRAINED + self.turn];
        for partitions in &mut self.sides {
            for index in indices {
                let (path, len) = (&mut partitions[index].path, fft.len);
                self.taps[..2 * len].copy_from_slice(fft.inverse(path));
                let (own, outside) = self.taps[..2 * len].split_at_mut(len);
                fft.forward([own, &[]], path);
                // Taps that have drifted over an edge would have to be learned again behind it.
                let edge = len / EDGES_PER_PARTITION;
                let (neighbour, cut) = match self.drift {
                    drift if drift < -LEAST_DRIFT => (index.wrapping_sub(1), 0..len - edge),
                    drift if drift > LEAST_DRIFT => (index + 1, edge..len),
                    _ => continue,
                };
                let Some(Partition { path, .. }) = partitions.get_mut(neighbour) else { continue };
                outside[cut].fill(0.0);
                fft.forward([outside, &[]], &mut self.handed);
                for (sums, parts) in
                    [(&mut path.re, &self.handed.re), (&mut path.im, &self.handed.im)]
                {
                    sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_that_slides_either_way_predicts_the_same_echo() {
        let mut fft = Fft::new(40);
        let (mut reference, mut filter) =
            (Reference::new(&fft, 4_000, 1), Kalman::new(&fft, 1, 1.0));
        for hop in 0..80 {
            let sample = |n: usize| ((20 * hop + n).pow(2) % 101) as f32 / 50.0 - 1.0;
            reference.push(&mut fft, &std::array::from_fn::<_, 20, _>(sample), hop % 2);
        }
        filter.restart(5, 1.0);
        fft.forward([&[0.0, 1.0, -0.5], &[]], &mut filter.sides[0][3].path);
        let echo = filter.predict(&mut fft, &reference).to_vec();
        assert!(echo.iter().any(|x| x.abs() > 0.1));
        for (slide, offset) in [(Kalman::slide_later as fn(&mut _), 6), (Kalman::slide_earlier, 5)]
        {
            slide(&mut filter);
            assert_eq!((filter.offset, filter.predict(&mut fft, &reference)), (offset, &echo[..]));
        }
    }
}
