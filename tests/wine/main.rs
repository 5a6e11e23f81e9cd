//! The Windows build under Wine. `scripts/test-ports` builds it and runs these.
#![cfg(target_os = "linux")]

use tdc_testkit::folder;
use tdc_testkit::rig;
use tdc_testkit::sound;

use folder::{Folder, wait_until};
use rig::{Rig, Server};
use sound::*;

fn variable(name: &str) -> String {
    std::env::var(name).expect("scripts/test-ports sets it")
}

/// Keeps one Wine running, so that no command's output is held open by what Wine starts beside it.
struct Wine<'a>(&'a Folder);

impl<'a> Wine<'a> {
    /// `./wine` is then Wine, and `./tdc` the program under it.
    fn start(folder: &'a Folder) -> Self {
        let settings = ["WINEPREFIX", "WINEDEBUG", "WINEDLLOVERRIDES"]
            .map(|name| format!("export {name}='{}'\n", variable(name)))
            .concat();
        folder.write("wine", format!("#!/bin/sh\n{settings}exec \"${{PROGRAM:-wine}}\" \"$@\"\n"));
        folder.write("tdc", "#!/bin/sh\nexec ./wine tdc-live.exe \"$@\"\n");
        folder.ok(&format!("chmod +x wine tdc && cp '{}' tdc-live.exe", variable("TDC_WINDOWS")));
        folder.ok(
            "exec >/dev/null 2>&1; PROGRAM=wineserver ./wine --persistent=60 && ./wine wineboot",
        );
        Self(folder)
    }
}

impl Drop for Wine<'_> {
    fn drop(&mut self) {
        self.0.run("export PROGRAM=wineserver; ./wine --kill; ./wine --wait");
    }
}

/// Whether the two agree, as far as two systems' maths libraries do.
fn are_alike(folder: &Folder, one: &str, other: &str) -> bool {
    let (one, other) = (folder.read_wav(one), folder.read_wav(other));
    one.len() == other.len() && snr_db(&one, &other) > 35.0
}

#[test]
#[ignore = "scripts/test-ports runs it"]
fn files_pipes_patterns_and_names_outside_ascii_work() {
    let folder = Folder::new();
    let _wine = Wine::start(&folder);
    for name in ["in.wav", "söng 語.wav"] {
        folder.write_wav(name, &noisy_syllables(3));
    }
    folder.ok("./tdc clean '*.wav' --out-dir ünï && tdc-live clean in.wav linux.wav");
    assert!(
        are_alike(&folder, "ünï/söng 語.wav", "linux.wav")
            && are_alike(&folder, "ünï/in.wav", "linux.wav")
    );
    folder.ok("tdc-live clean - linux.wav --force <in.wav && cat in.wav | ./tdc clean - - | cat >piped.wav");
    folder.ok("./tdc clean - - <in.wav >redirected.wav");
    assert!(
        are_alike(&folder, "piped.wav", "linux.wav")
            && are_alike(&folder, "redirected.wav", "linux.wav")
    );

    folder.ok("ffmpeg -v error -i in.wav in.opus && ./tdc clean in.opus out.flac && ./tdc clean in.wav out.flac --force");
    folder.ok("ffmpeg -v error -i out.flac flac.wav");
    assert!(folder.read_wav("flac.wav") == folder.read_wav("ünï/in.wav"));
    folder.refuses("./tdc clean in.wav IN.WAV --force", &["is an input"]);
    folder.refuses("./wine cmd /c 'tdc-live.exe clean in.wav - >>in.wav'", &["is an input"]);
    folder.refuses("./tdc service install", &["only on Linux"]);
    assert!(folder.names().iter().all(|name| !name.ends_with(".part")));
}

#[test]
#[ignore = "scripts/test-ports runs it"]
fn a_config_saved_by_notepad_is_found_in_appdata() {
    let folder = Folder::new();
    let _wine = Wine::start(&folder);
    folder.write_wav("in.wav", &noisy_syllables(3));
    folder.ok("tdc-live clean in.wav linux.wav --estimator tracker --floor -6");
    let text = "\u{FEFF}estimator = \"tracker\"\r\nfloor = -6\r\n";
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (name, bytes) in [("config.toml", text.as_bytes()), ("config.toml.txt", &wide)] {
        folder.write(name, bytes);
        let line = format!(r"mkdir %APPDATA%\tdc-live & copy {name} %APPDATA%\tdc-live");
        folder.ok(&format!("./wine cmd /c '{line}'"));
        let outcome = folder.run("./tdc clean in.wav out.wav --force");
        folder.ok(r"./wine cmd /c 'rmdir /s /q %APPDATA%\tdc-live'");
        assert!(outcome.status.success() && are_alike(&folder, "out.wav", "linux.wav"), "{name}");
    }
}

#[test]
#[ignore = "scripts/test-ports runs it"]
fn it_cleans_a_microphone_answers_and_finishes_its_recording_on_ctrl_c() {
    let rig = Rig::new(Server::PulseAudio);
    let _wine = Wine::start(&rig);
    rig.refuses("./tdc status", &["no tdc-live is running"]);
    rig.ok("tmux new -d -x 100 -y 30 './tdc --quiet --record take.wav 2>log; echo $? >ended'");
    wait_until("it is at work", || rig.path("log").exists() && rig.log().contains("Ctrl-C stops"));
    rig.assert_cleaned(&rig.listen("room", "speaker.monitor"));
    rig.ok("./tdc set --mu 2 --mute on");
    let status: serde_json::Value = serde_json::from_str(&rig.ok("./tdc status --json").0).unwrap();
    assert!(status["settings"]["mu"] == 2.0 && status["settings"]["mute"] == true);

    rig.ok("tmux send-keys C-c");
    wait_until("it has ended", || rig.run("grep . ended").status.success());
    assert!(rig.read("ended") == b"0\n" && rig.log().contains("recorded"), "{}", rig.log());
    assert!(rig.read_wav("take.wav").len() > frames(4.0));
}

#[test]
#[ignore = "scripts/test-ports runs it"]
fn closing_the_console_finishes_the_recording() {
    let folder = Folder::new();
    let _wine = Wine::start(&folder);
    let (_, log) = folder.ok(
        "(until [ \"$(cat take.flac | wc -c)\" -gt 5000 ]; do sleep 0.1; done; touch close) >/dev/null 2>&1 &
         ./wine close-console 'tdc-live.exe --demo --duration 60 --output none --record take.flac'",
    );
    assert!(log.contains("recorded") && !log.contains("60.0 s"), "{log}");
    assert_eq!(folder.ok("ffmpeg -v error -i take.flac -f null -").1, "");
}

#[test]
#[ignore = "scripts/test-ports runs it"]
fn the_virtual_microphone_plays_into_a_cable_and_never_listens_to_it() {
    let rig = Rig::new(Server::PulseAudio);
    let _wine = Wine::start(&rig);
    rig.refuses("./tdc --virtual-mic", &["VB-CABLE"]);
    let named = |name: &str| format!(r#""'device.description=\"{name}\"'""#);
    let (input, output) = (named("CABLE Input"), named("CABLE Output"));
    rig.ok(&format!(
        "pactl load-module module-null-sink sink_name=cable norewinds=1 sink_properties={input}"
    ));
    rig.ok(&format!("pactl load-module module-remap-source source_name=end master=cable.monitor source_properties={output}"));
    rig.refuses("./tdc --virtual-mic --input 'CABLE Output'", &["its own input"]);
    let _program = rig.start("./tdc --virtual-mic", "log");
    rig.await_log("Ctrl-C stops", 1);
    rig.assert_cleaned(&rig.listen("room", "end"));
}
