//! Interleaved frames from one rate to another, with a ratio that can be trimmed as it runs.

use anyhow::Result;
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{
    Adjustable, Async, FixedAsync, Resampler as _, SincInterpolationParameters,
    SincInterpolationType, WindowFunction,
};

/// Room for the drift control, with some to spare.
const TRIM_RANGE: f64 = 1.01;

pub struct Resampler {
    inner: Async<f32>,
    channels: usize,
    input: Vec<f32>,
    output: Vec<f32>,
    /// In seconds.
    pub delay: f64,
}

impl Resampler {
    pub fn fixed_input(from: u32, to: u32, len: usize, channels: usize) -> Result<Self> {
        Self::new(from, to, len, channels, FixedAsync::Input)
    }

    pub fn fixed_output(from: u32, to: u32, len: usize, channels: usize) -> Result<Self> {
        Self::new(from, to, len, channels, FixedAsync::Output)
    }

    fn new(from: u32, to: u32, len: usize, channels: usize, fixed: FixedAsync) -> Result<Self> {
        let ratio = f64::from(to) / f64::from(from);
        // Taps at the slower rate. Half of them are delay, which low rates can afford less of.
        let taps = if from.min(to) < 16_000 { 32.0 } else { 64.0 };
        let parameters = SincInterpolationParameters::new(
            (taps / ratio.min(1.0)) as usize,
            WindowFunction::Blackman,
        )
        .interpolation(SincInterpolationType::Linear);
        let inner = Async::new_sinc(ratio, TRIM_RANGE, &parameters, len, channels, fixed)?;
        Ok(Self {
            input: vec![0.0; inner.input_frames_max() * channels],
            output: vec![0.0; inner.output_frames_max() * channels],
            delay: inner.output_delay() as f64 / f64::from(to),
            inner,
            channels,
        })
    }

    /// Makes `share` more output, or less, than the rates alone would give.
    pub fn trim(&mut self, share: f64) {
        let trimmed = self.inner.set_resample_ratio_relative(1.0 + share, false);
        debug_assert!(trimmed.is_ok(), "the drift control stays within TRIM_RANGE");
    }

    /// The place for the next run's input.
    pub fn input(&mut self) -> &mut [f32] {
        &mut self.input[..self.inner.input_frames_next() * self.channels]
    }

    pub fn run(&mut self) -> &[f32] {
        let channels = self.channels;
        let (input_len, output_len) = (self.input.len() / channels, self.output.len() / channels);
        let mut attempt = || {
            let input = InterleavedSlice::new(&self.input[..], channels, input_len).ok()?;
            let mut output =
                InterleavedSlice::new_mut(&mut self.output[..], channels, output_len).ok()?;
            self.inner.process_into_buffer(&input, &mut output, None).ok()
        };
        let made = attempt();
        debug_assert!(made.is_some(), "the buffers have the largest sizes that rubato names");
        &self.output[..made.map_or(0, |(_, made)| made * channels)]
    }
}
