//! No header, guess or bad bit hides sound that a file holds, and what we lack goes through ffmpeg.

use crate::{ALONE, decoded, probe, quick};
use tdc_testkit::folder::Folder;
use tdc_testkit::sound::*;

/// It passes the sound on as it is.
const COPY: &str = "clean --estimator tracker --floor 0 --force";
/// An encoder's lead-in and padding, for each part of a file.
const SLACK: usize = 2 * 1_152;

fn ffmpeg(folder: &Folder, options: &str) {
    folder.ok(&format!("ffmpeg -v error -y -i in.wav {options}"));
}

#[test]
fn uncounted_streamed_and_joined_files_come_out_whole_and_unblamed() {
    let folder = quick();
    let len = folder.read_wav("in.wav").len();
    for options in [
        "one.mp3",
        "-af \"volume=0:enable='between(t,0.5,1.5)'\" -q:a 4 -f mp3 - >streamed.mp3",
        "one.flac",
        "-f flac - >streamed.flac",
        "-f caf - >streamed.caf",
        "-f aiff - >streamed.aiff",
        "-c:a libopus -f webm - >one.webm",
        "one.opus",
        "-c:a libvorbis one.ogg",
        "one.aac",
        "-metadata title=x one.wav",
        "-movflags frag_keyframe+empty_moov streamed.mp4",
    ] {
        ffmpeg(&folder, options);
    }
    let mut uncounted = folder.read("one.mp3");
    let counts = uncounted.windows(4).position(|it| it == b"Info").unwrap() + 8;
    uncounted[counts..counts + 8].fill(0);
    folder.write("uncounted.mp3", uncounted);
    // A picture is full of what looks like MP3 frames.
    ffmpeg(
        &folder,
        "-f lavfi -i nullsrc=s=200x200:d=0.04,geq=random\\(1\\)*255 -map 0 -map 1 -c:v png one-cover.mp3",
    );
    folder.ok("for one in one*; do cat $one $one >two${one#one}; done");

    for name in folder.names().into_iter().filter(|name| name != "in.wav") {
        let parts = if name.starts_with("two") { 2 } else { 1 };
        let said = folder.ok(&format!("{ALONE} {COPY} {name} out.wav")).1;
        assert!(said.lines().all(|line| line.contains("without its cover")), "{name}: {said}");
        let ours = folder.read_wav("out.wav").len();
        assert!((parts * len..=parts * (len + SLACK)).contains(&ours), "{name}: {ours}");
        assert!(ours + SLACK >= decoded(&folder, &name).len(), "{name}");
    }
}

#[test]
fn a_wav_whose_header_stopped_counting_is_read_to_its_end() {
    let folder = quick();
    let mut bytes = folder.read("in.wav");
    bytes[4..8].copy_from_slice(&10_036_u32.to_le_bytes());
    bytes[40..44].copy_from_slice(&10_000_u32.to_le_bytes());
    folder.write("crashed.wav", bytes);
    assert!(folder.ok("tdc-live clean crashed.wav out.wav").1.contains("too short a length"));
    assert_eq!(folder.read_wav("out.wav").len(), folder.read_wav("in.wav").len());
}

#[test]
fn a_bad_bit_leaves_silence_and_a_warning_and_shifts_nothing() {
    let folder = quick();
    folder.write_wav("in.wav", &noisy_syllables(8));
    for (options, name) in [
        ("", "a.flac"),
        ("-c:a libvorbis", "a.ogg"),
        ("", "a.opus"),
        ("-c:a flac", "a.oga"),
        ("-c:a flac", "a.mkv"),
    ] {
        ffmpeg(&folder, &format!("-fflags +bitexact {options} {name}"));
        folder.ok(&format!("{ALONE} {COPY} {name} good.wav"));
        let good = folder.read_wav("good.wav");
        for share in [0.35, 0.5] {
            let mut bytes = folder.read(name);
            let at = (share * bytes.len() as f64) as usize;
            bytes[at] ^= 0x10;
            folder.write("bad", bytes);
            assert!(
                folder.ok(&format!("{ALONE} {COPY} bad out.wav")).1.contains("silence"),
                "{name}"
            );
            let out = folder.read_wav("out.wav");
            assert_eq!(out.len(), good.len(), "{name}");
            assert!(snr_db(span(&good, 3.6, 4.5), span(&out, 3.6, 4.5)) > 30.0, "{name}");
        }
    }
}

