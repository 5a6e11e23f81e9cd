//! A limiter for the true peak, which looks ahead as far as it likes.

use std::collections::VecDeque;

use anyhow::Result;
use ebur128::{EbuR128, Mode};
use tdc_media::Format;

/// The gain is set for each millisecond. It falls over this many before a peak.
const ATTACK: usize = 8;
/// The share of the way back to 1 that it goes in each: 60 ms.
const RELEASE: f32 = 1.0 / 60.0;
/// A peak between samples is never more than this many times the largest near it.
const MOST_OVERSHOOT: f32 = 2.0;

pub struct Limiter {
    meter: EbuR128,
    ceiling: f32,
    channels: usize,
    step_len: usize,
    /// Samples that have not been given back, and the most gain that each whole step of them may have.
    waiting: Vec<f32>,
    allowed: VecDeque<f32>,
    /// Steps until the meter, which is slow, may rest again.
    alert_for: u32,
    gain: Option<f32>,
}

impl Limiter {
    pub fn new(format: Format, ceiling_db: f64) -> Result<Self> {
        Ok(Self {
            meter: EbuR128::new(format.channels as u32, format.rate, Mode::TRUE_PEAK)?,
            ceiling: 10_f32.powf(ceiling_db as f32 / 20.0),
            channels: format.channels,
            // The meter's own filter is some twelve frames late, which must be within a step.
            step_len: (format.rate as usize / 1_000).max(16) * format.channels,
            waiting: Vec::new(),
            allowed: VecDeque::new(),
            alert_for: 0,
            gain: None,
        })
    }

    /// Returns what is ready, which after the last samples is all the rest.
    pub fn pass(&mut self, samples: impl Iterator<Item = f32>, is_last: bool) -> Result<Vec<f32>> {
        self.waiting.extend(samples);
        let real = self.waiting.len();
        if is_last {
            self.waiting.resize(real + (ATTACK + 4) * self.step_len, 0.0);
        }
        for step in self.waiting.chunks_exact(self.step_len).skip(self.allowed.len()) {
            let is_loud = step.iter().any(|x| MOST_OVERSHOOT * x.abs() > self.ceiling);
            self.alert_for = if is_loud { 3 } else { self.alert_for.saturating_sub(1) };
            let mut peak = self.ceiling;
            if self.alert_for > 0 {
                self.meter.add_frames_f32(step)?;
                let peaks = (0..self.channels as u32)
                    .flat_map(|channel| self.meter.prev_true_peak(channel));
                peak = peaks.fold(peak, |most, it| most.max(it as f32));
            }
            self.allowed.push_back(self.ceiling / peak);
        }
        let mut done = 0;
        while self.allowed.len() > ATTACK + 2 {
            // A peak may lie a step before where the meter found it, and both ends of its step must be low.
            let ramp = |(ahead, allowed): (usize, &f32)| {
                allowed + (1.0 - allowed) * ahead.saturating_sub(2) as f32 / ATTACK as f32
            };
            let most =
                self.allowed.iter().take(ATTACK + 2).enumerate().map(ramp).fold(1.0, f32::min);
            let from = self.gain.unwrap_or(most);
            let to = *self.gain.insert(most.min(from + RELEASE * (1.001 - from)));
            let slope = (to - from) / (self.step_len / self.channels) as f32;
            for (frame, index) in
                self.waiting[done..][..self.step_len].chunks_mut(self.channels).zip(0..)
            {
                frame.iter_mut().for_each(|sample| *sample *= from + slope * index as f32);
            }
            self.allowed.pop_front();
            done += self.step_len;
        }
        Ok(self.waiting.drain(..done.min(real)).collect())
    }
}
