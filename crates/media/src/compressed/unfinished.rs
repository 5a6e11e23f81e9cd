//! CAF and AIFF that were cut, or whose recorder never filled in the sizes, which symphonia needs.
//!
//! ffmpeg is no help: it refuses an AIFF with no size, and says nothing of a cut.

use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::MediaSource;

/// Places, and the bytes that belong there.
type Sizes = Vec<(u64, Vec<u8>)>;

/// A file as it would read had it been finished.
pub struct Finished<F> {
    file: F,
    len: u64,
    sizes: Sizes,
    /// Its header did give a size, and the file ends before that.
    pub is_cut: bool,
}

impl<F: Read + Seek> Finished<F> {
    pub fn new(mut file: F) -> io::Result<Self> {
        let len = file.seek(SeekFrom::End(0))?;
        let (sizes, is_cut) = sizes(&mut file, len).unwrap_or_default();
        file.rewind()?;
        Ok(Self { file, len, sizes, is_cut })
    }
}

fn sizes(file: &mut (impl Read + Seek), len: u64) -> Option<(Sizes, bool)> {
    let mut head = |at: u64, width: usize| {
        let (mut name, mut size) = ([0; 4], [0; 8]);
        file.seek(SeekFrom::Start(at)).ok()?;
        file.read_exact(&mut name).and_then(|()| file.read_exact(&mut size[8 - width..])).ok()?;
        Some((name, u64::from_be_bytes(size)))
    };
    let (mut at, width, sound) = match &head(0, 4)?.0 {
        b"caff" => (8, 8, b"data"),
        b"FORM" => (12, 4, b"SSND"),
        _ => return None,
    };
    let rest = |at: u64| {
        Some((at, len.checked_sub(at + width as u64)?.to_be_bytes()[8 - width..].to_vec()))
    };
    for _ in 0..64 {
        let ((name, size), body) = (head(at, width)?, at + 4 + width as u64);
        let is_aiff = width == 4;
        if name == *sound {
            let is_wrong = size == 0 || size > len - body;
            // A recorder that cannot know the size writes nothing, or about the most there can be.
            let is_placeholder = size == 0 || size >> (8 * width - 8) >= 0x7F;
            let places = [at + 4, 4].into_iter().take(1 + usize::from(is_aiff));
            let sizes = places.map(rest).collect::<Option<_>>().filter(|_| is_wrong)?;
            return Some((sizes, !is_placeholder));
        }
        at = body.checked_add(size)?.checked_add(size % 2 * u64::from(is_aiff))?;
    }
    None
}

impl<F: Read + Seek> Read for Finished<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (start, count) = (self.file.stream_position()?, self.file.read(buffer)?);
        for (at, byte) in self.sizes.iter().flat_map(|(at, bytes)| (*at..).zip(bytes)) {
            if (start..start + count as u64).contains(&at) {
                buffer[(at - start) as usize] = *byte;
            }
        }
        Ok(count)
    }
}

impl<F: Seek> Seek for Finished<F> {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        self.file.seek(place)
    }
}

impl<F: Read + Seek + Send + Sync> MediaSource for Finished<F> {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.len)
    }
}
