//! What a client of the socket is told, as the window is.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use tdc_control::{Event, Request, Step};
use tdc_testkit::folder::wait_until;
use tdc_testkit::recordings::{announcer, from_afar, lasting, reader};
use tdc_testkit::rig::{Rig, Server};
use tdc_testkit::sound::*;
use tdc_testkit::voices::MAN;

fn follow(rig: &Rig, request: &Request) -> impl Iterator<Item = Event> + use<> {
    let list = "ls .home/tdc-live.control/*.sock";
    wait_until("its socket is there", || rig.run(list).status.success());
    let mut stream = UnixStream::connect(rig.path(rig.ok(list).0.trim())).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(40))).unwrap();
    writeln!(stream, "{}", serde_json::to_string(request).unwrap()).unwrap();
    BufReader::new(stream).lines().map(|line| serde_json::from_str(&line.unwrap()).unwrap())
}

#[test]
fn a_subscriber_is_told_of_the_wait_for_a_server_and_of_each_change_until_the_end() {
    let mut rig = Rig::new(Server::PulseAudio);
    rig.kill_server();
    let program = rig.start("tdc-live --virtual-mic --wait", "log");
    let mut events = follow(&rig, &Request::Subscribe);
    assert!(events.next() == Some(Event::AwaitsServer));
    rig.refuses("tdc-live set --mute on", &["waits for a sound server"]);
    rig.restart();
    assert!(matches!(events.next(), Some(Event::Status(it)) if !it.settings.mute));
    rig.ok("tdc-live set --mu 2");
    assert!(events.any(|it| matches!(it, Event::Status(it) if it.settings.chosen["mu"] == "2")));
    rig.ok("pactl set-source-mute tdc_live 1");
    assert!(events.any(|it| matches!(it, Event::Status(it) if it.settings.mute)));
    let has_mic = |it| matches!(it, Event::Inputs(all) if all.iter().any(|it| it.id == "mic"));
    assert!(follow(&rig, &Request::Watch).take(1_000).any(has_mic));
    assert!(program.stop("TERM").success() && events.all(|it| matches!(it, Event::Status(_))));
}

#[test]
fn the_first_subscriber_is_told_why_a_start_fails() {
    let rig = Rig::new(Server::PulseAudio);
    rig.write(".home/tdc-live/config.toml", "mu = 900");
    let _program = rig.start("tdc-live --virtual-mic --await-subscriber", "log");
    let events = Vec::from_iter(follow(&rig, &Request::Subscribe));
    assert!(matches!(&events[..], [Event::Failed(cause)] if cause.contains("0 to 100")));
}

#[test]
fn a_test_has_the_settings_that_a_call_has() {
    let rig = Rig::new(Server::PulseAudio);
    rig.write(".home/tdc-live/config.toml", "output = 'none'");
    rig.write_wav("soft.wav", &scaled(&MAN.speaking(3.0), 0.1).repeat(20));
    let _program = rig.denoise("--virtual-mic");
    let _talk = rig.start("paplay --latency-msec=200 -d room soft.wav", ".home/paplay.log");
    let [without, with] = ["off", "on"].map(|agc| {
        rig.ok(&format!("tdc-live set --agc {agc}"));
        match &Vec::from_iter(follow(&rig, &Request::Test))[..] {
            [Event::Testing(Step::Recording(_)), Event::Tested(found)] => found.speech_db.unwrap(),
            other => panic!("{}", serde_json::to_string(other).unwrap()),
        }
    });
    assert!(without < -36.0 && (with + 23.0).abs() < 4.0, "{without} and {with} dBFS");
}

#[test]
fn it_is_awake_while_watched_and_replays_a_test_only_until_then() {
    let rig = Rig::new(Server::PulseAudio);
    let _program = rig.denoise("--virtual-mic");
    rig.write_wav("talk.wav", &noisy_syllables(60));
    let _talk = rig.start("paplay --latency-msec=200 -d room talk.wav", ".home/paplay.log");
    assert_eq!(rig.status()["state"], "asleep");
    let (mut readings, (stop, stopped)) =
        (follow(&rig, &Request::Watch), std::sync::mpsc::channel::<()>());
    assert!(
        readings
            .by_ref()
            .take(200)
            .any(|it| matches!(it, Event::Readings(it) if it.output_db > -30.0))
    );
    let watcher =
        std::thread::spawn(move || readings.take_while(|_| stopped.try_recv().is_err()).count());

    assert!(follow(&rig, &Request::Test).any(|it| matches!(it, Event::Tested(_))));
    let replay = || Vec::from_iter(follow(&rig, &Request::Replay { is_cleaned: true }));
    let heard = std::thread::scope(|scope| {
        wait_until("the test is over", || replay().is_empty());
        scope.spawn(replay);
        rig.hear("speaker.monitor", 3.0)
    });
    assert!(power(&heard) > 1e-4);
    stop.send(()).unwrap();
    watcher.join().unwrap();
    wait_until("it sleeps", || rig.status()["state"] == "asleep");
    assert!(matches!(&replay()[..], [Event::Refused(cause)] if cause.contains("test again")));
}

#[test]
fn status_says_when_a_voice_is_being_removed() {
    let rig = Rig::new(Server::PulseAudio);
    let (own, other) = (lasting(&reader(), 6.0), lasting(&from_afar(&announcer(), -14.0), 30.0));
    rig.write_wav("talk.wav", &mix(&[own, other].concat(), &hiss(36.0, 1e-4, 1)));
    let _program = rig.denoise("--output none --voices nearest");
    let _talk = rig.start("paplay --latency-msec=200 -d room talk.wav", ".home/paplay.log");
    wait_until("the user speaks", || rig.status()["voice_probability"].as_f64() > Some(0.9));
    assert_eq!(rig.status()["removes_voice"], false);
    wait_until("it says so", || rig.ok("tdc-live status").0.contains("being removed"));
}