#[test]
fn a_file_that_was_cut_gives_what_it_holds_with_a_warning() {
    let folder = quick();
    folder.write_wav("in.wav", &noisy_syllables(8));
    for name in ["a.flac", "a.mp3", "a.opus", "a.mkv", "a.aiff", "a.caf"] {
        ffmpeg(&folder, name);
        let bytes = folder.read(name);
        folder.write("cut", &bytes[..bytes.len() * 2 / 3]);
        assert!(
            folder.ok(&format!("{ALONE} {COPY} cut out.wav")).1.contains("cut short"),
            "{name}"
        );
        assert!(
            folder.read_wav("out.wav").len() + SLACK >= decoded(&folder, "cut").len(),
            "{name}"
        );
    }
}

#[test]
fn what_we_lack_goes_through_ffmpeg_or_is_named() {
    let folder = quick();
    ffmpeg(&folder, "-ar 44100 -ac 2 other.mp3 -ar 48000 first.mp3");
    folder.ok("cat first.mp3 other.mp3 >mixed.mp3");
    for (options, name, codec) in [
        ("-c:a libgsm_ms -ar 8000", "gsm.wav", "GSM"),
        ("-c:a libmp3lame -f wav", "mp3.wav", "MP3"),
        ("-c:a wmav2", "a.wma", "WMA"),
        ("-ac 6", "a.m4a", "5.1 AAC"),
        ("-c:a ac3", "a.mkv", "AC-3"),
        ("-c:a ac3", "a.mp4", "AC-3"),
        ("", "mixed.mp3", "change part-way"),
    ] {
        if !options.is_empty() {
            ffmpeg(&folder, &format!("{options} {name}"));
        }
        let message = folder.run(&format!("{ALONE} clean {name} refused.wav")).stderr;
        let message = String::from_utf8_lossy(&message);
        assert!(message.contains(codec) && message.contains("install ffmpeg"), "{message}");
        assert!(!message.contains("damaged") && !folder.path("refused.wav").exists(), "{message}");
        folder.ok(&format!("tdc-live {COPY} {name} out.wav"));
        let (ours, theirs) = (decoded(&folder, "out.wav"), decoded(&folder, name));
        assert!(ours.len() == theirs.len() && snr_db(&theirs, &ours) > 20.0, "{name}");
    }
    folder.ok(&format!("tdc-live {COPY} - out.wav <gsm.wav"));
    assert_eq!(folder.read_wav("out.wav").len(), decoded(&folder, "gsm.wav").len());
}

/// No encoder of HE-AAC is at hand, so plain AAC is given the element that marks it.
#[test]
fn he_aac_that_passes_for_plain_aac_is_not_played_at_half_its_band() {
    let folder = quick();
    ffmpeg(&folder, "-ar 24000 -fflags +bitexact plain.aac");
    let (plain, mut marked) = (folder.read("plain.aac"), Vec::new());
    let mut rest = &plain[..];
    while let [_, _, _, a, b, c, ..] = *rest {
        let len = usize::from(a & 3) << 11 | usize::from(b) << 3 | usize::from(c >> 5);
        let mut bits: String =
            rest.split_off(..len).unwrap().iter().map(|it| format!("{it:08b}")).collect();
        bits.truncate(bits.rfind('1').unwrap() - 2);
        bits += &["110", "0010", "1101", "000000000000", "111"].concat();
        bits += &"0".repeat(bits.len().next_multiple_of(8) - bits.len());
        bits.replace_range(30..43, &format!("{:013b}", bits.len() / 8));
        marked.extend(
            (0..bits.len() / 8).map(|at| u8::from_str_radix(&bits[8 * at..][..8], 2).unwrap()),
        );
    }
    folder.write("marked.aac", marked);
    folder.refuses(&format!("{ALONE} clean marked.aac out.wav"), &["HE-AAC", "ffmpeg"]);
    folder.ok(&format!("tdc-live {COPY} marked.aac out.wav && {ALONE} {COPY} plain.aac low.wav"));
    assert_eq!(
        ["out.wav", "low.wav"].map(|name| probe(&folder, name, "sample_rate")),
        ["48000", "24000"]
    );
}

