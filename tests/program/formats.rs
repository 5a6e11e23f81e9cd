//! The files that people have.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{ALONE, decoded, probe, quick};
use tdc_testkit::sound::*;

/// ffmpeg's options, the file's name, and the encoding that the output is to have.
const FORMATS: [(&str, &str, &str); 29] = [
    ("-c:a pcm_u8", "u8.wav", "pcm_u8"),
    ("-c:a pcm_s24le -ac 2 -ar 44100", "s24.wav", "pcm_s24le"),
    ("-c:a pcm_s32le", "s32.wav", "pcm_s32le"),
    ("-c:a pcm_f32le -ac 6", "f32.wav", "pcm_f32le"),
    ("-c:a pcm_f64le", "f64.wav", "pcm_f64le"),
    ("-c:a pcm_alaw -ar 8000", "alaw.wav", "pcm_s16le"),
    ("-c:a pcm_mulaw -ar 8000", "mulaw.wav", "pcm_s16le"),
    ("-write_bext 1", "bwf.wav", "pcm_s16le"),
    ("-rf64 always", "rf64.wav", "pcm_s16le"),
    ("-ac 2", "16.flac", "pcm_s16le"),
    ("-sample_fmt s32", "24.flac", "pcm_s24le"),
    ("-ac 2", "lossy.mp3", "pcm_s16le"),
    ("-ar 44100", "aac.m4a", "pcm_s16le"),
    ("-c:a alac", "alac.m4a", "pcm_s16le"),
    ("-c:a libvorbis", "vorbis.ogg", "pcm_s16le"),
    ("", "16.aiff", "pcm_s16le"),
    ("-c:a pcm_s24be", "24.aiff", "pcm_s24le"),
    ("-c:a libopus -ac 2", "message.opus", "pcm_s16le"),
    ("-c:a libopus -ac 6", "surround.opus", "pcm_s16le"),
    ("-c:a libopus", "browser.webm", "pcm_s16le"),
    ("-c:a flac", "flac.mkv", "pcm_s16le"),
    ("-c:a aac", "aac.mkv", "pcm_s16le"),
    ("-c:a pcm_s24le", "pcm.mkv", "pcm_s24le"),
    ("-c:a pcm_s16be", "memo.caf", "pcm_s16le"),
    ("-c:a alac", "alac.caf", "pcm_s16le"),
    ("-c:a adpcm_ima_wav -ar 16000", "ima.wav", "pcm_s16le"),
    ("-c:a adpcm_ms -ac 2", "ms.wav", "pcm_s16le"),
    ("-c:a flac", "flac.oga", "pcm_s16le"),
    ("-f flac", "misnamed.wav", "pcm_s16le"),
];

#[test]
fn each_format_is_read_as_ffmpeg_reads_it_and_keeps_its_shape() {
    let folder = quick();
    for (options, name, encoding) in FORMATS {
        folder.ok(&format!("ffmpeg -v error -i in.wav {options} {name}"));
        assert_eq!(
            folder.ok(&format!("{ALONE} clean {name} out.wav --force --estimator tracker")).1,
            "",
            "{name}"
        );
        folder.ok(&format!("ffmpeg -v error -y -i {name} -c:a pcm_f32le plain.wav && tdc-live clean plain.wav expected.wav --force --estimator tracker"));
        assert_eq!(probe(&folder, "out.wav", "codec_name"), encoding, "{name}");
        assert_eq!(
            probe(&folder, "out.wav", "sample_rate,channels"),
            probe(&folder, name, "sample_rate,channels")
        );
        let (mut ours, mut expected) =
            (decoded(&folder, "out.wav"), decoded(&folder, "expected.wav"));
        if name == "aac.m4a" {
            // ffmpeg keeps the encoder's padding at the end.
            assert_eq!(ours.len(), 2 * 44_100);
            expected.truncate(ours.len());
        }
        if name == "browser.webm" {
            // And here we keep it.
            assert!(ours.len() < expected.len() + 960);
            ours.truncate(expected.len());
        }
        assert_eq!(ours.len(), expected.len(), "{name}");
        assert!(
            snr_db(&expected, &ours)
                > if encoding == "pcm_u8" || options.contains("opus") { 25.0 } else { 55.0 },
            "{name}"
        );
    }
}

#[test]
fn big_endian_wav_is_read() {
    let folder = quick();
    let mut bytes = folder.read("in.wav");
    bytes[3] = b'X';
    for (at, len) in
        [(4, 4), (16, 4), (20, 2), (22, 2), (24, 4), (28, 4), (32, 2), (34, 2), (40, 4)]
    {
        bytes[at..at + len].reverse();
    }
    bytes[44..].chunks_mut(2).for_each(<[u8]>::reverse);
    folder.write("big.wav", bytes);
    folder.ok(&format!("{ALONE} clean big.wav out.wav && tdc-live clean in.wav expected.wav"));
    assert!(folder.read("out.wav") == folder.read("expected.wav"));
}

#[test]
fn a_wrong_length_or_a_cut_yields_all_the_audio_with_a_warning() {
    let folder = quick();
    let (whole, len) = (folder.read("in.wav"), folder.read_wav("in.wav").len());
    let with_sizes = |size: u32| {
        [&whole[..4], &size.to_le_bytes(), &whole[8..40], &size.to_le_bytes(), &whole[44..]]
            .concat()
    };
    for (bytes, expected) in
        [(with_sizes(0), len), (with_sizes(u32::MAX), len), (whole[..44 + 2_001].to_vec(), 1_000)]
    {
        folder.write("odd.wav", bytes);
        for line in
            ["tdc-live clean odd.wav out.wav --force", "tdc-live clean - out.wav --force < odd.wav"]
        {
            assert!(folder.ok(line).1.starts_with("warning"));
            assert_eq!(folder.read_wav("out.wav").len(), expected);
        }
    }
}

