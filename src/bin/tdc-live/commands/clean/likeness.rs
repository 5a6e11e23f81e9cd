//! Whether a file that is there already was cleaned from a given input.

use anyhow::Result;
use tdc_media::{Kind, Reader};

/// So much of the start is compared, at so low a rate that any encoder keeps it.
const SECONDS: usize = 30;
const RATE: u64 = 4_000;
/// Even from loud noise, the cleaned sound keeps this correlation with its input.
const LIKENESS: f64 = 0.15;
/// Another recording may start alike, as with the same jingle, but seldom has the same length too.
const SLACK_SECONDS: f64 = 0.2;

/// What is enough to tell one recording from another.
pub struct Fingerprint {
    shape: (u32, usize),
    /// If it is known without reading to the end.
    seconds: Option<f64>,
    /// The first channel and the sum of all, in turn, so that opposed channels leave something.
    start: Vec<f64>,
}

impl Fingerprint {
    pub fn of(mut reader: Reader) -> Result<Self> {
        let (rate, channels) = (reader.format().rate, reader.format().channels);
        let (mut start, mut part, mut frames, mut length) = (vec![], vec![], 0, reader.frames());
        while start.len() < 2 * SECONDS * RATE as usize {
            if !reader.read(&mut part)? {
                length = Some(frames);
                break;
            }
            for frame in part.chunks_exact(channels) {
                while start.len() as u64 / 2 * u64::from(rate) <= frames * RATE {
                    let pair = [frame[0], frame.iter().sum()];
                    start.extend(pair.map(|x| if x.is_finite() { f64::from(x) } else { 0.0 }));
                }
                frames += 1;
            }
        }
        let seconds = length.map(|frames| frames as f64 / f64::from(rate));
        Ok(Self { shape: (rate, channels), seconds, start })
    }

    /// For an output of this `kind`.
    pub fn may_come_from(&self, input: &Self, kind: Kind) -> bool {
        let (output, dot) = (&self.start, |a: &[f64], b: &[f64]| -> f64 {
            a.iter().zip(b).map(|(a, b)| a * b).sum()
        });
        let energies = dot(output, output) * dot(&input.start, &input.start);
        // A lossy encoder may change the rate or the channels.
        (self.shape == input.shape || !kind.is_built_in())
            && self.seconds.zip(input.seconds).is_none_or(|(a, b)| (a - b).abs() < SLACK_SECONDS)
            && dot(output, &input.start) >= LIKENESS * energies.sqrt()
    }
}
