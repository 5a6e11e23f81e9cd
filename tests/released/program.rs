//! The commands, flags and config file of 0.1.0.

use tdc_testkit::folder::Folder;
use tdc_testkit::sound::*;

const FILTER: &str = "--mu 0 --window 20 --warp 0.5 --floor -12 --dimension 4 --noise room.wav";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write_wav("in.wav", &noisy_syllables(1));
    folder.write_wav("room.wav", &hiss(1.0, 0.01, 7));
    folder.write("old.toml", include_str!("config-1.toml"));
    folder
}

#[test]
fn every_key_of_its_config_file_means_what_it_did() {
    let folder = folder();
    let same = "--mu 1 --window 30 --warp bark --floor -20 --noise none";
    let changed = "mu = 0\nwindow = 20\nwarp = 0.5\nfloor = -12\ndimension = 4\nnoise = 'room.wav'\n\
                   input = 'usb'\noutput = 'none'\nbuffer = 30";
    folder.write("changed.toml", changed);
    for (file, flags) in [("old.toml", same), ("changed.toml", FILTER)] {
        folder.ok(&format!("tdc-live clean in.wav a.wav --force --config {file}"));
        folder.ok(&format!("tdc-live clean in.wav b.wav --force {flags}"));
        assert!(folder.read("a.wav") == folder.read("b.wav"), "{file}");
    }
}

#[test]
fn every_command_takes_every_flag_that_it_did() {
    let folder = folder();
    let series = "series in.wav --column 1 --window 10 --force";
    for line in [
        &format!("--demo {FILTER} --record take.wav --output none --duration 0.1 --buffer 30"),
        "--demo --buffer auto --duration 1e-1 --config old.toml --force --quiet --record take.wav",
        &format!("clean in.wav out.wav --plot both.png -q {FILTER}"),
        "--mu 2 clean in.wav room.wav take.wav --out-dir out",
        "clean - - < in.wav > piped.wav",
        &format!("{series} --noise room.wav --mu 1 --surrogates 1 --plot a.svg -o a.txt"),
        &format!("{series} --paired-noise room.wav --output a.txt"),
        &format!("{series} --dimension 3"),
        &format!("{series} --dimension auto"),
        "devices",
        "man",
        "-V",
        "-h",
        "help clean",
    ] {
        folder.ok(&format!("tdc-live {line}"));
    }
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert!(folder.ok(&format!("tdc-live completions {shell}")).0.contains("virtual-mic"));
    }
    let take = hound::WavReader::open(folder.path("out/take.wav")).unwrap();
    assert_eq!(take.len() * 10, take.spec().sample_rate);
    folder.refuses("tdc-live --input usb --virtual-mic", &["no microphone matches"]);
}
