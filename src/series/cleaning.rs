//! From a noisy series, and what is known of its noise, to the cleaned one.

use std::borrow::Cow;

use super::delays::mean;
use super::gaps::{Gap, Grid};
use super::neighbours::{Embedding, false_neighbours_within};
use super::snr::{Spread, decibels, snr_db};
use super::surrogates::Surrogates;
use crate::error::{Error, same, within};
use crate::projector::{Covariance, Projector, Trajectory, dot};

const SURROGATES: std::ops::RangeInclusive<usize> = 1..=1_000;
/// A surrogate is as long as the series, up to this. A longer one has the same covariance.
const SURROGATE_LEN: usize = 1 << 20;
/// The values in a short gap start as a straight line, and are replaced by their cleaned ones so often.
const BRIDGING_ROUNDS: usize = 10;

/// Which projector to use.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// The time-domain-constrained projector with this μ. It needs to know the noise.
    Constrained(f64),
    /// The least-squares projector on this many EOFs, or on as many as false neighbours give.
    LeastSquares(Option<usize>),
}

/// What is known of the noise.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Noise<'a> {
    /// Nothing, which is enough for least squares. The mean is removed and put back.
    Unknown,
    /// A stretch of noise alone, for the covariance form. The mean is removed and put back.
    Record(&'a [f64]),
    /// The same, through this many [`Surrogates`] of it, 1 to 1,000. The SNR gains a spread.
    Surrogates(&'a [f64], usize),
    /// The noise sample for sample, for the general form. The data is used as given.
    Paired(&'a [f64]),
}

/// A cleaned series, and what was found on the way.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cleaned {
    /// As many values as went in.
    pub values: Vec<f64>,
    /// What false neighbours chose, if they were asked.
    pub embedding: Option<Embedding>,
    /// The SNR before and after, in dB, unless the noise is unknown.
    ///
    /// With paired noise it is exact. Otherwise it is estimated from the covariances, on the
    /// matrices; diagonal averaging improves on that.
    pub snr_db: Option<[Spread; 2]>,
    /// How many values were left as they are, because less than a window lies between their gaps.
    pub untouched: usize,
}

/// Cleans `series` with a window of 2 to 512, in time and memory proportional to its length.
pub fn clean(
    series: &[f64],
    window: usize,
    method: Method,
    noise: Noise,
) -> Result<Cleaned, Error> {
    clean_with_gaps(series, &[], window, method, noise)
}

/// The same for a series with `gaps` in time, given in order. Still one projector cleans all of it.
///
/// A gap of up to a sixth of the window, or of two values, is bridged by the projector's own estimate.
/// No window reaches over a longer one. Some stretch between those must be twice the window's length.
pub fn clean_with_gaps(
    series: &[f64],
    gaps: &[Gap],
    window: usize,
    method: Method,
    noise: Noise,
) -> Result<Cleaned, Error> {
    Trajectory::new(series, window)?;
    let (len, grid) = (series.len(), Grid::new(series.len(), gaps, window)?);
    let scale = unit(series);
    let mut offset = if matches!(noise, Noise::Paired(_)) { 0.0 } else { mean(series) };
    let mut series =
        grid.spread(shifted(series, offset, scale), |from, to, share| from + (to - from) * share);

    let (paired, records) = match noise {
        Noise::Unknown => (None, Vec::new()),
        Noise::Paired(noise) => {
            same("the lengths of series and noise", len, noise.len())?;
            (Some(grid.spread(shifted(noise, 0.0, scale), |_, _, _| 0.0)), Vec::new())
        }
        Noise::Record(record) => {
            (None, vec![covariance(&shifted(record, mean(record), scale), window)?])
        }
        Noise::Surrogates(record, count) => {
            let seeds = 0..within("surrogates", count, SURROGATES)? as u64;
            let surrogates = Surrogates::new(&shifted(record, mean(record), scale))?;
            let one = |seed| covariance(&surrogates.generate(len.min(SURROGATE_LEN), seed), window);
            (None, seeds.map(one).collect::<Result<_, _>>()?)
        }
    };

    let (mut embedding, mut rounds) = (None::<Embedding>, 0);
    let (noisy, projector, values) = loop {
        let trajectory = Trajectory::in_stretches(&series, window, &grid.stretches)?;
        let noisy = Covariance::of(trajectory)?;
        let projector = match (method, &paired) {
            (Method::LeastSquares(Some(dimension)), _) => {
                Projector::least_squares(&noisy, dimension)?
            }
            (Method::LeastSquares(None), _) => {
                let found = match &embedding {
                    Some(found) => found,
                    None => {
                        embedding.insert(false_neighbours_within(&series, window, &grid.stretches)?)
                    }
                };
                Projector::least_squares(&noisy, found.dimension)?
            }
            (Method::Constrained(mu), Some(noise)) => {
                Projector::general(trajectory, Trajectory::new(noise, window)?, mu)?
            }
            (Method::Constrained(mu), None) => Projector::from_covariances(
                &noisy,
                &Covariance::mean(&records).ok_or(Error::UnknownNoise)?,
                mu,
            )?,
        };
        let mut parts =
            grid.stretches.iter().map(|it| projector.apply_to_stretch(&series[it.clone()]));
        let mut values = parts.next().transpose()?.unwrap_or_default();
        parts.try_for_each(|part| part.map(|part| values.extend(part)))?;
        if gaps.is_empty() || rounds == BRIDGING_ROUNDS {
            break (noisy, projector, values);
        }
        for hole in &grid.holes {
            series.to_mut()[hole.clone()].copy_from_slice(&values[hole.clone()]);
        }
        // A gap may hide half a cycle, and so move the mean off the centre of the signal.
        let moved = if paired.is_some() { 0.0 } else { mean(&series) - mean(&values) };
        series.to_mut().iter_mut().for_each(|value| *value -= moved);
        (offset, rounds) = (offset + moved * scale, rounds + 1);
    };
    let mut values = grid.gather(values);

    let figures = match paired {
        Some(noise) => {
            let clean = grid.gather(series.iter().zip(&*noise).map(|(s, n)| s - n).collect());
            vec![[snr_db(&clean, &grid.gather(series.into_owned()))?, snr_db(&clean, &values)?]]
        }
        None => records
            .iter()
            .map(|noise| estimate(&projector, &noisy, noise))
            .collect::<Result<_, _>>()?,
    };
    let snr_db = (!figures.is_empty())
        .then(|| [0, 1].map(|side| figures.iter().map(|pair| pair[side]).collect()));
    values.iter_mut().for_each(|value| *value = *value * scale + offset);
    Ok(Cleaned { values, embedding, snr_db, untouched: grid.outside_windows(window) })
}

fn estimate(
    projector: &Projector,
    noisy: &Covariance,
    noise: &Covariance,
) -> Result<[f64; 2], Error> {
    let clean = noisy.without(noise)?;
    Ok([
        decibels(clean.trace(), noise.trace()),
        decibels(clean.trace(), projector.error_power(&clean, noise)),
    ])
}

/// A record too short for a trajectory matrix still has an autocovariance.
fn covariance(record: &[f64], window: usize) -> Result<Covariance, Error> {
    match record.len() {
        len @ 0..2 => Err(Error::TooShort { len, needed: 2 }),
        len if len < 2 * window => {
            let lag = |k: usize| dot(record, &record[k.min(len)..]) / len as f64;
            Covariance::from_lags(&(0..window).map(lag).collect::<Vec<_>>())
        }
        _ => Covariance::of(Trajectory::new(record, window)?),
    }
}

/// 1, unless the values are so large or small that their squares would leave the range of a float.
fn unit(series: &[f64]) -> f64 {
    let largest = series.iter().fold(0.0, |largest, value| value.abs().max(largest));
    if largest == 0.0 || (1e-50..1e50).contains(&largest) { 1.0 } else { largest }
}

fn shifted(values: &[f64], offset: f64, scale: f64) -> Cow<'_, [f64]> {
    if (offset, scale) == (0.0, 1.0) {
        Cow::Borrowed(values)
    } else {
        values.iter().map(|value| value / scale - offset / scale).collect()
    }
}
