//! One file or pipe through the denoiser, in constant memory.

use std::fs::File;
use std::io::IsTerminal;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use tdc_live::Denoiser;

use crate::commands::room::Room;
use crate::media::destination::{Destinations, require_extension};
use crate::media::spectrogram::Spectrogram;
use crate::media::wav::WavWriter;
use crate::media::{Reader, plot};

pub struct Cleaner {
    pub room: Room,
    pub destinations: Destinations,
}

impl Cleaner {
    /// Returns a warning about the input, if there is one. `progress` is told the share done.
    pub fn clean(
        &self,
        input: &Path,
        output: &Path,
        picture: Option<&Path>,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Option<String>> {
        for (path, extension) in
            [(Some(output).filter(|path| *path != "-"), "wav"), (picture, "png")]
        {
            if let Some(path) = path {
                require_extension(path, extension)?;
                self.destinations.check(path)?;
            }
        }
        let name = if input == "-" { "standard input".into() } else { input.display().to_string() };
        let unreadable = || format!("cannot read {name}");
        let mut reader = Reader::open(input).with_context(unreadable)?;
        let format = reader.format();
        let denoiser = self
            .room
            .denoiser(format.rate, format.channels)
            .with_context(|| format!("cannot clean {name}"))?;

        let draft = (output != "-").then(|| self.destinations.draft(output)).transpose()?;
        let (file, can_rewind) = match &draft {
            Some(draft) => (draft.file().try_clone()?, true),
            None => self.destinations.standard_output()?,
        };
        ensure!(
            !file.is_terminal(),
            "audio does not belong on a terminal; pipe it to a player, or name a .wav file"
        );
        let unwritable = || format!("cannot write {} (is the disk full?)", output.display());
        let picture = picture.map(|path| self.destinations.draft(path)).transpose()?;
        let mut pass = Pass {
            late: denoiser.latency() * format.channels,
            denoiser,
            writer: WavWriter::new(file, format, reader.exact_frames()).with_context(unwritable)?,
            spectrograms: picture.as_ref().map(|_| [(); 2].map(|()| Spectrogram::new(format))),
        };

        let (mut samples, mut done) = (Vec::new(), 0);
        while reader.read(&mut samples).with_context(unreadable)? {
            if let Some([before, _]) = &mut pass.spectrograms {
                before.add(&samples);
            }
            pass.feed(&mut samples).with_context(unwritable)?;
            done += (samples.len() / format.channels) as u64;
            progress(reader.likely_frames().map_or(0.0, |frames| done as f64 / frames as f64));
        }
        pass.feed(&mut vec![0.0; pass.denoiser.latency() * format.channels])
            .with_context(unwritable)?;
        if can_rewind {
            pass.writer.finish().with_context(unwritable)?;
        }
        if let Some((picture, spectrograms)) = picture.as_ref().zip(pass.spectrograms) {
            plot::spectrograms(&spectrograms, picture.file())
                .context("cannot draw the spectrograms")?;
        }
        draft.into_iter().chain(picture).try_for_each(|draft| draft.publish())?;
        Ok(reader.warning().map(|warning| format!("warning: {name}: {warning}")))
    }
}

/// The denoiser with its delay taken out.
struct Pass {
    denoiser: Denoiser,
    /// Samples still to come out before the first real one.
    late: usize,
    writer: WavWriter<File>,
    spectrograms: Option<[Spectrogram; 2]>,
}

impl Pass {
    fn feed(&mut self, samples: &mut [f32]) -> std::io::Result<()> {
        self.denoiser.process(samples);
        let early = self.late.min(samples.len());
        self.late -= early;
        if let Some([_, after]) = &mut self.spectrograms {
            after.add(&samples[early..]);
        }
        self.writer.write(&samples[early..])
    }
}
