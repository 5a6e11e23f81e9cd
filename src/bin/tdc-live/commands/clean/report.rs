//! What the user is told of one file.

use std::io::Write;

use anyhow::Result;
use ebur128::{EbuR128, Mode};
use tdc_live::Tones;
use tdc_media::{Format, Remark};

use super::measures::Clipping;
use super::meter::{lufs, meter};

/// A peak or two at full scale is only a file that was normalised.
const LEAST_CLIPPED: u64 = 3;

pub struct Report {
    /// `None` if no report is wanted.
    meter: Option<EbuR128>,
    /// In LUFS, where it was changed after the meter.
    pub loudness: Option<f64>,
    /// The energy in pauses, before and after.
    pauses: [f64; 2],
    clipping: Clipping,
    /// The tones of the stretch under way and of the longest, each with its number of samples.
    tones: [(Option<Tones>, usize); 2],
}

impl Report {
    pub fn new(format: Format, is_wanted: bool) -> Result<Self> {
        let meter = is_wanted.then(|| meter(format, Mode::I)).transpose()?;
        Ok(Self {
            meter,
            loudness: None,
            pauses: [0.0; 2],
            clipping: Clipping::new(format),
            tones: Default::default(),
        })
    }

    pub fn add(&mut self, before: &[f32], after: &[f32], is_pause: bool) -> Result<()> {
        let Some(meter) = &mut self.meter else { return Ok(()) };
        self.clipping.add(before);
        let energies =
            is_pause.then(|| [before, after].map(energy)).filter(|[before, _]| before.is_finite());
        energies.into_iter().flatten().zip(&mut self.pauses).for_each(|(now, all)| *all += now);
        Ok(meter.add_frames_f32(after)?)
    }

    pub fn add_tones(&mut self, tones: Option<Tones>, samples: usize) {
        // A motor's pitch wanders, and it is still the same stretch.
        let kinds = |tones: Option<Tones>| tones.map(|it| (it.mains_hz, it.other_hz.is_some()));
        let [now, longest] = &mut self.tones;
        *now = (tones, samples + if kinds(tones) == kinds(now.0) { now.1 } else { 0 });
        if tones.is_some() && now.1 > longest.1 {
            *longest = *now;
        }
    }

    fn line(&self) -> Option<String> {
        let lufs = self.loudness.unwrap_or(lufs(self.meter.as_ref()?));
        let figure = |value: f64, unit| {
            if value.is_finite() { format!("{value:.1} {unit}") } else { "not measured".into() }
        };
        let removed = figure(10.0 * (self.pauses[0] / self.pauses[1]).log10(), "dB");
        let clipping = match self.clipping.samples() {
            ..LEAST_CLIPPED => "no clipping".into(),
            count => format!("clipping in the input: {count} samples"),
        };
        let tones = self.tones[1].0.map(|it| format!("; cancelled {it}")).unwrap_or_default();
        let loudness = figure(lufs, "LUFS");
        Some(format!("noise removed {removed}, loudness {loudness}, {clipping}{tones}"))
    }
}

fn energy(samples: &[f32]) -> f64 {
    let mut lanes = [0.0; 16];
    for chunk in samples.as_chunks::<16>().0 {
        lanes.iter_mut().zip(chunk).for_each(|(lane, x)| *lane += x * x);
    }
    lanes.iter().sum::<f32>().into()
}

pub struct Outcome {
    name: String,
    warnings: Vec<String>,
    notes: Vec<String>,
    line: Option<String>,
}

impl Outcome {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), warnings: Vec::new(), notes: Vec::new(), line: None }
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    pub fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    pub fn remark(&mut self, remark: Remark) {
        match remark {
            Remark::Warning(warning) => self.warn(warning),
            Remark::Note(note) => self.note(note),
        }
    }

    pub fn with(self, report: Report) -> Self {
        Self { line: report.line(), ..self }
    }

    /// The report goes to standard output, so that standard error holds only what needs attention.
    pub fn print(&self) {
        self.warnings.iter().for_each(|warning| say!("warning: {}: {warning}", self.name));
        self.notes.iter().for_each(|note| say!("note: {}: {note}", self.name));
        if let Some(line) = &self.line {
            // The file is written whether or not anybody reads this.
            let _ = writeln!(std::io::stdout(), "{}: {line}", self.name);
        }
    }
}

/// As 1:02.5, which `--keep` reads.
pub fn clock(seconds: f64) -> String {
    let tenths = (seconds * 10.0).round() as u64;
    format!("{}:{:02}.{}", tenths / 600, tenths / 10 % 60, tenths % 10)
}
