//! What is measured of one file as it is cleaned.

use std::fmt;

use anyhow::Result;
use ebur128::Mode;
use tdc_live::Tones;
use tdc_live::recording::Piece;
use tdc_media::Format;

use super::measures::Clipping;
use super::meter::Meter;

/// A peak or two at full scale is only a file that was normalised.
const LEAST_CLIPPED: u64 = 3;

/// A figure that could not be measured is not finite.
pub struct Figures {
    pub seconds: f64,
    /// In pauses, by the filter alone.
    pub noise_removed_db: f64,
    pub lufs: f64,
    pub clipped_samples: u64,
    pub tones: Option<Tones>,
    pub other_voice_seconds: f64,
}

impl fmt::Display for Figures {
    fn fmt(&self, text: &mut fmt::Formatter) -> fmt::Result {
        let figure = |value: f64, unit| {
            if value.is_finite() { format!("{value:.1} {unit}") } else { "not measured".into() }
        };
        let (removed, loudness) = (figure(self.noise_removed_db, "dB"), figure(self.lufs, "LUFS"));
        write!(text, "noise removed {removed}, loudness {loudness}, ")?;
        match self.clipped_samples {
            0 => write!(text, "no clipping")?,
            count => write!(text, "clipping in the input: {count} samples")?,
        }
        self.tones.map_or(Ok(()), |tones| write!(text, "; cancelled {tones}"))
    }
}

pub struct Report {
    samples_per_second: f64,
    /// `None` if no report is wanted.
    meter: Option<Meter>,
    /// In LUFS, where it was changed after the meter.
    pub loudness: Option<f64>,
    /// The energy in pauses, before and after.
    pauses: [f64; 2],
    clipping: Clipping,
    /// The tones of the stretch under way and of the longest, each with its number of samples.
    tones: [(Option<Tones>, usize); 2],
    samples: u64,
    other_voice_samples: u64,
}

impl Report {
    pub fn new(format: Format, is_wanted: bool) -> Result<Self> {
        Ok(Self {
            samples_per_second: f64::from(format.rate) * format.channels as f64,
            meter: is_wanted.then(|| Meter::new(format, Mode::I)).transpose()?,
            loudness: None,
            pauses: [0.0; 2],
            clipping: Clipping::new(format),
            tones: Default::default(),
            samples: 0,
            other_voice_samples: 0,
        })
    }

    pub fn add(&mut self, piece: &Piece) -> Result<()> {
        let (Piece { before, after, is_spared, .. }, len) = (*piece, piece.after.len());
        self.samples += len as u64;
        self.other_voice_samples += if piece.removes_voice && !is_spared { len as u64 } else { 0 };
        self.add_tones(piece.tones.filter(|_| !is_spared), len);
        let Some(meter) = &mut self.meter else { return Ok(()) };
        self.clipping.add(before);
        let energies = || [energy(before), energy(after) / f64::from(piece.gain).powi(2)];
        let is_pause = !is_spared && piece.voice_probability < 0.5;
        let energies = is_pause.then(energies).filter(|both| both.iter().all(|it| it.is_finite()));
        energies.into_iter().flatten().zip(&mut self.pauses).for_each(|(now, all)| *all += now);
        meter.add(after)
    }

    fn add_tones(&mut self, tones: Option<Tones>, samples: usize) {
        // A motor's pitch wanders, and it is still the same stretch.
        let kinds = |tones: Option<Tones>| tones.map(|it| (it.mains_hz, it.other_hz.is_some()));
        let [now, longest] = &mut self.tones;
        *now = (tones, samples + if kinds(tones) == kinds(now.0) { now.1 } else { 0 });
        if tones.is_some() && now.1 > longest.1 {
            *longest = *now;
        }
    }

    pub fn other_voice_seconds(&self) -> f64 {
        self.other_voice_samples as f64 / self.samples_per_second
    }

    pub fn figures(&self) -> Option<Figures> {
        Some(Figures {
            seconds: self.samples as f64 / self.samples_per_second,
            noise_removed_db: 10.0 * (self.pauses[0] / self.pauses[1]).log10(),
            lufs: self.loudness.unwrap_or(self.meter.as_ref()?.lufs()),
            clipped_samples: Some(self.clipping.samples())
                .filter(|it| *it >= LEAST_CLIPPED)
                .unwrap_or(0),
            tones: self.tones[1].0,
            other_voice_seconds: self.other_voice_seconds(),
        })
    }
}

fn energy(samples: &[f32]) -> f64 {
    let mut lanes = [0.0; 16];
    for chunk in samples.as_chunks::<16>().0 {
        lanes.iter_mut().zip(chunk).for_each(|(lane, x)| *lane += x * x);
    }
    lanes.iter().sum::<f32>().into()
}
