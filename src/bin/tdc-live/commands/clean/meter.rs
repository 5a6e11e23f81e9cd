//! A meter of integrated loudness by ITU-R BS.1770, in constant memory.

use anyhow::Result;
use ebur128::{Channel, EbuR128, Mode};
use tdc_media::Format;

/// WAV's bits for the loudspeakers.
const LFE: u32 = 0x8;
const BACK: u32 = 0x30;
const SIDE: u32 = 0x600;

/// The standard's block, and its gate for silence.
const BLOCK_MS: u64 = 400;
const SILENT_LUFS: f64 = -70.0;

pub struct Meter {
    meter: EbuR128,
    samples: u64,
}

impl Meter {
    /// Channels with no loudspeaker count alike.
    pub fn new(Format { rate, channels, speakers, .. }: Format, also: Mode) -> Result<Self> {
        let mut meter = EbuR128::new(channels as u32, rate, Mode::I | Mode::HISTOGRAM | also)?;
        // Those from 60° to 120° weigh more. The back pair stands there unless there is a side pair.
        let surround = if speakers & SIDE == 0 { BACK } else { SIDE };
        let named = (0..32).map(|bit| speakers & 1 << bit).filter(|it| *it != 0 && channels > 2);
        let map = named.chain(std::iter::repeat(0)).take(channels).map(|speaker| match speaker {
            LFE => Channel::Unused,
            _ if speaker & surround != 0 => Channel::LeftSurround,
            _ => Channel::Center,
        });
        meter.set_channel_map(&map.collect::<Vec<_>>())?;
        Ok(Self { meter, samples: 0 })
    }

    pub fn add(&mut self, samples: &[f32]) -> Result<()> {
        self.samples += samples.len() as u64;
        Ok(self.meter.add_frames_f32(samples)?)
    }

    /// Minus infinity if it was all silence. What is shorter than a block is measured whole.
    pub fn lufs(&self) -> f64 {
        let ms = 1_000 * self.samples / u64::from(self.meter.channels() * self.meter.rate());
        let lufs = match ms {
            1..=BLOCK_MS => self.meter.loudness_window(ms as u32),
            _ => self.meter.loudness_global(),
        };
        lufs.ok().filter(|it| *it > SILENT_LUFS).unwrap_or(f64::NEG_INFINITY)
    }

    pub fn true_peak_db(&self) -> f64 {
        let peaks = (0..self.meter.channels()).flat_map(|channel| self.meter.true_peak(channel));
        20.0 * peaks.fold(0.0, f64::max).log10()
    }
}
