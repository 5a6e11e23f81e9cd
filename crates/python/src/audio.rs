//! Recordings and streams.

use std::collections::BTreeMap;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use tdc_live::settings::{Chosen, Key, Layer, Resolved, Use};
use tdc_live::{Chain, Layout, recording};

use crate::boundary::{detached, refused};

/// A stream is cleaned so many frames at a time, with a look for Ctrl-C between them.
const PIECE_FRAMES: usize = 4_096;

/// The keywords of `denoise` and `Denoiser`, which are the rows of the library's table.
#[pyclass(frozen)]
pub struct Options(Chosen);

fn key(keyword: &str) -> PyResult<Key> {
    let keys = || Key::ALL.iter().copied().filter(|key| key.row().is_for(Use::Stream));
    keys().find(|key| key.row().keyword() == keyword).ok_or_else(|| {
        let all: Vec<String> = keys().map(|key| key.row().keyword()).collect();
        PyTypeError::new_err(format!(
            "there is no setting {keyword:?}; there are {}",
            all.join(", ")
        ))
    })
}

#[pymethods]
impl Options {
    /// Each value is text, as a flag takes it.
    #[new]
    fn new(texts: BTreeMap<String, String>) -> PyResult<Self> {
        let mut layer = Layer::default();
        for (keyword, text) in texts {
            layer.set(key(&keyword)?, &text).map_err(refused)?;
        }
        Ok(Self(layer.chosen()))
    }

    fn text(&self, keyword: &str) -> PyResult<String> {
        Ok(self.0.text(key(keyword)?))
    }
}

impl Options {
    fn resolve(&self, purpose: Use) -> PyResult<Resolved> {
        self.0.resolve(purpose).map_err(refused)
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
    let (Resolved { settings, level, .. }, layout) =
        (options.resolve(Use::File)?, Layout::new(rate, channels));
    let cleaned = detached(py, |signals| {
        recording::clean_with(samples, &settings, layout, level, &mut |_| signals.check())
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
        let Resolved { settings, level, .. } = options.resolve(Use::Stream)?;
        let mut chain = detached(py, |_| Ok(Chain::new(&settings, layout)?))?;
        chain.set_level(level);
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

    fn adjust(&mut self, options: &Options) -> PyResult<()> {
        let Resolved { settings, level, .. } = options.resolve(Use::Stream)?;
        self.chain.denoisers_mut().for_each(|denoiser| denoiser.adjust(&settings));
        self.chain.set_level(level);
        Ok(())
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
