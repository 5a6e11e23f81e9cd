//! The virtual microphone fails closed, on both servers.

use tdc_testkit::folder::wait_until;
use tdc_testkit::rig::{Rig, Running, Server, floats, on_both_servers};
use tdc_testkit::sound::*;

/// A call program on the default microphone, in a room where someone never stops talking.
struct Call<'a> {
    rig: &'a Rig,
    _programs: [Running; 2],
}

impl<'a> Call<'a> {
    fn new(rig: &'a Rig, flags: &str) -> Self {
        rig.ok("sox speech.wav talk.wav repeat 30; touch call.raw");
        let talk = rig.start("paplay --latency-msec=200 -d room talk.wav", ".home/paplay.log");
        let line = format!(
            "parec {flags} --client-name=call --format=float32le --channels=1 --latency-msec=20 > call.raw"
        );
        let call = Self { rig, _programs: [talk, rig.start(&line, ".home/call.log")] };
        call.await_speech();
        call
    }

    fn len(&self) -> usize {
        self.rig.read("call.raw").len() / 4
    }

    fn since(&self, start: usize) -> Vec<f32> {
        floats(&self.rig.read("call.raw")[4 * start..])
    }

    #[track_caller]
    fn await_speech(&self) {
        let start = self.len();
        wait_until("the call hears speech", || self.since(start).iter().any(|x| x.abs() > 0.1));
    }

    /// Returns where the silence began. With nobody writing, PulseAudio sends nothing at all.
    fn await_silence(&self) -> usize {
        self.let_the_room_talk();
        self.len()
    }

    fn let_the_room_talk(&self) {
        assert!(power(&self.rig.hear("room.monitor", 1.0)) > 1e-4);
    }

    #[track_caller]
    fn assert_silent_since(&self, start: usize) {
        self.assert_nothing_since(start);
        assert_eq!(self.source(), "tdc_live");
    }

    #[track_caller]
    fn assert_nothing_since(&self, start: usize) {
        self.let_the_room_talk();
        assert_eq!(self.since(start).iter().position(|sample| *sample != 0.0), None);
    }

    fn source(&self) -> String {
        self.rig.stream_of("application.name = \"call\"").unwrap_or_default().1
    }
}

fn a_muted_call_hears_nothing_through_a_stop_a_crash_and_a_restart(server: Server) {
    let rig = Rig::new(server);
    let mut program = rig.denoise("--virtual-mic");
    rig.set_default("source", "tdc_live");
    let call = Call::new(&rig, "");
    rig.ok("tdc-live set --mute on");
    assert_eq!(rig.ok("pactl get-source-mute tdc_live").0, "Mute: yes\n");
    let muted_at = call.await_silence();
    for signal in ["TERM", "KILL"] {
        let is_clean = program.stop(signal).success();
        assert_eq!(is_clean, rig.log().contains("stays in place, muted"), "{}", rig.log());
        call.assert_silent_since(muted_at);
        program = rig.denoise("--virtual-mic");
        assert!(rig.log().contains("is muted") && rig.status()["settings"]["mute"] == true);
        call.assert_silent_since(muted_at);
    }
    rig.ok("tdc-live set --mute off");
    call.await_speech();

    // What it says to type does remove it.
    rig.ok("tdc-live set --mute on");
    program.stop("INT");
    rig.ok(rig.log().rsplit('`').nth(1).unwrap());
    wait_until("it is gone", || !rig.ok("pactl list short sources").0.contains("tdc_live"));
}

fn a_crash_leaves_the_call_silent_until_the_next_start(server: Server) {
    let rig = Rig::new(server);
    let program = rig.denoise("--virtual-mic");
    let call = Call::new(&rig, "-d tdc_live");
    program.stop("KILL");
    let died_at = call.await_silence();
    // Nor does a start that fails take it away.
    rig.refuses("tdc-live --virtual-mic --input absent", &["absent"]);
    call.assert_silent_since(died_at);
    let _program = rig.denoise("--virtual-mic");
    call.await_speech();
    assert_eq!(call.source(), "tdc_live");
}

