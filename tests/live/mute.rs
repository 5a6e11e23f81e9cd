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
        assert!(power(&self.rig.hear("mic", 1.0)) > 1e-4);
    }

    #[track_caller]
    fn assert_silent_since(&self, start: usize) {
        self.let_the_room_talk();
        assert_eq!(self.since(start).iter().position(|sample| *sample != 0.0), None);
        assert_eq!(self.source(), "tdc_live");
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
    wait_until("it is back, muted", || {
        rig.run("pactl get-source-mute tdc_live").stdout == b"Mute: yes\n"
    });
    assert!(rig.listen("room", "tdc_live").iter().all(|sample| *sample == 0.0));
}

fn a_new_listener_hears_nothing_that_was_said_before(server: Server) {
    let rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic --floor 0 --record take.wav");
    rig.write_wav("speech.wav", &vowel(1.0, 150.0));
    rig.listen("room", "mic");
    assert!(rig.hear("tdc_live", 0.5).iter().all(|sample| sample.abs() < 1e-4));
}

on_both_servers!(
    a_muted_call_hears_nothing_through_a_stop_a_crash_and_a_restart,
    a_crash_leaves_the_call_silent_until_the_next_start,
    a_clean_stop_removes_it_and_the_next_start_takes_back_its_listeners,
    the_mixer_changes_the_mute_and_it_outlasts_the_server,
    a_new_listener_hears_nothing_that_was_said_before
);
