//! What `set` changes during a call, and what of it is there at the next start.

use tdc_testkit::folder::wait_until;
use tdc_testkit::rig::{Rig, Server, on_both_servers};

use crate::assert_has;

const FILE: &str = ".home/.local/state/tdc-live/settings.toml";

fn anything_changes_during_a_call(server: Server) {
    let rig = Rig::new(server);
    rig.add_sink("booth", "");
    rig.ok("pactl load-module module-remap-source source_name=headset master=booth.monitor source_properties=device.description=Headset");
    rig.set_default("source", "mic");
    let _program = rig.denoise("--virtual-mic --virtual-speaker --estimator tracker");
    let _call = rig.start("parec -d tdc_live --client-name=Call > /dev/null", "call.log");
    wait_until("it is heard", || rig.status()["listener_names"][0] == "Call");
    rig.refuses("tdc-live set --voices nearest --mu 3", &["tracker", "nearest"]);
    rig.refuses("tdc-live set --input nowhere --mu 3", &["nowhere"]);
    rig.refuses("tdc-live set --input tdc_live", &["own input"]);
    assert_has(&rig, "settings", &[("mu", 1.0.into()), ("quality", "fast".into())]);

    rig.ok("tdc-live set --estimator auto --voices nearest --input heads");
    assert_has(&rig, "settings", &[("voices", "nearest".into()), ("quality", "high".into())]);
    rig.ok("tdc-live set --quality best --voices all; tdc-live set --speaker --mu 2 --estimator auto --quality fast");
    assert_has(&rig, "settings", &[("mu", 1.0.into()), ("window", 160.into())]);
    assert_has(&rig, "speaker_settings", &[("mu", 2.0.into()), ("estimator", "learned".into())]);
    wait_until("best is in", || rig.status()["delay_ms"].as_f64() > Some(60.0));
    rig.assert_cleaned(&rig.listen("booth", "tdc_live"));
    assert_eq!(rig.status()["input"]["id"], "headset");
}

fn a_microphone_that_is_away_is_named_and_its_twin_is_not_taken_for_it(server: Server) {
    let rig = Rig::new(server);
    let plug = |id: &str| {
        rig.ok(&format!("pactl load-module module-remap-source source_name={id} master=room.monitor source_properties=device.description=Studio"));
        rig.set_default("source", "mic");
    };
    ["usb.stereo", "usb.stereo.2", "other-usb.stereo"].into_iter().for_each(plug);
    let await_input = |is_present: bool| {
        let input = serde_json::json!({"id": "usb.stereo", "name": "microphone \"Studio\"", "present": is_present});
        wait_until(&input.to_string(), || {
            rig.status()["state"] == "asleep" && rig.status()["input"] == input
        });
    };
    let program = rig.denoise("--virtual-mic");
    rig.ok("tdc-live set --input usb.stereo");
    await_input(true);
    rig.unload("'source_name=usb.stereo master'");
    await_input(false);
    program.stop("TERM");

    let program = rig.denoise("--virtual-mic");
    await_input(false);
    rig.unload("source_name=other-usb.stereo");
    rig.refuses("tdc-live set --input usb.stereo", &["no microphone matches"]);
    plug("usb.stereo");
    await_input(true);
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
    assert!(program.stop("TERM").success());
}

on_both_servers!(
    anything_changes_during_a_call,
    a_microphone_that_is_away_is_named_and_its_twin_is_not_taken_for_it
);

#[test]
fn it_lies_under_the_flags_and_over_the_config_until_it_is_reset() {
    let rig = Rig::new(Server::PulseAudio);
    let config = "mu = 3\ngain = 2\nfloor = -40";
    rig.write(".home/tdc-live/config.toml", config);
    let program = rig.denoise("--virtual-mic --virtual-speaker");
    rig.ok("tdc-live set --mu 2 --gain 6 --agc toggle --bypass on; tdc-live set --speaker --quality fast");
    program.stop("KILL");

    let program = rig.denoise("--virtual-mic --virtual-speaker --gain 4");
    let own = [
        ("mu", 2.0.into()),
        ("gain_db", 4.0.into()),
        ("floor_db", (-40.0).into()),
        ("agc", true.into()),
        ("bypass", false.into()),
    ];
    assert_has(&rig, "settings", &own);
    assert_has(&rig, "speaker_settings", &[("mu", 3.0.into()), ("quality", "fast".into())]);
    assert!(rig.ok("tdc-live status").0.contains("remembered     agc, mu, speaker.quality\n"));
    let cleaned = || rig.run("tdc-live clean speech.wav - --quality fast").stdout;
    let before = cleaned();
    let kept = rig.read(FILE);
    rig.refuses("tdc-live set --reset --input nowhere", &["nowhere"]);
    assert!(rig.read(FILE) == kept);
    assert_has(&rig, "speaker_settings", &[("quality", "fast".into())]);
    rig.ok("tdc-live set --reset");
    assert_has(
        &rig,
        "settings",
        &[("mu", 3.0.into()), ("gain_db", 4.0.into()), ("agc", false.into())],
    );
    assert_has(&rig, "speaker_settings", &[("quality", "high".into())]);
    assert!(before.len() > 1_000 && before == cleaned());
    program.stop("TERM");

    // A run with no virtual device neither reads nor writes it.
    let saved = rig.read(FILE);
    let program = rig.denoise("--output none");
    rig.ok("tdc-live set --mu 9");
    program.stop("TERM");
    assert!(rig.read(FILE) == saved && rig.read(".home/tdc-live/config.toml") == config.as_bytes());
    let _program = rig.denoise("--virtual-mic");
    assert_eq!(rig.status()["remembered"], serde_json::json!([]));
}

