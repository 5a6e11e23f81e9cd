//! A WAV file's chunks, up to its first sample.

use std::io::{self, Read};

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::format::{EXTENSIBLE, FLOAT, Format, PCM};
use super::samples::{Encoding, Stored};

const A_LAW: u16 = 6;
const MU_LAW: u16 = 7;
const CONVERT: &str = "convert it first, as with `ffmpeg -i IN OUT.wav`";

#[derive(Debug)]
pub struct Header {
    pub format: Format,
    pub stored: Stored,
    /// Where the samples start.
    pub data_start: u64,
    /// Their size in bytes, as the header claims it. `None` for a placeholder.
    pub data_len: Option<u64>,
    /// Where the header claims that the file ends.
    pub riff_end: u64,
}

pub fn is_wav(start: &[u8]) -> bool {
    [b"RIFF", b"RF64", b"BW64", b"RIFX"].iter().any(|magic| start.starts_with(*magic))
}

impl Header {
    /// Reads up to the first sample. No size in the file is trusted with an allocation.
    pub fn read(input: &mut impl Read) -> Result<Self> {
        let riff: [u8; 12] = bytes(input)?;
        ensure!(!riff.starts_with(b"RIFX"), "big-endian (RIFX) WAV is not supported; {CONVERT}");
        ensure!(is_wav(&riff) && riff.ends_with(b"WAVE"), "it is not a WAV file; {CONVERT}");
        let (mut position, mut layout, mut long_len) = (12, None, None);
        loop {
            let chunk: [u8; 8] = bytes(input)?;
            let size = number(&chunk[4..]);
            position += 8;
            if chunk.starts_with(b"data") {
                let (format, stored) = layout.with_context(|| {
                    format!("its audio comes before any format chunk; {CONVERT}")
                })?;
                let data_len = match long_len {
                    Some(len) => (len != u64::MAX).then_some(len),
                    None => (size != u64::from(u32::MAX)).then_some(size),
                };
                return Ok(Self {
                    format,
                    stored,
                    data_start: position,
                    data_len,
                    riff_end: number(&riff[4..8]) + 8,
                });
            }
            let mut body = input.take(size + size % 2);
            let mut start = Vec::new();
            (&mut body).take(size.min(40)).read_to_end(&mut start)?;
            io::copy(&mut body, &mut io::sink())?;
            ensure!(body.limit() == 0, cut_short());
            position += size + size % 2;
            match &chunk[..4] {
                b"fmt " => layout = Some(parse_format(&start)?),
                b"ds64" if !riff.starts_with(b"RIFF") => long_len = start.get(8..16).map(number),
                _ => {}
            }
        }
    }
}

fn parse_format(chunk: &[u8]) -> Result<(Format, Stored)> {
    let field = |at: usize, len: usize| {
        chunk
            .get(at..at + len)
            .map(number)
            .context("its format chunk is too short: the file is damaged")
    };
    let (channels, rate, frame_len, bits) =
        (field(2, 2)? as usize, field(4, 4)? as u32, field(12, 2)? as usize, field(14, 2)? as u32);
    ensure!(
        channels > 0 && rate > 0 && bits > 0,
        "its header gives {channels} channels of {bits} bits at {rate} Hz: the file is damaged"
    );
    let extensible = field(0, 2)? as u16 == EXTENSIBLE;
    let (tag, valid_bits, speakers) = if extensible {
        (field(24, 2)?, field(18, 2)? as u32, field(20, 4)? as u32)
    } else {
        (field(0, 2)?, bits, 0)
    };

    let stored = match (tag as u16, bits) {
        (PCM, 24) if frame_len == 4 * channels && !extensible => Stored::Low24,
        (PCM, 24) if frame_len == 4 * channels => Stored::Linear(Encoding::I32),
        (PCM, ..=32) => Stored::Linear(Encoding::integer(bits)),
        (FLOAT, 32) => Stored::Linear(Encoding::F32),
        (FLOAT, 64) => Stored::Linear(Encoding::F64),
        (A_LAW, _) => Stored::ALaw,
        (MU_LAW, _) => Stored::MuLaw,
        (PCM, _) => bail!("{bits}-bit integer samples are not supported, only 8 to 32; {CONVERT}"),
        (FLOAT, _) => {
            bail!("{bits}-bit float samples are not supported, only 32 and 64; {CONVERT}")
        }
        _ => bail!("its WAV encoding (0x{tag:04X}) is not PCM, float, A-law or µ-law; {CONVERT}"),
    };
    let encoding = match stored {
        Stored::Linear(Encoding::I32) if valid_bits == 24 => Encoding::I24,
        Stored::Linear(encoding) => encoding,
        Stored::Low24 => Encoding::I24,
        Stored::ALaw | Stored::MuLaw => Encoding::I16,
    };
    Ok((Format { rate, channels, encoding, speakers }, stored))
}

fn bytes<const N: usize>(input: &mut impl Read) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    match input.read_exact(&mut bytes) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(cut_short()),
        other => Ok(other.map(|()| bytes)?),
    }
}

fn cut_short() -> anyhow::Error {
    anyhow!("the file ends inside its WAV header, before any audio; look for a whole copy")
}

/// A little-endian number of up to eight bytes.
pub fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, byte| value << 8 | u64::from(*byte))
}
