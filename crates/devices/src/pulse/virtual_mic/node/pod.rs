//! Values in SPA's POD format, which PipeWire takes in its protocol and in its library alike.

/// A value in SPA's POD format: its size, its type, and its bytes padded to a multiple of eight.
fn pod(kind: u32, bytes: &[u8]) -> Vec<u8> {
    let mut pod = [&(bytes.len() as u32).to_ne_bytes(), &kind.to_ne_bytes(), bytes].concat();
    pod.resize(pod.len().next_multiple_of(8), 0);
    pod
}

pub fn integer(value: u32) -> Vec<u8> {
    pod(4, &value.to_ne_bytes())
}

pub fn string(text: &str) -> Vec<u8> {
    pod(8, &[text.as_bytes(), &[0]].concat())
}

pub fn structure(fields: &[Vec<u8>]) -> Vec<u8> {
    pod(14, &fields.concat())
}

pub fn dictionary(pairs: &[(&str, &str)]) -> Vec<u8> {
    let words = pairs.iter().flat_map(|(key, value)| [string(key), string(value)]);
    structure(&[integer(pairs.len() as u32)].into_iter().chain(words).collect::<Vec<_>>())
}

/// The one format that a stream offers: mono floats at this rate.
pub fn mono_format(rate: u32) -> Vec<u8> {
    let words = |kind, words: &[u32]| {
        pod(kind, &words.iter().flat_map(|it| it.to_ne_bytes()).collect::<Vec<_>>())
    };
    let (id, ids) = (|value| words(3, &[value]), |value| words(13, &[4, 3, value]));
    // The keys and values are those of spa/param/format.h and spa/param/audio/raw.h.
    let properties = [
        (0x1, id(1)),          // media type: audio
        (0x2, id(1)),          // subtype: raw
        (0x1_0001, id(0x11B)), // format: F32_LE
        (0x1_0003, integer(rate)),
        (0x1_0004, integer(1)), // channels
        (0x1_0005, ids(2)),     // position: mono
    ];
    let (format_object, offered) = (0x4_0003, 3);
    let mut body = [format_object, offered].map(u32::to_ne_bytes).concat();
    for (key, value) in properties {
        body.extend([key, 0].map(u32::to_ne_bytes).concat().into_iter().chain(value));
    }
    pod(15, &body)
}
