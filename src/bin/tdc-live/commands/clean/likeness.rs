//! Whether a file that is there already was cleaned from a given input.

use std::path::Path;

use tdc_media::{Kind, Reader};

/// So much of the start is compared.
const SAMPLES: usize = 1 << 20;
/// Even from loud noise, the cleaned sound keeps this correlation with its input.
const LIKENESS: f64 = 0.15;
/// Another recording may start alike, as with the same jingle, but seldom has the same length too.
const LENGTH_SLACK: u64 = 8_192;

/// What cannot be compared is taken for this input's.
pub fn is_from_another(output: &Path, input: &Path, kind: Kind) -> bool {
    let open =
        |path| if kind.is_video() { Reader::in_step(path, None) } else { Reader::open(path, None) };
    let (Ok(output), Ok(input)) = (open(output), open(input)) else { return false };
    let shape = |reader: &Reader| (reader.format().rate, reader.format().channels);
    if shape(&output) != shape(&input) {
        // A lossy encoder may change either.
        return kind.is_built_in();
    }
    if output.frames().zip(input.frames()).is_some_and(|(a, b)| a.abs_diff(b) > LENGTH_SLACK) {
        return true;
    }
    let [output, input] = [output, input].map(|mut reader| {
        let (mut all, mut part) = (Vec::new(), Vec::new());
        while all.len() < SAMPLES && reader.read(&mut part).unwrap_or(false) {
            all.extend(part.iter().map(|sample| f64::from(*sample)));
        }
        all
    });
    let len = output.len().min(input.len());
    let dot = |a: &[f64], b: &[f64]| a[..len].iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    dot(&output, &input) < LIKENESS * (dot(&output, &output) * dot(&input, &input)).sqrt()
}
