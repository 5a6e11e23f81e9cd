//! RIFF's chunks, and the numbers that WAV gives its encodings.

pub const PCM: u16 = 1;
pub const FLOAT: u16 = 3;
pub const EXTENSIBLE: u16 = 0xFFFE;
/// In an extensible header, what follows the format's own tag.
pub const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xAA, 0, 0x38, 0x9B, 0x71];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Little,
    /// RIFX.
    Big,
}

impl Order {
    /// Of up to eight bytes.
    pub fn number(self, bytes: &[u8]) -> u64 {
        let append = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        match self {
            Self::Little => bytes.iter().rfold(0, append),
            Self::Big => bytes.iter().fold(0, append),
        }
    }

    /// The name and size of the chunk that these bytes open, if they do and it fits in `room`.
    pub fn chunk_at(self, bytes: &[u8], room: u64) -> Option<([u8; 4], u64)> {
        let (name, rest) = bytes.split_first_chunk::<4>()?;
        let size = self.number(rest.get(..4)?);
        let is_name = name.iter().all(|byte| byte.is_ascii_alphanumeric() || b" _-".contains(byte));
        (is_name && size < 1 << 28 && size + 8 <= room).then_some((*name, size))
    }
}

pub fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body, &[0][..body.len() % 2]].concat()
}
