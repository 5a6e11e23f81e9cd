//! The progress bar, and the same as lines of JSON.

use std::io::Write;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use indicatif::{ProgressBar, ProgressStyle};

/// The bar's steps for each file.
const STEPS: u64 = 1_000;

pub struct Progress {
    /// It shows only on a terminal.
    pub bar: ProgressBar,
    files: u64,
    /// The last percentage that was written as a line, if any are.
    written: Option<AtomicU64>,
}

impl Progress {
    pub fn new(files: usize, is_hidden: bool, has_lines: bool) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left  {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = match is_hidden {
            true => ProgressBar::hidden(),
            false => ProgressBar::new(files as u64 * STEPS).with_style(style),
        };
        Self { bar, files: files as u64, written: has_lines.then(AtomicU64::default) }
    }

    /// Moves on as one file's share goes from 0 to 1.
    pub fn reporter(&self) -> impl FnMut(f64) {
        let mut shown = 0;
        move |share| {
            let steps = ((share * STEPS as f64) as u64).clamp(shown, STEPS);
            self.bar.inc(steps - std::mem::replace(&mut shown, steps));
            let percent = 100 * self.bar.position() / (self.files * STEPS);
            if self.written.as_ref().is_some_and(|it| it.fetch_max(percent, Relaxed) < percent) {
                let _ = writeln!(std::io::stdout(), "{{\"progress\":{}}}", percent as f64 / 100.0);
            }
        }
    }
}
