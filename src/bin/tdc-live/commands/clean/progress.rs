//! The progress bar.

use indicatif::{ProgressBar, ProgressStyle};

/// The bar's steps for each file.
const STEPS: u64 = 1_000;

/// It shows only on a terminal.
pub fn progress_bar(files: usize, hidden: bool) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left  {msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    if hidden {
        ProgressBar::hidden()
    } else {
        ProgressBar::new(files as u64 * STEPS).with_style(style)
    }
}

/// Moves the bar as one file's share goes from 0 to 1.
pub fn reporter(bar: &ProgressBar) -> impl FnMut(f64) {
    let mut shown = 0;
    move |share| {
        let steps = ((share * STEPS as f64) as u64).clamp(shown, STEPS);
        bar.inc(steps - std::mem::replace(&mut shown, steps));
    }
}
