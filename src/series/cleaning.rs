//! From a noisy series, and what is known of its noise, to the cleaned one.

use std::borrow::Cow;

use super::delays::mean;
use super::neighbours::{Embedding, false_neighbours};
use super::snr::{Spread, decibels, snr_db};
use super::surrogates::Surrogates;
use crate::error::{Error, same, within};
use crate::projector::{Covariance, Projector, Trajectory, dot};

const SURROGATES: std::ops::RangeInclusive<usize> = 1..=1_000;
/// A surrogate is as long as the series, up to this. A longer one has the same covariance.
const SURROGATE_LEN: usize = 1 << 20;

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
}

/// Cleans `series` with a window of 2 to 512, in time and memory proportional to its length.
pub fn clean(
    series: &[f64],
    window: usize,
    method: Method,
    noise: Noise,
) -> Result<Cleaned, Error> {
    Trajectory::new(series, window)?;
    let scale = unit(series);
    let offset = if matches!(noise, Noise::Paired(_)) { 0.0 } else { mean(series) };
    let series = shifted(series, offset, scale);
    let trajectory = Trajectory::new(&series, window)?;
    let noisy = Covariance::of(trajectory)?;

    let (paired, records) = match noise {
        Noise::Unknown => (None, Vec::new()),
        Noise::Paired(noise) => {
            same("the lengths of series and noise", series.len(), noise.len())?;
            (Some(shifted(noise, 0.0, scale)), Vec::new())
        }
        Noise::Record(record) => {
            (None, vec![covariance(&shifted(record, mean(record), scale), window)?])
        }
        Noise::Surrogates(record, count) => {
            let seeds = 0..within("surrogates", count, SURROGATES)? as u64;
            let surrogates = Surrogates::new(&shifted(record, mean(record), scale))?;
            let one = |seed| {
                covariance(&surrogates.generate(series.len().min(SURROGATE_LEN), seed), window)
            };
            (None, seeds.map(one).collect::<Result<_, _>>()?)
        }
    };

    let mut embedding = None;
    let projector = match (method, &paired) {
        (Method::LeastSquares(Some(dimension)), _) => Projector::least_squares(&noisy, dimension)?,
        (Method::LeastSquares(None), _) => Projector::least_squares(
            &noisy,
            embedding.insert(false_neighbours(&series, window)?).dimension,
        )?,
        (Method::Constrained(mu), Some(noise)) => {
            Projector::general(trajectory, Trajectory::new(noise, window)?, mu)?
        }
        (Method::Constrained(mu), None) => Projector::from_covariances(
            &noisy,
            &Covariance::mean(&records).ok_or(Error::UnknownNoise)?,
            mu,
        )?,
    };
    let mut values = projector.apply(&series)?;

    let figures = match paired {
        Some(noise) => {
            let clean: Vec<f64> = series.iter().zip(&*noise).map(|(s, n)| s - n).collect();
            vec![[snr_db(&clean, &series)?, snr_db(&clean, &values)?]]
        }
        None => records
            .iter()
            .map(|noise| estimate(&projector, &noisy, noise))
            .collect::<Result<_, _>>()?,
    };
    let snr_db = (!figures.is_empty())
        .then(|| [0, 1].map(|side| figures.iter().map(|pair| pair[side]).collect()));
    values.iter_mut().for_each(|value| *value = *value * scale + offset);
    Ok(Cleaned { values, embedding, snr_db })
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
