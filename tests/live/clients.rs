//! Programs that we did not write, listening to the virtual microphone.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use tdc_testkit::folder::wait_until;
use tdc_testkit::rig::{Rig, Server, floats, on_both_servers};
use tdc_testkit::sound::*;

/// It picks the microphone by the name in its menu, and posts all that it hears.
const PAGE: &str = r#"<script type="module">
const devices = navigator.mediaDevices;
(await devices.getUserMedia({audio: true})).getTracks().forEach(track => track.stop());
const ours = (await devices.enumerateDevices()).find(it => it.label == "Clean microphone (tdc-live)");
const plain = {echoCancellation: false, noiseSuppression: false, autoGainControl: false};
const stream = await devices.getUserMedia({audio: {deviceId: {exact: ours.deviceId}, ...plain}});
const reader = new MediaStreamTrackProcessor({track: stream.getAudioTracks()[0], maxBufferSize: 500}).readable.getReader();
let at = 0;
for (;;) {
  const parts = [];
  while (parts.length < 30) {
    const sound = (await reader.read()).value, samples = new Float32Array(sound.numberOfFrames);
    sound.copyTo(samples, {planeIndex: 0, format: "f32-planar"});
    // The browser chooses its own rate and its own sizes of chunk, and the test wants 48 kHz.
    const part = [];
    for (; at < samples.length; at += sound.sampleRate / 48000) part.push(samples[Math.floor(at)]);
    at -= samples.length;
    parts.push(new Float32Array(part));
    sound.close();
  }
  await fetch("/", {method: "POST", body: new Blob(parts)});
}
</script>"#;

fn ffmpeg_hears_it(server: Server) {
    let rig = Rig::new(server);
    let _program = rig.denoise("--virtual-mic");
    let line =
        "ffmpeg -v error -f pulse -channels 1 -i tdc_live -flush_packets 1 -f f32le - > heard.raw";
    rig.assert_cleaned(&rig.listen_with("room", line));
}

on_both_servers!(ffmpeg_hears_it);

#[test]
fn pw_record_hears_it() {
    let rig = Rig::new(Server::PipeWire);
    let _program = rig.denoise("--virtual-mic");
    wait_until("it sleeps", || rig.status()["state"] == "asleep");
    let line = "pw-record --target tdc_live --format f32 --rate 48000 --channels 1 - > heard.raw";
    rig.assert_cleaned(&rig.listen_with("room", line));
}

#[test]
#[ignore = "it needs Chromium: scripts/test-browser"]
fn chromium_hears_it() {
    for server in [Server::PulseAudio, Server::PipeWire] {
        let (rig, heard) = (Rig::new(server), Arc::new(Mutex::new(Vec::new())));
        let _program = rig.denoise("--virtual-mic");
        let site = TcpListener::bind("127.0.0.1:0").unwrap();
        let (address, posted) = (site.local_addr().unwrap(), Arc::clone(&heard));
        std::thread::spawn(move || {
            for stream in site.incoming().flatten() {
                let posted = Arc::clone(&posted);
                std::thread::spawn(move || {
                    let mut request = BufReader::new(&stream);
                    let head = (&mut request)
                        .lines()
                        .map_while(Result::ok)
                        .take_while(|line| !line.is_empty());
                    let len = head
                        .filter_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok())
                        .last();
                    let mut body = Vec::new();
                    request.take(len.unwrap_or(0)).read_to_end(&mut body)?;
                    posted.lock().unwrap().extend(floats(&body));
                    write!(&stream, "HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n{PAGE}")
                });
            }
        });
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --use-fake-ui-for-media-stream";
        let as_root = "$([ $UID = 0 ] && echo --no-sandbox)";
        let browser = rig.start(
            &format!("chromium {flags} {as_root} --user-data-dir=$HOME/profile http://{address}/"),
            ".home/browser.log",
        );
        let await_more = || {
            let len = heard.lock().unwrap().len();
            wait_until("the page hears", || heard.lock().unwrap().len() > len + frames(0.6));
        };
        let hear = || {
            heard.lock().unwrap().clear();
            await_more();
            rig.ok("paplay --latency-msec=200 -d room speech.wav");
            await_more();
            heard.lock().unwrap().clone()
        };
        // A browser that is still starting up on a slow machine drops sound by itself.
        let is_whole = |sound: &Vec<f32>| check_cleaned(&rig.read_wav("speech.wav"), sound).is_ok();
        let sound = std::iter::repeat_with(hear).take(2).find(is_whole).unwrap_or_else(hear);
        browser.stop("TERM");
        rig.assert_cleaned(&sound);
    }
}
