//! From an estimate to cleaned samples: `design` solves for H, and `overlap` applies it.

pub mod design;
pub mod floor;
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
use floor::{Bed, amplitude};
use gate::NoiseGate;
use overlap::Filter;

/// It takes about this many dimensions to part one voice's harmonics from another's.
const ECHO_WINDOW: usize = 64;

pub struct Projection {
    timing: Timing,
    gate: NoiseGate,
    design: Design,
    to_response: Table<f32>,
    /// The same with the rumble cut, for the tracker at its own quality.
    without_rumble: Option<Table<f32>>,
    /// A larger window and its table, which take over while there is an echo.
    against_echo: Option<(Design, Table<f32>)>,
    filter: Filter,
}

impl Projection {
    pub fn new(bands: &Bands, timing: Timing, window: usize, warp: f64) -> Self {
        let table = |rumble_hz| response::table(timing, window, warp, rumble_hz);
        Self {
            timing,
            gate: NoiseGate::new(timing),
            design: Design::new(bands, window, Bed::at(timing)),
            to_response: table(0.0),
            without_rumble: (!timing.is_fine()).then(|| table(response::RUMBLE_HZ)),
            against_echo: None,
            filter: Filter::new(timing),
        }
    }

    pub fn prepare_for_echo(&mut self, bands: &Bands, warp: f64) {
        let table = response::table(self.timing, ECHO_WINDOW, warp, 0.0);
        self.against_echo = Some((Design::new(bands, ECHO_WINDOW, Bed::Coarse), table));
    }

    pub fn reset(&mut self) {
        self.gate = NoiseGate::new(self.timing);
        self.design.reset();
        self.against_echo.iter_mut().for_each(|(design, _)| design.reset());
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
        let ceiling = gate_db.map_or(1.0, |db| amplitude(closed * db as f32));
        let cuts_rumble = !settings.is_learned() && settings.floor_db() < 0.0;
        vectorised(
            #[inline(always)]
            || {
                let (design, table) = match (&mut self.against_echo, &self.without_rumble) {
                    (_, Some(table)) if cuts_rumble => (&mut self.design, table),
                    (Some((design, table)), _) if estimate.has_echo && settings.mu() > 0.0 => {
                        (design, &*table)
                    }
                    _ => (&mut self.design, &self.to_response),
                };
                design.update(estimate, ceiling, settings);
                let response = self.filter.next_response();
                if bypassed {
                    response.fill(1.0);
                } else {
                    table.multiply(design.taps(), response);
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
