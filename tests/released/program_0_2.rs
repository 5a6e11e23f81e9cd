//! The commands, flags, files and `status --json` of 0.2.0.

use serde_json::{Value, json};
use tdc_testkit::folder::{Folder, wait_until};
use tdc_testkit::sound::*;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write_wav("in.wav", &noisy_syllables(1));
    folder.write("old.toml", include_str!("config-0.2.0.toml"));
    folder
}

#[test]
fn its_config_file_means_what_it_did() {
    let folder = folder();
    folder.write("changed.toml", "estimator = 'tracker'\nfloor = 'auto'");
    for (file, flags) in [
        ("old.toml", "--mu 1 --window 30 --warp bark --floor auto --estimator auto --noise none"),
        ("changed.toml", "--estimator tracker --floor -20"),
    ] {
        folder.ok(&format!("tdc-live clean in.wav a.wav --force --config {file}"));
        folder.ok(&format!("tdc-live clean in.wav b.wav --force {flags}"));
        assert!(folder.read("a.wav") == folder.read("b.wav"), "{file}");
    }
}

#[test]
fn every_command_takes_every_flag_that_it_did() {
    let folder = folder();
    for line in [
        "--demo --wait --duration 100ms --record take.flac --bits 24 --estimator learned",
        "clean take.flac back.wav --track 1 --skip-existing",
        "clean in.wav --out-dir out --format flac",
        "clean in.wav --out-dir out --format same --skip-existing",
        "clean in.wav - --format flac > piped.flac",
        "service uninstall --force",
    ] {
        folder.ok(&format!("tdc-live {line}"));
    }
    for kind in ["mp3", "m4a", "opus", "ogg", "mp4", "mov", "mkv", "webm"] {
        folder.ok(&format!("tdc-live clean in.wav out.{kind}"));
    }
}

#[test]
fn its_service_unit_is_still_taken_for_ours() {
    let (folder, unit) = (folder(), ".home/systemd/user/tdc-live.service");
    folder.write(unit, include_str!("tdc-live-0.2.0.service"));
    folder.ok("env PATH= $(which tdc-live) service uninstall");
    assert!(!folder.path(unit).exists());
}

#[test]
fn status_has_every_field_that_it_did_and_set_every_flag() {
    let folder = folder();
    let mut program = folder.command("exec tdc-live --demo --duration 60 2>&-").spawn().unwrap();
    let pid = program.id();
    wait_until("it answers", || folder.run("tdc-live status").status.success());
    let (said, _) =
        folder.ok(&format!("tdc-live set --mu 2 --bypass toggle --mute on --pid {pid}"));
    let text = folder.ok(&format!("tdc-live status --json --pid {pid}")).0;
    program.kill().and_then(|()| program.wait()).unwrap();

    assert_eq!(said, "mu 2, bypass on, mute on\n");
    let status: Value = serde_json::from_str(&text).unwrap();
    let input = json!({"id": "demo", "name": "the demo clip", "present": true});
    let exact = json!({"pid": pid, "state": "cleaning", "input": input, "outputs": [],
        "virtual_mic": false, "listeners": null, "recording": null});
    let settings = json!({"mu": 2.0, "window": 30, "estimator": "learned", "floor_db": -30.0,
        "noise": "learning", "bypass": true, "mute": true});
    for (expected, found) in [(&exact, &status), (&settings, &status["settings"])] {
        for (name, value) in expected.as_object().unwrap() {
            assert_eq!(found.get(name), Some(value), "{name}");
        }
    }
    assert!(status["version"].is_string() && status["real_time_priority"].is_boolean());
    assert!(status["rate"].is_u64() && status["dropouts"].is_u64() && status["delay_ms"].is_f64());
    assert!(status.get("noise_removed_db").is_some_and(|it| it.is_null() || it.is_f64()));
}