#[test]
fn of_two_tracks_it_says_which_it_took_and_takes_the_one_asked_for() {
    let folder = quick();
    for name in ["two.mp4", "two.mkv", "two.ogg"] {
        ffmpeg(&folder, &format!("-f lavfi -i sine=d=1:r=8000 -map 1 -map 0 {name}"));
        let note = folder.ok(&format!("{ALONE} {COPY} {name} first.wav")).1;
        assert!(note.contains("track 1 of 2") && note.contains("--track"), "{note}");
        assert_eq!(folder.ok(&format!("{ALONE} {COPY} {name} second.wav --track 2")).1, "");
        assert_eq!(
            ["first.wav", "second.wav"].map(|it| probe(&folder, it, "sample_rate")),
            ["8000", "48000"]
        );
        folder.refuses(&format!("tdc-live clean {name} third.wav --track 3"), &["1 to 2"]);
    }
}

#[test]
fn each_page_that_an_ogg_pipe_loses_is_silence_in_its_place() {
    let folder = quick();
    ffmpeg(&folder, "-page_duration 500000 a.opus");
    folder.ok(&format!("{ALONE} {COPY} a.opus good.wav"));
    let (good, bytes) = (folder.read_wav("good.wav"), folder.read("a.opus"));
    let pages: Vec<_> = (0..bytes.len()).filter(|at| bytes[*at..].starts_with(b"OggS")).collect();
    assert!(pages.len() >= 6);
    // Two are headers, and nothing tells the length of the last.
    for (index, page) in pages.windows(2).enumerate().skip(2) {
        let mut bad = bytes.clone();
        bad[if index % 2 == 0 { page[0] } else { page[1] - 1 }] ^= 1;
        folder.write("bad", bad);
        let said = folder.ok(&format!("cat bad | {ALONE} {COPY} - out.wav")).1;
        let (out, start) = (folder.read_wav("out.wav"), (index - 2) as f32 * 0.5);
        assert!(said.contains("silence") && out.len() == good.len(), "{index}: {said}");
        assert_eq!(power(span(&out, start + 0.05, start + 0.45)), 0.0, "{index}");
    }
}

#[test]
fn fragments_that_are_cut_anywhere_get_a_warning_and_a_longer_picture_gets_none() {
    let folder = quick();
    ffmpeg(&folder, "-movflags empty_moov -frag_duration 500000 a.mp4");
    let bytes = folder.read("a.mp4");
    let last = |name: &[u8]| bytes.windows(4).rposition(|it| it == name).unwrap();
    for len in [last(b"moof") + 30, last(b"mdat") - 4, last(b"mdat") + 2, last(b"mdat") + 50] {
        folder.write("cut.mp4", &bytes[..len]);
        assert!(folder.ok(&format!("{ALONE} {COPY} cut.mp4 out.wav")).1.contains("cut short"));
    }
    assert!(folder.ok(&format!("tdc-live {COPY} cut.mp4 out.wav")).1.contains("ffmpeg finds"));
    ffmpeg(&folder, "-f lavfi -i testsrc=d=4:s=16x16:r=10 -c:v mjpeg -c:a flac film.mkv");
    assert_eq!(folder.ok(&format!("tdc-live {COPY} film.mkv out.wav")).1, "");
}

#[test]
fn an_end_that_ffmpeg_cannot_write_fails_the_run() {
    let folder = quick();
    ffmpeg(&folder, "-f lavfi -i testsrc=d=2:s=16x16:r=10 -c:v mjpeg film.mkv");
    for name in ["out.mp3", "out.m4a", "out.opus", "out.mkv", "out.mp4"] {
        let line = format!("ulimit -f 4; tdc-live {COPY} film.mkv {name}");
        folder.refuses(&line, &[name, "ffmpeg was stopped"]);
        assert!(!folder.path(name).exists());
    }
}
