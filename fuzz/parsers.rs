//! Feeds the same bytes to every parser that is our own. `scripts/fuzz` runs it.
#![no_main]

#[path = "../src/bin/tdc-live/media"]
#[allow(dead_code, unused_imports, reason = "only the reading half is fuzzed")]
mod media {
    pub mod columns;
    pub mod edit_list;
    pub mod text;
    pub mod wav;
}

use media::columns::{self, Choice};
use media::wav::WavReader;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for file_len in [None, Some(bytes.len() as u64)] {
        let Ok(mut reader) = WavReader::new(bytes, file_len) else { continue };
        let mut samples = Vec::<f32>::new();
        while reader.read(&mut samples).expect("memory cannot fail to be read") {}
        let (channels, _) = (reader.format().channels, reader.warning());
        assert!(samples.len() % channels == 0 && samples.len() <= bytes.len());
        assert!(file_len.is_none() || reader.frames() == Some((samples.len() / channels) as u64));
    }
    for edit in media::edit_list::read(&mut std::io::Cursor::new(bytes)) {
        assert!(edit.heard.start >= 0.0 && edit.heard.end >= edit.heard.start);
    }
    for choice in [Choice::Only, Choice::Named("2"), Choice::OnlyOr("volts")] {
        if let Ok((values, _)) = columns::read(bytes, choice) {
            assert!(!values.is_empty() && values.iter().all(|value| value.is_finite()));
        }
    }
});
