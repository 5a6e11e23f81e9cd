//! Finds HE-AAC that is labelled as plain AAC, of which symphonia would play the lower half.
//!
//! Its upper band travels in a fill element, the last in each packet but for padding. A packet
//! cannot be walked from the front without decoding it, so the element is looked for from the back.

/// How many packets are judged. One in fifty of plain AAC looks like it by chance.
pub const PACKETS: usize = 12;
const FILL: u32 = 6;
const END: u32 = 7;

/// Whether a stream of this rate could be the lower half of one.
pub fn suits(rate: u32) -> bool {
    rate <= 32_000
}

pub fn is_in<'a>(packets: impl ExactSizeIterator<Item = &'a [u8]>) -> bool {
    let all = packets.len();
    let carries = |packet: &&[u8]| {
        let Some(last) = packet.iter().rposition(|byte| *byte != 0) else { return false };
        let end = (8 * last + 8 - packet[last].trailing_zeros() as usize).saturating_sub(3);
        bits(packet, end, 3) == END && ends_at(packet, end, 3)
    };
    let found = packets.filter(carries).count();
    found >= 3 && 2 * found > all
}

/// Whether the upper band's element ends at the bit `end`, or before at most `depth` of padding.
fn ends_at(packet: &[u8], end: usize, depth: u32) -> bool {
    let short = (0..15).map(|bytes| (bytes, 7, FILL << 4 | bytes));
    let long = (0..256).map(|extra| (14 + extra, 15, (FILL << 4 | 15) << 8 | extra));
    short.chain(long).any(|(bytes, head_len, head)| {
        let Some(start) = end.checked_sub(head_len + 8 * bytes as usize) else { return false };
        bits(packet, start, head_len) == head
            && match if bytes == 0 { 0 } else { bits(packet, start + head_len, 4) } {
                13 | 14 => true,
                0 | 1 => depth > 0 && ends_at(packet, start, depth - 1),
                _ => false,
            }
    })
}

fn bits(packet: &[u8], start: usize, count: usize) -> u32 {
    let bit = |at: usize| packet.get(at / 8).map_or(0, |byte| byte >> (7 - at % 8) & 1);
    (start..start + count).fold(0, |value, at| value << 1 | u32::from(bit(at)))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn packets(tail: &str) -> Vec<Vec<u8>> {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let packet = |_| {
            let mut bits: Vec<bool> =
                (0..random.random_range(300..2_000)).map(|_| random.random()).collect();
            bits.extend(tail.bytes().filter(|digit| *digit != b' ').map(|digit| digit == b'1'));
            bits.resize(bits.len().next_multiple_of(8), false);
            bits.chunks(8)
                .map(|bits| bits.iter().fold(0, |byte, bit| byte << 1 | u8::from(*bit)))
                .collect()
        };
        (0..PACKETS).map(packet).collect()
    }

    #[test]
    fn the_upper_band_is_found_before_any_padding_and_nowhere_else() {
        let (band, padding) = ("110 0010 1101 0110 10011010", "110 0001 0000 0000");
        for (tail, expected) in [
            (format!("{band} 111"), true),
            (format!("{band} {padding} 111"), true),
            (format!("{padding} 111"), false),
            ("111".into(), false),
        ] {
            assert_eq!(is_in(packets(&tail).iter().map(Vec::as_slice)), expected, "{tail}");
        }
    }
}
