//! One owner of the settings: each side has its own, and a change is what a start would give.

use tdc_testkit::folder::wait_until;
use tdc_testkit::recordings::{announcer, from_afar, lasting, reader};
use tdc_testkit::rig::{Rig, Server, on_both_servers};
use tdc_testkit::sound::*;

use crate::assert_has;

#[test]
fn the_microphones_level_is_not_the_speakers() {
    let rig = Rig::new(Server::PulseAudio);
    rig.write(".home/tdc-live/config.toml", "gain = 20\nagc = 'on'\nmu = 1.1");
    let program = rig.denoise("--virtual-speaker");
    rig.assert_cleaned(&rig.listen("tdc_live_speaker", "speaker.monitor"));
    let plain = [("gain_db", 0.0.into()), ("agc", false.into()), ("mu", 1.1.into())];
    assert_has(&rig, "speaker_settings", &plain);
    program.stop("TERM");

    let program = rig.denoise("--virtual-speaker --virtual-mic --gain 6");
    assert_has(&rig, "settings", &[("gain_db", 6.0.into()), ("agc", true.into())]);
    assert_has(&rig, "speaker_settings", &plain);
    program.stop("TERM");

    // What is aimed at the speaker is its own.
    let _program = rig.denoise("--virtual-speaker --gain 6");
    rig.ok("tdc-live set --speaker --agc on");
    assert_has(&rig, "speaker_settings", &[("gain_db", 6.0.into()), ("agc", true.into())]);
}

#[test]
fn least_squares_comes_and_goes_with_its_own_chain() {
    let rig = Rig::new(Server::PulseAudio);
    let least_squares = [("quality", "fast".into()), ("window", 30.into())];
    let program = rig.denoise("--virtual-mic");
    rig.ok("tdc-live set --mu 0");
    assert_has(&rig, "settings", &least_squares);
    program.stop("TERM");

    let _program = rig.denoise("--virtual-mic");
    assert_has(&rig, "settings", &least_squares);
    wait_until("it sleeps", || rig.status()["state"] == "asleep");
    let delay_ms = || rig.status()["delay_ms"].as_f64().unwrap();
    let before = delay_ms();
    rig.ok("tdc-live set --reset");
    assert_has(&rig, "settings", &[("quality", "high".into()), ("window", 128.into())]);
    wait_until("the worker has the chain of `high`", || delay_ms() > before + 9.0);
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
}

#[test]
fn the_speaker_refuses_what_is_for_a_microphone() {
    let rig = Rig::new(Server::PulseAudio);
    rig.refuses("tdc-live --virtual-speaker --voices nearest", &["--voices", "--virtual-mic"]);
    let _program = rig.denoise("--virtual-speaker");
    for flag in ["--voices nearest", "--input mic", "--echo on"] {
        for aim in ["--speaker", ""] {
            let name = flag.split(' ').next().unwrap();
            rig.refuses(&format!("tdc-live set {aim} --mu 2 {flag}"), &[name, "virtual speaker"]);
        }
    }
    assert_has(&rig, "speaker_settings", &[("voices", "all".into()), ("mu", 1.0.into())]);
}

fn a_start_that_fails_leaves_nothing(server: Server) {
    let rig = Rig::new(server);
    for _ in 0..10 {
        rig.refuses("tdc-live --virtual-mic --virtual-speaker --input nowhere", &["nowhere"]);
        let [modules, sockets] =
            ["pactl list short modules", "ls .home/tdc-live.control"].map(|line| rig.ok(line).0);
        assert!(!modules.contains("tdc_live") && !sockets.contains(".sock"), "{modules}{sockets}");
    }
}

on_both_servers!(a_start_that_fails_leaves_nothing);

#[test]
fn a_call_hears_a_neighbour_only_while_all_voices_are_kept() {
    let rig = Rig::new(Server::PulseAudio);
    let talk = [lasting(&reader(), 5.0), lasting(&from_afar(&announcer(), -14.0), 6.0)].concat();
    rig.write_wav("speech.wav", &mix(&talk, &hiss(11.0, 1e-4, 1)));
    let _program = rig.denoise("--virtual-mic");
    let _call = rig.start("parec -d tdc_live > /dev/null", "call.log");
    let [nearest, all] = ["nearest", "all"].map(|voices| {
        rig.ok(&format!("tdc-live set --voices {voices}"));
        let heard = rig.listen("room", "tdc_live");
        let start = heard.iter().position(|x| x.abs() > 0.02).unwrap();
        [(0.0, 4.0), (6.0, 10.0)].map(|(a, b)| 10.0 * power(span(&heard[start..], a, b)).log10())
    });
    assert!((nearest[0] - all[0]).abs() < 2.0, "the user: {nearest:?}, {all:?}");
    assert!(nearest[1] < all[1] - 10.0, "the neighbour: {nearest:?}, {all:?}");
}
