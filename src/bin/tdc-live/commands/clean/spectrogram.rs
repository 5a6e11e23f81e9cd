//! A spectrogram of any length in fixed memory: when its columns run out, they merge in pairs.

use std::f32::consts::PI;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{RealFftPlanner, RealToComplex};

use tdc_media::Format;

const MOST_COLUMNS: usize = 1_536;
/// Fine enough to show a voice's harmonics.
const FRAME_SECONDS: f64 = 0.032;
const HOPS_PER_FRAME: usize = 8;
/// Nothing is heard above this.
const HIGHEST_HZ: f64 = 24_000.0;

pub struct Spectrogram {
    format: Format,
    fft: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    /// Interleaved samples, from the start of the next frame.
    pending: Vec<f32>,
    windowed: Vec<f32>,
    bins: Vec<Complex32>,
    rows: usize,
    /// Summed power, column after column.
    sums: Vec<f32>,
    frames_per_column: usize,
    frames: usize,
    samples: u64,
}

impl Spectrogram {
    pub fn new(format: Format) -> Self {
        let len =
            (FRAME_SECONDS * f64::from(format.rate)) as usize / HOPS_PER_FRAME * HOPS_PER_FRAME;
        let fft = RealFftPlanner::new().plan_fft_forward(len);
        Self {
            format,
            // A full-scale sine reads 0 dB.
            window: (0..len)
                .map(|i| (PI * i as f32 / len as f32).sin().powi(2) * 4.0 / len as f32)
                .collect(),
            pending: vec![0.0; len / 2 * format.channels],
            windowed: fft.make_input_vec(),
            bins: fft.make_output_vec(),
            rows: ((HIGHEST_HZ * FRAME_SECONDS) as usize).min(len / 2),
            fft,
            sums: Vec::new(),
            frames_per_column: 1,
            frames: 0,
            samples: 0,
        }
    }

    pub fn add(&mut self, samples: &[f32]) {
        let (len, channels) = (self.window.len(), self.format.channels);
        self.samples += samples.len() as u64;
        self.pending
            .extend(samples.iter().map(|sample| if sample.is_finite() { *sample } else { 0.0 }));
        let mut start = 0;
        while start + len * channels <= self.pending.len() {
            if self.frames == MOST_COLUMNS * self.frames_per_column {
                self.merge();
            }
            let column = self.frames / self.frames_per_column * self.rows;
            self.sums.resize(column + self.rows, 0.0);
            for channel in 0..channels {
                let frame =
                    self.pending[start + channel..].iter().step_by(channels).zip(&self.window);
                self.windowed
                    .iter_mut()
                    .zip(frame)
                    .for_each(|(slot, (sample, weight))| *slot = sample * weight);
                let done = self.fft.process(&mut self.windowed, &mut self.bins);
                debug_assert!(done.is_ok(), "the plan made these buffers");
                self.sums[column..]
                    .iter_mut()
                    .zip(&self.bins)
                    .for_each(|(sum, bin)| *sum += bin.norm_sqr() / channels as f32);
            }
            self.frames += 1;
            start += len / HOPS_PER_FRAME * channels;
        }
        self.pending.drain(..start);
    }

    fn merge(&mut self) {
        for index in 0..self.sums.len() / 2 {
            let left = index / self.rows * self.rows + index;
            self.sums[index] = self.sums[left] + self.sums[left + self.rows];
        }
        self.sums.truncate(self.sums.len() / 2);
        self.frames_per_column *= 2;
    }

    pub fn seconds(&self) -> f64 {
        self.samples as f64 / self.format.channels as f64 / f64::from(self.format.rate)
    }

    pub fn highest_hz(&self) -> f64 {
        self.rows as f64 * f64::from(self.format.rate) / self.window.len() as f64
    }

    /// The level in dB at a point, given as shares of the length and of the highest frequency.
    pub fn level_db(&self, time: f64, frequency: f64) -> f32 {
        let column = (time * self.frames as f64) as usize / self.frames_per_column;
        let row = ((frequency * self.rows as f64) as usize).min(self.rows - 1);
        let frames = self
            .frames
            .saturating_sub(column * self.frames_per_column)
            .clamp(1, self.frames_per_column);
        10.0 * (self.sums.get(column * self.rows + row).unwrap_or(&0.0) / frames as f32).log10()
    }
}