fn a_clean_stop_removes_it_and_the_next_start_takes_back_its_listeners(server: Server) {
    let rig = Rig::new(server);
    let program = rig.denoise("--virtual-mic");
    let call = Call::new(&rig, "-d tdc_live");
    let _other = rig.start("parec -d mic --client-name=other > /dev/null", ".home/other.log");
    wait_until("both listen", || rig.stream_of("application.name = \"other\"").is_some());
    assert!(program.stop("TERM").success());
    wait_until("the call has the raw microphone", || call.source() == "mic");
    let _program = rig.denoise("--virtual-mic");
    wait_until("the call is back", || call.source() == "tdc_live");
    call.await_speech();
    assert_eq!(rig.stream_of("application.name = \"other\"").unwrap().1, "mic");
}

fn the_mixer_changes_the_mute_and_it_outlasts_the_server(server: Server) {
    let mut rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic");
    for is_on in [true, false, true] {
        rig.ok("pactl set-source-mute tdc_live toggle");
        wait_until("it follows", || rig.status()["settings"]["mute"] == is_on);
    }
    rig.restart();
    use_once(&rig, "mic");
    wait_until("it is back, muted", || is_muted(&rig, "tdc_live") && is_muted(&rig, "mic"));
    assert!(rig.listen("room", "tdc_live").iter().all(|sample| *sample == 0.0));
}

fn a_new_listener_hears_nothing_that_was_said_before(server: Server) {
    let rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic --floor 0 --record take.wav");
    rig.write_wav("speech.wav", &vowel(1.0, 150.0));
    rig.listen("room", "mic");
    assert!(rig.hear("tdc_live", 0.5).iter().all(|sample| sample.abs() < 1e-4));
}

/// PipeWire 1.4 takes a software source's mute at once, but shows it only after that has run.
fn use_once(rig: &Rig, source: &str) {
    rig.hear(source, 0.05);
}

fn is_muted(rig: &Rig, source: &str) -> bool {
    rig.run(&format!("pactl get-source-mute {source}")).stdout == b"Mute: yes\n"
}

fn a_call_on_the_real_microphone_is_muted_too_and_status_says_if_that_is_undone(server: Server) {
    let rig = Rig::new(server);
    let program = rig.denoise("--virtual-mic");
    let call = Call::new(&rig, "-d mic");
    rig.ok("tdc-live set --mute on");
    assert!(is_muted(&rig, "mic") && !rig.ok("tdc-live status").0.contains("warning"));
    call.assert_nothing_since(call.await_silence());

    rig.ok("pactl set-source-mute mic 0");
    wait_until("it warns", || {
        rig.ok("tdc-live status").0.contains("unmuted the real microphone (Desk")
    });
    call.await_speech();
    rig.ok("tdc-live set --mute on");
    assert!(is_muted(&rig, "mic") && rig.status()["unmuted_microphones"][0].is_null());

    // It outlasts a crash, and the next run knows whose it is.
    program.stop("KILL");
    call.assert_nothing_since(call.await_silence());
    let _program = rig.denoise("--virtual-mic --record take.wav");
    wait_until("four seconds are recorded", || rig.read("take.wav").len() > 2 * frames(4.0));
    assert!(is_muted(&rig, "mic") && !rig.log().contains("only zeros"), "{}", rig.log());
    rig.ok("tdc-live set --mute off");
    call.await_speech();
}

fn a_muted_call_that_falls_back_hears_nothing(server: Server) {
    let rig = Rig::new(server);
    // Nothing can be remembered.
    rig.write(".home/.local/state/tdc-live", "");
    let _program = rig.denoise("--virtual-mic");
    let call = Call::new(&rig, "-d tdc_live");
    rig.ok("pactl set-source-mute tdc_live 1");
    wait_until("the mixer's mute reaches the real one", || is_muted(&rig, "mic"));
    let muted_at = call.await_silence();
    rig.unload("'s[a-z]*_name=tdc_live'");
    wait_until("it is back, muted", || is_muted(&rig, "tdc_live"));
    call.assert_nothing_since(muted_at);
    rig.ok("tdc-live set --mute off");
    call.await_speech();
}

