//! From speech and noise spectra to the taps of the diagonal-averaged projector.

use std::f64::consts::PI;

use super::floor::{Floor, Limits};
use crate::denoiser::analysis::bands::Bands;
use crate::denoiser::estimate::Estimate;
use crate::denoiser::nn::table::Table;
use crate::denoiser::preset::Bed;
use crate::denoiser::settings::Settings;
use crate::error::Error;
use crate::projector::StationaryProjector;

/// The response is limited at this many points for each tap.
const NODES_PER_TAP: usize = 2;

pub struct Design {
    projector: StationaryProjector,
    /// r_k = Σ P(ω) cos kν(ω), with each band's power spread evenly over its stretch of ν. A sum of
    /// such spreads is positive definite at any window.
    to_lags: Table<f64>,
    to_nodes: Table<f32>,
    from_nodes: Table<f32>,
    floor: Floor,
    /// C_D and C_D + μ²C_N, as spectra and as lags.
    clean_spectrum: Vec<f64>,
    system_spectrum: Vec<f64>,
    clean: Vec<f64>,
    system: Vec<f64>,
    solved: Vec<f64>,
    nodes: Vec<f32>,
    taps: Vec<f32>,
}

impl Design {
    pub fn new(bands: &Bands, window: usize, bed: Bed) -> Self {
        let to_lags = Table::new(bands.len(), window, |band, lags| {
            let (omega, nu) = (bands.omega(band), bands.nu(band));
            let density = (omega.end - omega.start) / (nu.end - nu.start);
            lags[0] = density * (nu.end - nu.start);
            for (lag, k) in lags[1..].iter_mut().zip((1..).map(f64::from)) {
                *lag = density * ((k * nu.end).sin() - (k * nu.start).sin()) / k;
            }
        });
        let nodes = NODES_PER_TAP * window;
        let places: Vec<f64> =
            (0..nodes).map(|node| PI * (node as f64 + 0.5) / nodes as f64).collect();
        let wave = |k: usize, node: usize| (k as f64 * places[node]).cos() as f32;
        let mut taps = vec![0.0; window];
        taps[0] = 1.0;
        Self {
            projector: StationaryProjector::new(window),
            to_lags,
            to_nodes: Table::new(window, nodes, |k, row| {
                row.iter_mut()
                    .enumerate()
                    .for_each(|(node, slot)| *slot = sides(k) * wave(k, node));
            }),
            from_nodes: Table::new(nodes, window, |node, row| {
                row.iter_mut()
                    .enumerate()
                    .for_each(|(k, slot)| *slot = wave(k, node) / nodes as f32);
            }),
            floor: Floor::new(bands, &places, bed),
            clean_spectrum: vec![0.0; bands.len()],
            system_spectrum: vec![0.0; bands.len()],
            clean: vec![0.0; window],
            system: vec![0.0; window],
            solved: vec![0.0; window],
            nodes: vec![0.0; nodes],
            taps,
        }
    }

    /// One side of the symmetric filter, from its centre out, on the warped delay line.
    pub fn taps(&self) -> &[f32] {
        &self.taps
    }

    pub fn reset(&mut self) {
        self.taps.fill(0.0);
        self.taps[0] = 1.0;
    }

    /// Solves for this block's H. If that fails, the last block's taps stand.
    #[inline(always)]
    pub fn update(&mut self, estimate: &Estimate, limits: Limits, settings: &Settings) {
        if self.solve(&estimate.speech_power, &estimate.noise_power, settings).is_ok() {
            self.limit(estimate, limits, settings);
        }
    }

    #[inline(always)]
    fn solve(&mut self, speech: &[f32], noise: &[f32], settings: &Settings) -> Result<(), Error> {
        let bands = self
            .clean_spectrum
            .iter_mut()
            .zip(&mut self.system_spectrum)
            .zip(speech.iter().zip(noise));
        if settings.mu() == 0.0 {
            bands.for_each(|((_, noisy), (speech, noise))| *noisy = f64::from(speech + noise));
            self.to_lags.multiply(&self.system_spectrum, &mut self.system);
            return self.projector.least_squares(
                &self.system,
                settings.dimension(),
                &mut self.solved,
            );
        }
        // Both spectra are seen through one filter that halves their range in dB. It changes no
        // band's SNR, but stops the loudest bands from using up all the window's resolution.
        let mu_squared = settings.mu().powi(2);
        for ((clean, system), (speech, noise)) in bands {
            let flatten = (speech + noise).sqrt().recip();
            *clean = f64::from(speech * flatten);
            *system = *clean + mu_squared * f64::from(noise * flatten);
        }
        self.to_lags.multiply(&self.clean_spectrum, &mut self.clean);
        self.to_lags.multiply(&self.system_spectrum, &mut self.system);
        self.projector.constrained(&self.system, &self.clean, &mut self.solved)
    }

    /// Keeps the response between the floor and the ceiling.
    #[inline(always)]
    fn limit(&mut self, estimate: &Estimate, limits: Limits, settings: &Settings) {
        self.taps.iter_mut().zip(&self.solved).for_each(|(tap, solved)| *tap = *solved as f32);
        self.to_nodes.multiply(&self.taps, &mut self.nodes);
        self.floor.apply(&mut self.nodes, estimate, limits, settings);
        self.from_nodes.multiply(&self.nodes, &mut self.taps);
    }
}

/// How often tap `k` occurs in the symmetric filter.
pub fn sides(k: usize) -> f32 {
    if k == 0 { 1.0 } else { 2.0 }
}
