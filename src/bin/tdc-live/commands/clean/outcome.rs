//! What the user is told of one file, in words or as JSON.
//!
//! The report goes to standard output, so that standard error holds only what needs attention.

use std::io::Write;
use std::ops::Range;

use anyhow::Error;
use serde_json::json;
use tdc_media::Remark;

use super::jobs::Job;
use super::report::Figures;
use crate::printable;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Quiet,
    Words,
    Json,
}

impl Style {
    pub fn tell_skipped(self, job: &Job) {
        let output = job.output.display().to_string();
        self.tell_json(json!({"input": job.name(), "output": output, "skipped": true}));
    }

    pub fn tell_failed(self, input: &str, error: &Error) {
        self.tell_json(json!({"input": input, "error": format!("{error:#}")}));
    }

    fn tell_json(self, value: serde_json::Value) {
        if self == Self::Json {
            print(&value.to_string());
        }
    }
}

/// The file is written whether or not anybody reads this.
fn print(line: &str) {
    let _ = writeln!(std::io::stdout(), "{line}");
}

#[derive(Default)]
pub struct Outcome {
    warnings: Vec<String>,
    notes: Vec<String>,
    /// In seconds.
    pub music: Vec<Range<f64>>,
    pub figures: Option<Figures>,
}

impl Outcome {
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

    pub fn tell(&self, job: &Job, style: Style) {
        let name = job.name();
        self.warnings.iter().for_each(|warning| say!("warning: {name}: {warning}"));
        self.notes.iter().for_each(|note| say!("note: {name}: {note}"));
        let Some(figures) = &self.figures else { return };
        if style == Style::Words {
            print(&printable::line(&format!("{name}: {figures}")));
        }
        let tenths = |value: f64| (value * 10.0).round() / 10.0;
        style.tell_json(json!({
            "input": name,
            "output": job.output.display().to_string(),
            "seconds": (figures.seconds * 1e3).round() / 1e3,
            "noise_removed_db": tenths(figures.noise_removed_db),
            "loudness_lufs": tenths(figures.lufs),
            "clipped_samples": figures.clipped_samples,
            "tones": figures.tones.map(|it| it.to_string()),
            "other_voice_seconds": tenths(figures.other_voice_seconds),
            "music": Vec::from_iter(self.music.iter().map(|it| [it.start, it.end].map(tenths))),
            "warnings": self.warnings,
            "notes": self.notes,
        }));
    }
}

/// As 1:02.5, which `--keep` reads.
pub fn clock(seconds: f64) -> String {
    let tenths = (seconds * 10.0).round() as u64;
    format!("{}:{:02}.{}", tenths / 600, tenths / 10 % 60, tenths % 10)
}