fn a_mute_goes_along_to_another_microphone_and_each_is_put_back_as_it_was(server: Server) {
    let rig = Rig::new(server);
    let plug = |name: &str| {
        rig.ok(&format!(
            "pactl load-module module-remap-source source_name={name} master=room.monitor"
        ));
        rig.set_default("source", "mic");
    };
    ["headset", "shut", "unused"].into_iter().for_each(plug);
    ["mic", "headset", "shut", "unused"].into_iter().for_each(|source| use_once(&rig, source));
    rig.ok("pactl set-source-mute shut 1");
    let _program = rig.denoise("--virtual-mic");
    let mutes = || ["mic", "headset", "shut", "unused"].map(|source| is_muted(&rig, source));
    rig.ok("tdc-live set --mute on && tdc-live set --input shut && tdc-live set --input headset");
    assert_eq!(mutes(), [true, true, true, false]);
    rig.ok("tdc-live set --mute off");
    assert_eq!(mutes(), [false, false, true, false]);
}

fn a_mute_that_the_server_has_not_confirmed_is_an_error_and_is_not_lost(server: Server) {
    let rig = Rig::new(server);
    use_once(&rig, "mic");
    let _program = rig.denoise("--virtual-mic");
    wait_until("it sleeps", || rig.status()["state"] == "asleep");
    rig.signal_server("STOP");
    rig.refuses("tdc-live set --mute on", &["has not confirmed"]);
    rig.signal_server("CONT");
    wait_until("the server has it", || is_muted(&rig, "tdc_live") && is_muted(&rig, "mic"));
}

fn what_was_said_while_it_was_suspended_reaches_neither_the_call_nor_the_recording(server: Server) {
    let rig = Rig::new(server);
    let program = rig.denoise("--virtual-mic --record take.wav");
    let _call = rig.start(
        "parec -d tdc_live --format=float32le --channels=1 --latency-msec=20 > call.raw",
        "call.log",
    );
    let await_more = || {
        let len = rig.read("take.wav").len();
        wait_until("more is recorded", || rig.read("take.wav").len() > len + 2 * frames(1.5));
    };
    await_more();
    program.signal("STOP");
    rig.ok("pactl set-source-mute tdc_live 1; paplay --latency-msec=200 -d room speech.wav");
    rig.hear("room.monitor", 0.3);
    rig.ok("pactl set-source-mute tdc_live 0");
    program.signal("CONT");
    await_more();
    let peak = |sound: Vec<f32>| sound.iter().fold(0.0, |peak, x| x.abs().max(peak));
    assert!(peak(floats(&rig.read("call.raw"))) < 1e-3);
    rig.assert_cleaned(&rig.listen("room", "tdc_live"));
    assert!(program.stop("TERM").success());
    // It holds the speech once, from after the suspension.
    rig.assert_cleaned(&rig.read_wav("take.wav"));
}

#[test]
fn a_crash_leaves_no_sound_in_the_pipe() {
    let rig = Rig::new(Server::PulseAudio);
    rig.write_wav("note.wav", &vowel(60.0, 150.0));
    let _singer = rig.start("paplay --latency-msec=50 -d room note.wav", ".home/paplay.log");
    let program = rig.denoise("--virtual-mic --floor 0 --record take.wav");
    wait_until("nothing reads it", || {
        rig.run("pactl list short sources | grep 'tdc_live.*SUSPENDED'").status.success()
    });
    wait_until("it is loud", || rig.status()["output_db"].as_f64() > Some(-30.0));
    program.stop("KILL");
    let left = rig.run("dd iflag=nonblock if=$(echo .home/tdc-live.control/microphone-*)").stdout;
    assert!(!left.is_empty() && left.iter().all(|byte| *byte == 0));
}

on_both_servers!(
    a_call_on_the_real_microphone_is_muted_too_and_status_says_if_that_is_undone,
    a_muted_call_that_falls_back_hears_nothing,
    a_mute_goes_along_to_another_microphone_and_each_is_put_back_as_it_was,
    a_mute_that_the_server_has_not_confirmed_is_an_error_and_is_not_lost,
    what_was_said_while_it_was_suspended_reaches_neither_the_call_nor_the_recording,
    a_muted_call_hears_nothing_through_a_stop_a_crash_and_a_restart,
    a_crash_leaves_the_call_silent_until_the_next_start,
    a_clean_stop_removes_it_and_the_next_start_takes_back_its_listeners,
    the_mixer_changes_the_mute_and_it_outlasts_the_server,
    a_new_listener_hears_nothing_that_was_said_before
);
