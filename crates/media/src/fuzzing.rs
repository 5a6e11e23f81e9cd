//! Feeds the same bytes to every parser that is our own. `scripts/fuzz` runs it.

use std::io::{Cursor, Read};

use crate::compressed::joined::Joined;
use crate::compressed::pages::Pages;
use crate::compressed::unfinished::Finished;
use crate::compressed::{mp4, sbr};
use crate::signature::Signature;
use crate::source::Source;
use crate::wav::{WavEncoder, WavReader};

/// Returns its frames, unless it fails or is too long to wait for.
fn drain(mut source: impl Source) -> Option<u64> {
    let (about, mut frames) = (source.about().clone(), 0);
    let _ = (about.tags.comments(), WavEncoder::new(about.format, &about.tags, None));
    // The denoiser refuses more channels before anything is read.
    while about.format.channels <= 64 && frames < 1 << 16 {
        let mut samples = Vec::new();
        if !source.read(&mut samples).ok()? {
            source.warning();
            return Some(frames);
        }
        assert_eq!(samples.len() % about.format.channels, 0);
        frames += (samples.len() / about.format.channels) as u64;
    }
    None
}

pub fn parse(bytes: &[u8]) {
    let file = || Cursor::new(bytes.to_vec());
    if let Ok(reader) = WavReader::of_file(file(), None) {
        let promised = reader.about().frames;
        assert!(promised.zip(drain(reader)).is_none_or(|(promised, read)| promised == read));
    }
    WavReader::of_pipe(file(), None).ok().and_then(drain);
    let (mut pages, mut good) = (Pages::new(Box::new(file())), Vec::new());
    pages.read_to_end(&mut good).expect("it is memory");
    assert!(bytes.starts_with(&good) || good.len() < bytes.len());
    mp4::is_cut(&mut file());
    for heard in mp4::edits(&mut file(), 1).into_iter().flatten() {
        assert!(heard.start >= 0.0 && heard.end >= heard.start);
    }
    if let Some(magic) = Joined::magic(Signature::of(bytes)) {
        let (mut joined, mut all) = (Joined::new(Box::new(file()), magic), Vec::new());
        while joined.read_to_end(&mut all).and_then(|_| joined.advance()).expect("it is memory") {}
        assert!(all == bytes || magic == b"ID3");
    }
    let finished = Finished::new(file()).and_then(|mut it| it.read_to_end(&mut Vec::new()));
    assert_eq!(finished.ok(), Some(bytes.len()));
    sbr::is_in([bytes].into_iter());
}