#[test]
fn a_file_of_the_first_version_opens_and_a_damaged_one_is_set_aside() {
    let rig = Rig::new(Server::PulseAudio);
    rig.write(FILE, include_str!("../released/remembered-1.toml"));
    // Its microphone is not plugged in, and no other is opened in its place.
    let program = rig.denoise("--virtual-mic --virtual-speaker --record take.wav");
    assert_has(
        &rig,
        "settings",
        &[("voices", "nearest".into()), ("quality", "best".into()), ("mu", 1.5.into())],
    );
    assert_has(&rig, "speaker_settings", &[("floor_db", (-20.0).into())]);
    wait_until("it waits", || rig.status()["state"] == "waiting");
    rig.ok("tdc-live set --input default");
    wait_until("it cleans", || rig.status()["state"] == "cleaning");
    program.stop("TERM");
    let program = rig.denoise("--virtual-mic --estimator tracker");
    assert_has(&rig, "settings", &[("voices", "all".into()), ("mu", 1.5.into())]);
    program.stop("TERM");
    let kept = rig.read(FILE);
    assert!(!rig.run("tdc-live set --reset --mu 2").status.success() && rig.read(FILE) == kept);
    assert!(rig.ok("tdc-live set --reset").0.contains("forgotten") && rig.read(FILE).len() < 50);

    let damaged: [&[u8]; 3] = [b"", b"\xFF\0", b"version = 1\n[micro"];
    for bytes in damaged {
        rig.write(FILE, bytes);
        let program = rig.denoise("--virtual-mic");
        assert!(rig.log().contains("warning: the remembered settings"), "{}", rig.log());
        assert!(rig.read(&format!("{FILE}.damaged")) == bytes && !rig.path(FILE).exists());
        program.stop("TERM");
    }
}

#[test]
fn a_bad_value_costs_only_itself_and_a_later_versions_file_is_left_alone() {
    let rig = Rig::new(Server::PulseAudio);
    let rest = "[microphone]\ninput = 'headset'\ngain = 3\nmu = '900'\nhum = 'on'\n[speaker]\nvoices = 'nearest'\n";
    for version in [1, 2] {
        let text = format!("version = {version}\n{rest}");
        rig.write(FILE, &text);
        let program = rig.denoise("--virtual-mic --virtual-speaker");
        assert_has(&rig, "settings", &[("mu", 1.0.into()), ("gain_db", 3.0.into())]);
        assert_has(&rig, "input", &[("id", "headset".into())]);
        assert_has(&rig, "speaker_settings", &[("voices", "all".into())]);
        let log = rig.log();
        assert!(["mu is 900", "\"hum\"", "\"voices\""].iter().all(|it| log.contains(it)), "{log}");
        assert!(
            log.contains("later tdc-live") == (version == 2) && rig.read(FILE) == text.as_bytes()
        );
        if version == 2 {
            rig.refuses("tdc-live set --mu 2", &["only until", "later tdc-live"]);
            program.stop("TERM");
            rig.refuses("tdc-live set --reset", &["later tdc-live"]);
            assert!(rig.read(FILE) == text.as_bytes());
        } else {
            rig.ok("tdc-live set --mu 2");
            assert!(String::from_utf8(rig.read(FILE)).unwrap().contains("headset"));
            program.stop("TERM");
        }
    }
}

#[test]
fn a_pair_of_devices_starts_with_the_buffer_that_it_needed_unless_one_is_given() {
    let rig = Rig::new(Server::PulseAudio);
    rig.write(".home/.local/state/tdc-live/buffers", "nonsense\n40 0\tmic\tspeaker");
    for (flags, ms) in [("", 40), ("--buffer 20", 20), ("--output hdmi", 11)] {
        let said = rig.ok(&format!("tdc-live --verbose --duration 0.1 {flags}")).1;
        assert!(said.contains(&format!("with a buffer of {ms} ms")), "{said}");
    }
}

#[test]
fn a_remembered_echo_does_not_block_a_start_with_no_speaker() {
    let rig = Rig::new(Server::PulseAudio);
    rig.write(FILE, "version = 1\n[microphone]\necho = 'on'\ninput = 'speaker.monitor'");
    let _program = rig.denoise("--virtual-mic");
    rig.await_log("echo is not cancelled", 1);
}
