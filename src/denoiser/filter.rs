//! From an estimate to cleaned samples: `design` solves for H, and `overlap` applies it.

pub mod design;
pub mod floor;
mod gate;
pub mod overlap;
pub mod response;

use super::analysis::Channel;
use super::analysis::bands::Bands;
use super::estimate::Estimate;
use super::nn::table::Table;
use super::preset::Preset;
use super::settings::Settings;
use super::timing::Timing;
use crate::simd::vectorised;
use design::Design;
use gate::NoiseGate;
use overlap::Filter;

/// The projector at one window, and what turns its taps into a frequency response.
struct Solver {
    design: Design,
    to_response: Table<f32>,
}

pub struct Projection {
    timing: Timing,
    gate: NoiseGate,
    usual: Solver,
    /// It takes over while there is an echo, if the preset has a window for that.
    against_echo: Option<Solver>,
    /// The tracker's response for the usual taps, if the preset has it cut rumble.
    without_rumble: Option<Table<f32>>,
    filter: Filter,
}

impl Projection {
    pub fn new(preset: Preset, timing: Timing, bands: &Bands, warp: f64) -> Self {
        let table = |window, rumble_hz| response::table(timing, window, warp, rumble_hz);
        let solver = |window| Solver {
            design: Design::new(bands, window, preset.bed),
            to_response: table(window, 0.0),
        };
        Self {
            timing,
            gate: NoiseGate::default(),
            usual: solver(preset.window),
            against_echo: preset.echo_window.map(solver),
            without_rumble: preset.tracker_rumble_hz.map(|hz| table(preset.window, hz)),
            filter: Filter::new(timing),
        }
    }

    pub fn reset(&mut self) {
        self.gate = NoiseGate::default();
        self.usual.design.reset();
        self.against_echo.iter_mut().for_each(|solver| solver.design.reset());
        self.filter.reset();
    }

    /// The newest response at `omega` radians per sample.
    pub fn gain_at(&self, omega: f64) -> f32 {
        self.filter.gain_at(omega)
    }

    /// Fills `block` with the interleaved input that `estimate` is of, filtered but for the `spared` share.
    /// Returns the gate's ceiling.
    pub fn filter(
        &mut self,
        estimate: &Estimate,
        settings: &Settings,
        spared: f32,
        channels: &[Channel],
        block: &mut [f32],
    ) -> f32 {
        let limits = self.gate.follow(estimate, settings, self.timing.block_seconds());
        let cuts_rumble = !settings.is_learned() && settings.floor_db() < 0.0;
        vectorised(
            #[inline(always)]
            || {
                let (design, table) = match (&mut self.against_echo, &self.without_rumble) {
                    (_, Some(table)) if cuts_rumble => (&mut self.usual.design, table),
                    (Some(solver), _) if estimate.has_echo && settings.mu() > 0.0 => {
                        (&mut solver.design, &solver.to_response)
                    }
                    _ => (&mut self.usual.design, &self.usual.to_response),
                };
                design.update(estimate, limits, settings);
                let response = self.filter.next_response();
                if spared == 1.0 {
                    response.fill(1.0);
                } else {
                    table.multiply(design.taps(), response);
                    if spared > 0.0 {
                        response.iter_mut().for_each(|gain| *gain += spared * (1.0 - *gain));
                    }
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
        limits.ceiling
    }
}
