//! The real program, with files and pipes. ffmpeg makes and reads the other formats.
#![cfg(target_os = "linux")]

mod clean;
mod config;
mod echo;
mod finishing;
mod formats;
mod intact;
mod kept;
mod levels;
mod nearest;
mod outputs;
mod presets;
mod recovery;
mod reports;
mod resuming;
mod series;
mod tables;
mod words;

use tdc_testkit::folder::{self, Folder};
use tdc_testkit::sound;

/// The program, with no ffmpeg to be found.
const ALONE: &str = "env PATH= $(which tdc-live)";

fn decoded(folder: &Folder, name: &str) -> Vec<f32> {
    let bytes = folder.run(&format!("ffmpeg -v error -i {name} -f f32le -")).stdout;
    bytes.as_chunks().0.iter().map(|sample| f32::from_le_bytes(*sample)).collect()
}

fn probe(folder: &Folder, name: &str, entries: &str) -> String {
    folder
        .ok(&format!("ffprobe -v error -show_entries stream={entries} -of csv=p=0 {name}"))
        .0
        .trim()
        .trim_end_matches(',')
        .into()
}

/// A folder that holds `in.wav`.
fn with_speech() -> Folder {
    let folder = Folder::new();
    folder.write_wav("in.wav", &sound::noisy_syllables(3));
    folder
}

/// The same, for tests of formats, with the quickest quality for files and pipes alike.
fn quick() -> Folder {
    let folder = with_speech();
    folder.write(".home/tdc-live/config.toml", "quality = \"fast\"");
    folder
}

#[test]
fn it_describes_itself() {
    let folder = Folder::new();
    assert_eq!(
        folder.ok("tdc-live --version").0,
        concat!("tdc-live ", env!("CARGO_PKG_VERSION"), "\n")
    );
    for command in ["", "clean", "series"] {
        assert!(folder.ok(&format!("tdc-live {command} --help")).0.contains("Examples:"));
    }
    assert!(
        folder.ok("source <(tdc-live completions bash) && complete -p tdc-live").0.contains("tdc")
    );
    let page = folder.ok("tdc-live man").0;
    assert!(
        page.contains(".TH") && page.contains("virtual\\-mic") && page.contains("paired\\-noise")
    );
}

#[test]
fn without_a_microphone_it_points_to_the_demo_and_leaves_no_file() {
    let folder = Folder::new();
    folder.refuses("tdc-live --record take.wav", &["no microphone", "--demo"]);
    folder.refuses("tdc-live --input nothing", &["nothing", "tdc-live devices"]);
    folder.refuses("tdc-live --demo --virtual-mic", &["PulseAudio or PipeWire"]);
    assert!(folder.names().is_empty() && folder.ok("tdc-live devices").0.contains("none found"));
}

#[test]
fn the_demo_records_without_a_sound_card_what_clean_would_give() {
    let folder = Folder::new();
    let (out, err) = folder.ok("tdc-live --demo --duration 2 --record take.wav");
    assert!(
        out.is_empty()
            && ["time 2.0 s", "noise removed", "delay", "dropouts 0"]
                .iter()
                .all(|word| err.contains(word)),
        "{err}"
    );
    folder.write("clip.wav", include_bytes!("../../assets/demo.wav"));
    folder.ok("tdc-live clean - cleaned.wav --quality high <clip.wav");
    let (take, cleaned) = (folder.read_wav("take.wav"), folder.read_wav("cleaned.wav"));
    assert!(take.len() == 96_000 && take[..94_000] == cleaned[..94_000]);
    assert!(sound::gain_db(&folder.read_wav("clip.wav"), &take, 0.1, 0.4) < -12.0);
    folder.refuses("tdc-live --demo --record take.wav", &["take.wav", "--force"]);
    folder.refuses("tdc-live --demo --record take.mp3", &[".wav", ".flac"]);
    folder.refuses("tdc-live --demo --noise take.wav --record take.wav --force", &["is an input"]);
}

#[test]
fn settings_too_heavy_for_real_time_are_reported_and_still_end() {
    let (_, err) =
        Folder::new().ok("timeout -k 30 60 tdc-live --demo --duration 8 --mu 0 --window 512");
    assert!(err.contains("cannot keep up") && err.contains("noise removed"), "{err}");
}

#[test]
fn a_full_disk_leaves_a_valid_recording_and_says_so() {
    let folder = Folder::new();
    folder.refuses(
        "ulimit -f 30; tdc-live --demo --record take.wav",
        &["recording stopped", "take.wav", "disk is full"],
    );
    let samples = folder.read_wav("take.wav").len();
    assert!(samples > 5_000 && folder.read("take.wav").len() == 44 + 2 * samples);
}

#[test]
fn a_flac_recording_outlives_a_full_disk_and_a_kill() {
    let folder = Folder::new();
    folder.ok("tdc-live --demo --duration 1.5s --record take.wav --bits 24");
    let whole = decoded(&folder, "take.wav");
    folder.refuses("ulimit -f 30; tdc-live --demo --record full.flac --bits 24", &["disk is full"]);
    let mut child =
        folder.command("exec tdc-live --demo --record killed.flac --bits 24 2>&-").spawn().unwrap();
    let len = || folder.path("killed.flac").metadata().map_or(0, |about| about.len());
    folder::wait_until("some is recorded", || len() > 20_000);
    child.kill().and_then(|()| child.wait()).unwrap();
    for name in ["full.flac", "killed.flac"] {
        assert_eq!(probe(&folder, name, "bits_per_raw_sample"), "24");
        let kept = decoded(&folder, name);
        assert!(kept.len() > 5_000 && kept[..5_000] == whole[..5_000], "{name}");
    }
    assert_eq!(folder.ok("ffmpeg -v error -i full.flac -f null -").1, "");
}

#[test]
fn a_file_in_place_of_a_command_is_pointed_to_clean() {
    let folder = Folder::new();
    folder.refuses("tdc-live noisy.flac out.wav", &["tdc-live clean noisy.flac out.wav"]);
    folder.refuses("tdc-live claen", &["similar", "clean"]);
}