#[test]
fn tags_after_the_audio_are_not_audio() {
    let folder = quick();
    for len in [0, 100] {
        folder.write_wav("in.wav", &hiss(0.1, 0.1, 1)[..len]);
        let mut bytes = [&folder.read("in.wav")[..], b"LIST\x04\0\0\0INFO"].concat();
        let riff_len = bytes.len() as u32 - 8;
        bytes[4..8].copy_from_slice(&riff_len.to_le_bytes());
        folder.write("in.wav", bytes);
        assert_eq!(folder.ok("tdc-live clean in.wav out.wav --force").1, "");
        assert_eq!(folder.read_wav("out.wav").len(), len);
    }
}

#[test]
fn what_is_past_a_limit_is_refused_at_once_under_a_memory_cap() {
    let folder = quick();
    let whole = folder.read("in.wav");
    let patched =
        |at: usize, bytes: &[u8]| [&whole[..at], bytes, &whole[at + bytes.len()..]].concat();
    let cases = [
        (patched(24, &u32::MAX.to_le_bytes()), "768000"),
        (patched(24, &1_234_u32.to_le_bytes()), "4000"),
        (patched(22, &u16::MAX.to_le_bytes()), "1 to 64"),
        (patched(22, &[0, 0]), "0 channels"),
        (patched(34, &[64, 0]), "64-bit integer"),
        (patched(20, &[0x34, 0x12]), "encoding 0x1234"),
        (patched(16, &u32::MAX.to_le_bytes()), "header"),
        (whole[..30].to_vec(), "header"),
        (Vec::new(), "empty"),
        (b"just some words".to_vec(), "not WAV"),
    ];
    for (bytes, cause) in cases {
        folder.write("odd.wav", bytes);
        folder.refuses(
            &format!("ulimit -v 262144; {ALONE} clean odd.wav out.wav"),
            &["odd.wav", cause],
        );
    }
    folder.refuses(
        "ulimit -v 262144; tdc-live clean in.wav out.wav --window 1000000000",
        &["window", "512"],
    );
    folder.refuses("ulimit -v 262144; tdc-live clean in.wav out.wav --config /dev/zero", &["1 MB"]);
    assert_eq!(folder.names(), ["in.wav", "odd.wav"]);
    folder.write(
        "odd.wav",
        patched(22, &[&64_u16.to_le_bytes()[..], &768_000_u32.to_le_bytes()].concat()),
    );
    folder.ok("ulimit -v 262144; tdc-live clean odd.wav out.wav --window 512 && tdc-live clean in.wav zero.wav --mu 0");
}

#[test]
fn damaged_files_of_every_format_are_cleaned_or_refused() {
    let (folder, mut random) = (quick(), ChaCha8Rng::seed_from_u64(1));
    folder.write_wav("in.wav", &hiss(0.2, 0.1, 1));
    for (options, name, _) in FORMATS {
        folder.ok(&format!("ffmpeg -v error -i in.wav -fflags +bitexact {options} {name}"));
        for round in 0..6 {
            let mut bytes = folder.read(name);
            for _ in 0..3 {
                let at = random.random_range(0..if round % 2 == 0 { 80 } else { bytes.len() });
                bytes[at] = random.random();
            }
            bytes.truncate(if round % 3 == 0 {
                random.random_range(0..bytes.len())
            } else {
                usize::MAX
            });
            folder.write("damaged", bytes);
            let output = folder.run(&format!("timeout 40 {ALONE} clean damaged out.wav --force"));
            let message = String::from_utf8_lossy(&output.stderr);
            assert!(
                matches!(output.status.code(), Some(0 | 1)) && !message.contains("panicked"),
                "{name}: {message}"
            );
        }
    }
}

#[test]
fn a_wavs_tag_that_is_not_utf8_stays_in_a_wav_and_is_named_elsewhere() {
    let folder = quick();
    folder.write_wav("in.wav", &hiss(0.1, 0.1, 1));
    let title = b"INAM\x06\0\0\0caf\xE9s\0";
    let list = [&b"LIST\x1E\0\0\0INFO"[..], title, b"IART\x04\0\0\0Ann\0"].concat();
    folder.write("in.wav", [folder.read("in.wav"), list.clone()].concat());
    assert_eq!(folder.ok("tdc-live clean in.wav out.wav").1, "");
    assert!(folder.read("out.wav").windows(list.len()).any(|it| it == list));
    assert!(folder.ok("tdc-live clean in.wav out.flac").1.contains("\"title\" is not UTF-8"));
    assert!(folder.read("out.flac").windows(10).any(|it| it == b"ARTIST=Ann"));
}

#[test]
fn an_oggs_tags_and_chapters_reach_a_flac_whoever_decodes_it() {
    let folder = quick();
    let tags =
        "-t 1 -metadata title=Talk -metadata CHAPTER000=00:00:00.500 -metadata CHAPTER000NAME=End";
    folder.ok(&format!(
        "ffmpeg -v error -i in.wav {tags} a.opus {tags} -ac 4 -c:a libvorbis four.ogg"
    ));
    let listing = |name| {
        let entries = "chapter=start_time:chapter_tags:format_tags";
        folder.ok(&format!("ffprobe -v error -show_entries {entries} -of csv=p=0 {name}")).0
    };
    assert_eq!(folder.ok(&format!("{ALONE} clean a.opus a.flac")).1, "");
    assert_eq!(listing("a.flac"), "0.500000,End\nTalk\n");
    folder.ok("tdc-live clean four.ogg four.flac");
    assert!(listing("four.flac").contains("Talk"));
}
