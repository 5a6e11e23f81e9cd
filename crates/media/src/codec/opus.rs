//! Opus, with the header that RFC 7845 gives it.

use ropus::OpusMSDecoder;
use symphonia::core::audio::conv::ConvertibleSample;

use crate::format::{Encoding, Format};

const RATE: u32 = 48_000;
/// 120 ms.
const LONGEST_PACKET: usize = 5_760;
/// For three to eight channels: WAV's speakers, and where Opus keeps each.
const SURROUND: [(u32, &[usize]); 6] = [
    (0x7, &[0, 2, 1]),
    (0x33, &[0, 1, 2, 3]),
    (0x37, &[0, 2, 1, 3, 4]),
    (0x3F, &[0, 2, 1, 5, 3, 4]),
    (0x70F, &[0, 2, 1, 6, 5, 3, 4]),
    (0x63F, &[0, 2, 1, 7, 5, 6, 3, 4]),
];

pub struct Opus {
    decoder: OpusMSDecoder,
    pub format: Format,
    pub lead_in: u64,
    decoded: Vec<i16>,
}

impl Opus {
    pub fn new(header: &[u8]) -> Option<Self> {
        let (fixed, table) = header.strip_prefix(b"OpusHead")?.split_first_chunk::<11>()?;
        let [version, channels, lead_a, lead_b, .., gain_a, gain_b, family] = *fixed;
        // MP4 has the same fields as version 0, in the other order of bytes.
        let number = if version == 0 { u16::from_be_bytes } else { u16::from_le_bytes };
        let count = usize::from(channels);
        let (streams, pairs, mut mapping) = match (family, table) {
            (0, _) if (1..=2).contains(&count) => (1, channels - 1, [0, 1][..count].to_vec()),
            (1 | 2 | 255, [streams, pairs, rest @ ..]) => {
                (*streams, *pairs, rest.get(..count)?.to_vec())
            }
            _ => return None,
        };
        let surround = SURROUND.get(count.wrapping_sub(3)).filter(|_| family == 1);
        if let Some((_, order)) = surround {
            mapping = order.iter().map(|place| mapping[*place]).collect();
        }
        let mut decoder = OpusMSDecoder::new(
            RATE as i32,
            channels.into(),
            streams.into(),
            pairs.into(),
            &mapping,
        )
        .ok()?;
        decoder.set_gain((number([gain_a, gain_b]) as i16).into());
        let speakers = surround.map_or(0, |it| it.0);
        Some(Self {
            decoder,
            format: Format { rate: RATE, channels: count, encoding: Encoding::I16, speakers },
            lead_in: number([lead_a, lead_b]).into(),
            decoded: vec![0; LONGEST_PACKET * count],
        })
    }

    /// Appends a packet's samples. Returns false if it is damaged.
    pub fn decode<T: ConvertibleSample>(&mut self, packet: &[u8], samples: &mut Vec<T>) -> bool {
        if packet.is_empty() {
            return false;
        }
        let (len, most) = (packet.len() as i32, LONGEST_PACKET as i32);
        let Ok(frames) = self.decoder.decode(Some(packet), len, &mut self.decoded, most, false)
        else {
            return false;
        };
        let decoded = &self.decoded[..frames as usize * self.format.channels];
        samples.extend(decoded.iter().map(|sample| T::from_sample(*sample)));
        true
    }
}
