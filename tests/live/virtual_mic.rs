//! `--virtual-mic`, on both servers.

use tdc_testkit::rig::{Rig, Server, on_both_servers};

fn ours(rig: &Rig) -> usize {
    rig.ok("pactl list short sources")
        .0
        .lines()
        .filter(|line| line.split('\t').nth(1) == Some("tdc_live"))
        .count()
}

fn serves_cleaned_speech_and_never_feeds_itself(server: Server) {
    let rig = Rig::new(server);
    let first = rig.denoise("--virtual-mic");
    assert!(rig.listen("room", "speaker.monitor").iter().all(|x| *x == 0.0));
    assert!(rig.ok("pactl list sources").0.contains("Description: Clean microphone (tdc-live)"));
    rig.set_default("source", "tdc_live");
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
    rig.refuses("tdc-live --virtual-mic", &["already running"]);
    rig.refuses("tdc-live --virtual-mic --input tdc_live", &["its own input"]);

    // A crash leaves it behind as the default, beside another microphone that must not be taken.
    first.stop("KILL");
    rig.ok("pactl load-module module-remap-source source_name=another master=speaker.monitor");
    rig.set_default("source", "tdc_live");
    let second = rig.denoise("--virtual-mic");
    assert!(ours(&rig) == 1 && rig.log().contains("Desk-Microphone"), "{}", rig.log());
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
    assert!(second.stop("TERM").success());
    assert!(
        !rig.ok("pactl list short modules; pactl list short sinks").0.contains("tdc_live")
            && ours(&rig) == 0
    );
}

fn returns_after_a_restart_and_plays_aloud_when_asked(server: Server) {
    let mut rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic --output speaker");
    rig.restart();
    rig.await_log("is back", 3);
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
    rig.assert_cleaned(&rig.listen("room", "speaker.monitor"));
}

on_both_servers!(
    serves_cleaned_speech_and_never_feeds_itself,
    returns_after_a_restart_and_plays_aloud_when_asked
);
