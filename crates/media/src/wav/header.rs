//! A WAV file's chunks, up to its first sample.

use std::io::{self, Read};

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::adpcm::Blocks;
use super::chunks::{EXTENSIBLE, FLOAT, Order, PCM};
use super::samples::Stored;
use super::tagging;
use crate::format::{Encoding, Format};
use crate::source::Lacking;
use crate::tags::Tags;

const MS_ADPCM: u16 = 2;
const A_LAW: u16 = 6;
const MU_LAW: u16 = 7;
const IMA_ADPCM: u16 = 0x11;

#[derive(Debug)]
pub struct Header {
    pub layout: Layout,
    /// Its length, which is where the samples start.
    pub len: u64,
    /// Their size in bytes, as the header claims it. `None` for a placeholder.
    pub data_len: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub format: Format,
    pub coding: Coding,
    pub order: Order,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coding {
    Plain(Stored),
    Adpcm(Blocks),
}

impl Layout {
    /// The fewest bytes that can be decoded alone.
    pub fn unit(&self) -> usize {
        match self.coding {
            Coding::Plain(stored) => self.format.channels * stored.width(),
            Coding::Adpcm(blocks) => blocks.len,
        }
    }
}

impl Header {
    /// Reads up to the first sample. No size in the file is trusted with an allocation.
    pub fn read(input: &mut impl Read, tags: &mut Tags) -> Result<Self> {
        let riff: [u8; 12] = bytes(input)?;
        ensure!(riff.ends_with(b"WAVE"), "it is not a WAV file");
        let order = if riff.starts_with(b"RIFX") { Order::Big } else { Order::Little };
        let (mut len, mut layout, mut long_len) = (12, None, None);
        loop {
            let [a, b, c, d, size @ ..]: [u8; 8] = bytes(input)?;
            let (name, size) = ([a, b, c, d], order.number(&size));
            len += 8;
            if &name == b"data" {
                let layout = layout.ok_or_else(|| Lacking("samples before their format".into()))?;
                let data_len = match long_len {
                    Some(len) => (len != u64::MAX).then_some(len),
                    None => (size != u64::from(u32::MAX)).then_some(size),
                };
                return Ok(Self { layout, len, data_len });
            }
            let (mut body, mut start) = (input.take(size), Vec::new());
            tagging::take(tags, name, &mut body, order)?;
            (&mut body).take(40).read_to_end(&mut start)?;
            body.set_limit(body.limit() + size % 2);
            io::copy(&mut body, &mut io::sink())?;
            ensure!(body.limit() == 0, cut_short());
            len += size + size % 2;
            match &name {
                b"fmt " => layout = Some(parse_format(&start, order)?),
                b"ds64" if !riff.starts_with(b"RIF") => {
                    long_len = start.get(8..16).map(|it| order.number(it))
                }
                _ => {}
            }
        }
    }
}

fn parse_format(chunk: &[u8], order: Order) -> Result<Layout> {
    let field = |at: usize, len: usize| {
        let bytes =
            chunk.get(at..at + len).context("its format chunk is too short: the file is damaged");
        bytes.map(|bytes| order.number(bytes))
    };
    let (channels, rate, unit, bits) =
        (field(2, 2)? as usize, field(4, 4)? as u32, field(12, 2)? as usize, field(14, 2)? as u32);
    let damaged = || {
        format!(
            "its header gives {channels} channels of {bits} bits at {rate} Hz: the file is damaged"
        )
    };
    ensure!(channels > 0 && rate > 0, damaged());
    let extensible = field(0, 2)? as u16 == EXTENSIBLE;
    let (tag, valid_bits, speakers) = if extensible {
        // RIFX writers differ on whether the tag is the first two bytes of four, or the last.
        (field(24, 2)?.max(field(26, 2)?), field(18, 2)? as u32, field(20, 4)? as u32)
    } else {
        (field(0, 2)?, bits, 0)
    };

    let plain = |stored| Coding::Plain(stored);
    let coding = match (tag as u16, bits) {
        (PCM | FLOAT, 0) => bail!(damaged()),
        (PCM, 24) if unit == 4 * channels && !extensible => plain(Stored::Low24),
        (PCM, 24) if unit == 4 * channels => plain(Stored::Linear(Encoding::I32)),
        (PCM, ..=32) => plain(Stored::Linear(Encoding::integer(bits))),
        (FLOAT, 32) => plain(Stored::Linear(Encoding::F32)),
        (FLOAT, 64) => plain(Stored::Linear(Encoding::F64)),
        (A_LAW, _) => plain(Stored::ALaw),
        (MU_LAW, _) => plain(Stored::MuLaw),
        (tag @ (MS_ADPCM | IMA_ADPCM), 4) if channels <= 2 && order == Order::Little => {
            Coding::Adpcm(Blocks::new(tag == IMA_ADPCM, unit, channels).with_context(damaged)?)
        }
        (tag, _) => bail!(Lacking(codec_name(tag, bits))),
    };
    let encoding = match coding {
        Coding::Plain(Stored::Linear(Encoding::I32)) if valid_bits == 24 => Encoding::I24,
        Coding::Plain(Stored::Linear(encoding)) => encoding,
        Coding::Plain(Stored::Low24) => Encoding::I24,
        _ => Encoding::I16,
    };
    Ok(Layout { format: Format { rate, channels, encoding, speakers }, coding, order })
}

fn codec_name(tag: u16, bits: u32) -> String {
    let name = match tag {
        PCM => return format!("{bits}-bit integer samples"),
        FLOAT => return format!("{bits}-bit float samples"),
        MS_ADPCM | IMA_ADPCM | 0x10 | 0x20 => "ADPCM of an uncommon kind",
        0x22 => "TrueSpeech",
        0x31 | 0x32 => "GSM",
        0x14 | 0x40 | 0x45 | 0x64 => "G.726",
        0x50 => "MP2",
        0x55 => "MP3 inside WAV",
        0x57 | 0x58 => "AMR",
        0x65 | 0x28F => "G.722",
        0xFF | 0x1600 | 0x1610 => "AAC inside WAV",
        0x160..=0x163 => "WMA",
        0x2000 => "AC-3",
        _ => return format!("the WAV encoding 0x{tag:04X}"),
    };
    name.into()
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
