//! A meter of integrated loudness by ITU-R BS.1770, in constant memory.

use anyhow::Result;
use ebur128::{Channel, EbuR128, Mode};
use tdc_media::Format;

/// WAV's bits for the loudspeakers.
const LFE: u32 = 0x8;
const BACK: u32 = 0x30;
const SIDE: u32 = 0x600;

/// Channels with no loudspeaker count alike.
pub fn meter(Format { rate, channels, speakers, .. }: Format, also: Mode) -> Result<EbuR128> {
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
    Ok(meter)
}

/// Minus infinity if it was all silence, or shorter than a block.
pub fn lufs(meter: &EbuR128) -> f64 {
    meter.loudness_global().unwrap_or(f64::NEG_INFINITY)
}
