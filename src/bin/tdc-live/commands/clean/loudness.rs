//! `--loudness`: one gain for the whole file by EBU R 128, and a limiter for the true peak.

mod limiter;

use std::path::Path;

use anyhow::Result;
use ebur128::Mode;
use tdc_media::destination::Draft;
use tdc_media::{Kind, Reader, Remark, Writer};

use super::meter::Meter;
use super::spool::Spool;
use limiter::Limiter;

const MOST_PEAK_DB: f64 = -1.0;
/// The limiter aims this much lower, since meters differ, and again after each miss.
const MARGIN_DB: f64 = 0.2;
/// A lossy encoder moves peaks by about this much.
const LOSSY_MARGIN_DB: f64 = 0.5;
/// What is aimed for, and what is promised.
const NEAR_LU: f64 = 0.15;
const FAR_LU: f64 = 0.5;
const MOST_GAIN_DB: f64 = 60.0;
const TRIALS: usize = 6;
const ENCODINGS: usize = 4;

/// Returns the loudness that was reached, and what there is to say.
///
/// A lossy file is measured as it decodes. If it misses, `open` gives another writer and another `draft`.
pub fn normalise(
    mut spool: Spool,
    wanted: f64,
    kind: Kind,
    (mut writer, draft): (Writer, &mut Option<Draft>),
    open: impl Fn() -> Result<(Writer, Option<Draft>)>,
) -> Result<(f64, Vec<Remark>)> {
    let own = spool.lufs()?;
    let mut gain_db = if own.is_finite() { (wanted - own).min(MOST_GAIN_DB) } else { 0.0 };
    let mut ceiling_db =
        MOST_PEAK_DB - MARGIN_DB - if kind.is_built_in() { 0.0 } else { LOSSY_MARGIN_DB };
    let (mut aim, mut encodings) = (wanted, 0);
    loop {
        // The limiter takes some loudness away, which more gain puts back.
        for _ in 0..if own.is_finite() { TRIALS } else { 0 } {
            let lufs = play(&mut spool, [gain_db, ceiling_db], false, &mut |_| Ok(()))?;
            if (lufs - aim).abs() < NEAR_LU {
                break;
            }
            gain_db =
                (gain_db + (aim - lufs) * if lufs < aim { 1.3 } else { 0.8 }).min(MOST_GAIN_DB);
        }
        let mut write = |samples: &[f32]| writer.write(samples);
        let written = play(&mut spool, [gain_db, ceiling_db], kind.is_built_in(), &mut write)?;
        let (track, mut remarks) = (writer.track(), writer.finish()?);
        let lossy = draft.as_ref().filter(|_| !kind.is_built_in());
        let (lufs, peak_db) =
            lossy.map_or(Ok((written, ceiling_db)), |it| measure(&it.readable_path(), track))?;
        let (is_over, is_off) =
            (peak_db > MOST_PEAK_DB - MARGIN_DB / 2.0, (lufs - wanted).abs() > FAR_LU - NEAR_LU);
        encodings += 1;
        if lossy.is_some() && own.is_finite() && (is_over || is_off) && encodings < ENCODINGS {
            ceiling_db -= if is_over { peak_db - MOST_PEAK_DB + 2.0 * MARGIN_DB } else { 0.0 };
            aim = wanted + written - lufs;
            // Its name must be free first.
            *draft = None;
            (writer, *draft) = open()?;
            continue;
        }
        if !own.is_finite() {
            remarks.push(Remark::Warning(
                "it is too quiet to have a loudness, so that was not changed".into(),
            ));
        } else if (lufs - wanted).abs() > FAR_LU || peak_db > MOST_PEAK_DB {
            remarks.push(Remark::Warning(format!(
                    "it came to {lufs:.1} LUFS under a true peak of {peak_db:.1} dB; ask for a lower --loudness, or a higher --bitrate"
                )));
        }
        return Ok((lufs, remarks));
    }
}

/// Gives all of it to `take`, and returns its loudness.
fn play(
    spool: &mut Spool,
    [gain_db, ceiling_db]: [f64; 2],
    is_final: bool,
    take: &mut dyn FnMut(&[f32]) -> Result<()>,
) -> Result<f64> {
    let mut limiter = Limiter::new(spool.format, ceiling_db)?;
    let mut meter = Meter::new(spool.format, Mode::I)?;
    spool.play(10_f32.powf(gain_db as f32 / 20.0), is_final, &mut |samples, is_last| {
        let limited = limiter.pass(samples.into_iter(), is_last)?;
        meter.add(&limited)?;
        take(&limited)
    })?;
    Ok(meter.lufs())
}

/// A file's loudness, and its true peak in dB.
fn measure(path: &Path, track: usize) -> Result<(f64, f64)> {
    let mut reader = Reader::through_ffmpeg(path, track)?;
    let (format, mut samples) = (reader.format(), Vec::new());
    let mut meter = Meter::new(format, Mode::TRUE_PEAK)?;
    while reader.read(&mut samples)? {
        meter.add(&samples)?;
    }
    Ok((meter.lufs(), meter.true_peak_db()))
}
