//! Recordings and streams.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use tdc_live::{Chain, Gate, Layout, Level, Settings, recording};

use crate::boundary::{detached, refused};

/// A stream is cleaned so many frames at a time, with a look for Ctrl-C between them.
const PIECE_FRAMES: usize = 4_096;

#[pyclass(frozen)]
pub struct Options {
    settings: Settings,
    level: Level,
}

#[pymethods]
impl Options {
    #[new]
    fn new(
        quality: &str,
        estimator: &str,
        mu: f64,
        floor_db: Option<f64>,
        gate_db: Option<f64>,
        agc: bool,
        voices: &str,
    ) -> PyResult<Self> {
        let settings = Settings::default()
            .with_quality(quality.parse().map_err(refused)?)
            .with_estimator(estimator.parse().map_err(refused)?)
            .with_voices(voices.parse().map_err(refused)?)
            .with_mu(mu)
            .and_then(Settings::checked)
            .and_then(|it| floor_db.map_or(Ok(it), |db| it.with_floor_db(db)))
            .and_then(|it| it.with_gate(gate_db.map_or(Gate::Auto, Gate::Db)));
        Ok(Self { settings: settings.map_err(refused)?, level: Level::default().with_agc(agc) })
    }
}

/// The voice probability, whether no voice was found, and the music that was kept.
type Found<'py> = (Bound<'py, PyArray1<f32>>, bool, Vec<(f64, f64)>);

#[pyfunction]
pub fn clean_recording<'py>(
    py: Python<'py>,
    mut samples: PyReadwriteArray1<f32>,
    rate: u32,
    channels: usize,
    options: &Options,
) -> PyResult<Found<'py>> {
    let samples = samples.as_slice_mut()?;
    let (Options { settings, level }, layout) = (options, Layout::new(rate, channels));
    let cleaned = detached(py, |signals| {
        recording::clean_with(samples, settings, layout, *level, &mut |_| signals.check())
    })?;
    let music = cleaned.plan.music.iter().map(|it| (it.start, it.end)).collect();
    Ok((cleaned.voice_probability.into_pyarray(py), cleaned.plan.lacks_voice, music))
}

#[pyclass]
pub struct Stream {
    chain: Chain,
    channels: usize,
    reference_channels: usize,
}

#[pymethods]
impl Stream {
    #[new]
    fn new(
        py: Python,
        rate: u32,
        channels: usize,
        reference_channels: usize,
        options: &Options,
    ) -> PyResult<Self> {
        let layout = Layout::new(rate, channels).with_reference(reference_channels);
        let mut chain = detached(py, |_| Ok(Chain::new(&options.settings, layout)?))?;
        chain.set_level(options.level);
        Ok(Self { chain, channels, reference_channels })
    }

    fn process(
        &mut self,
        py: Python,
        mut samples: PyReadwriteArray1<f32>,
        reference: PyReadonlyArray1<f32>,
    ) -> PyResult<()> {
        let (samples, mut reference) = (samples.as_slice_mut()?, reference.as_slice()?);
        detached(py, |signals| {
            for piece in samples.chunks_mut(PIECE_FRAMES * self.channels) {
                signals.check()?;
                let played_len = piece.len() / self.channels * self.reference_channels;
                let played = reference.split_off(..played_len).unwrap_or_default();
                self.chain.process_with_reference(piece, played)?;
            }
            Ok(())
        })
    }

    fn adjust(&mut self, options: &Options) {
        self.chain.denoisers_mut().for_each(|denoiser| denoiser.adjust(&options.settings));
        self.chain.set_level(options.level);
    }

    fn reset(&mut self) {
        self.chain.reset();
    }

    fn latency(&self) -> usize {
        self.chain.latency()
    }

    fn voice_probability(&self) -> f32 {
        self.chain.voice_probability()
    }

    fn echo_removed_db(&self) -> Option<f32> {
        self.chain.echo_removed_db()
    }
}
