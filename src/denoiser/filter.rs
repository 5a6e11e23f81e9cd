//! From an estimate to cleaned samples: `design` solves for H, and `overlap` applies it.

pub mod design;
mod floor;
mod gate;
pub mod overlap;
pub mod response;

use super::analysis::Channel;
use super::analysis::bands::Bands;
use super::estimate::Estimate;
use super::settings::Settings;
use super::table::Table;
use super::timing::Timing;
use crate::simd::vectorised;
use design::Design;
use gate::NoiseGate;
use overlap::Filter;

pub struct Projection {
    timing: Timing,
    gate: NoiseGate,
    design: Design,
    to_response: Table<f32>,
    /// The same with the rumble cut, for the tracker at its own quality.
    without_rumble: Option<Table<f32>>,
    filter: Filter,
}

impl Projection {
    pub fn new(bands: &Bands, timing: Timing, window: usize, warp: f64) -> Self {
        let table = |rumble_hz| response::table(timing, window, warp, rumble_hz);
        Self {
            timing,
            gate: NoiseGate::default(),
            design: Design::new(bands, window),
            to_response: table(0.0),
            without_rumble: (!timing.is_fine()).then(|| table(response::RUMBLE_HZ)),
            filter: Filter::new(timing),
        }
    }

    pub fn reset(&mut self) {
        self.gate = NoiseGate::default();
        self.design.reset();
        self.filter.reset();
    }

    /// The newest response at `omega` radians per sample.
    pub fn gain_at(&self, omega: f64) -> f32 {
        self.filter.gain_at(omega)
    }

    /// Fills `block` with the interleaved input that `estimate` is of, filtered.
    pub fn filter(
        &mut self,
        estimate: &Estimate,
        settings: &Settings,
        bypassed: bool,
        channels: &[Channel],
        block: &mut [f32],
    ) {
        let closed = self.gate.follow(estimate.voice_probability, self.timing.block_seconds());
        let gate_db = settings.gate_db().filter(|_| closed > 0.0);
        let ceiling = gate_db.map_or(1.0, |db| 10_f32.powf(closed * db as f32 / 20.0));
        let cuts_rumble = !settings.is_learned() && settings.floor_db() < 0.0;
        vectorised(
            #[inline(always)]
            || {
                self.design.update(estimate, ceiling, settings);
                let table = self.without_rumble.as_ref().filter(|_| cuts_rumble);
                let response = self.filter.next_response();
                if bypassed {
                    response.fill(1.0);
                } else {
                    table.unwrap_or(&self.to_response).multiply(self.design.taps(), response);
                }
                let span = self.timing.reach + self.timing.block_len + self.timing.look_ahead();
                for (index, channel) in channels.iter().enumerate() {
                    let cleaned = self.filter.apply(channel.history.last(span));
                    if channels.len() == 1 {
                        block.copy_from_slice(cleaned);
                    } else {
                        let slots = block[index..].iter_mut().step_by(channels.len());
                        slots.zip(cleaned).for_each(|(slot, sample)| *slot = *sample);
                    }
                }
            },
        );
    }
}
