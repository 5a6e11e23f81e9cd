//! The LADSPA plugins in other people's programs, by the lines that docs/plugins.md gives.

use tdc_live::Settings;

use crate::{built, expected};
use tdc_testkit::folder::{Folder, wait_until};
use tdc_testkit::rig::{Rig, Server, floats};
use tdc_testkit::sound::*;

const PLUGIN: &str = "$HOME/.ladspa/libtdc_plugin.so";

fn install(folder: &Folder) {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../../scripts/install-plugins");
    folder.ok(&format!("'{script}' '{}'", built().display()));
    assert!(folder.read(".home/.clap/tdc-live.clap") == std::fs::read(built()).unwrap());
}

#[test]
fn the_ids_and_the_order_of_ports_are_as_promised() {
    let folder = Folder::new();
    install(&folder);
    let report = folder.ok(&format!("analyseplugin {PLUGIN}")).0;
    let controls = [
        "\"Mu\" input, control, 0.1 to 10, default 1, logarithmic",
        "\"Max reduction (dB)\" input, control, 0 to 60, default 30",
        "\"Estimator\" input, control, 0 to 1, default 0, integer",
        "\"Bypass\" input, control, toggled, default 0",
        "\"latency\" output, control",
    ];
    let mono = ["\"tdc_mono\"", "8241153", "\"Input\" input", "\"Output\" output"];
    let stereo =
        ["\"tdc_stereo\"", "8241154", "\"Input L\"", "\"Input R\"", "\"Output L\"", "\"Output R\""];
    let mut rest = &*report;
    let more = [
        "\"Quality\" input, control, 0 to 2, default 0, integer",
        "\"Gate (dB)\" input, control, 0 to 100, default 0",
        controls[4],
        "\"Voice probability\" output, control, 0 to 1",
    ];
    let second = |label, id| [&[label, id][..], &controls[..4], &more].concat();
    let later = [second("\"tdc2_mono\"", "8241155"), second("\"tdc2_stereo\"", "8241156")].concat();
    let voices = "\"Voices\" input, control, 0 to 1, default 0, integer";
    let third =
        ["\"tdc3_mono\"", "8241157", more[1], voices, controls[4], "\"tdc3_stereo\"", voices];
    assert_eq!(report.matches(voices).count(), 2);
    for words in [&mono[..], &controls, &stereo, &controls, &later, &third].concat() {
        rest = rest.split_once(words).unwrap_or_else(|| panic!("no {words} in {report}")).1;
    }
    assert!(!report.contains("ERROR"), "{report}");
}

#[test]
fn applyplugin_ffmpeg_and_sox_get_the_librarys_sound_and_keep_it_in_step() {
    let folder = Folder::new();
    install(&folder);
    folder.write_wav("in.wav", &noisy_syllables(2));
    let input = [folder.read_wav("in.wav"), silence(0.01)].concat();
    let (len, expected) = (frames(1.5), expected(&Settings::default(), RATE, &[input]).remove(0));
    for (line, skipped) in [
        (format!("applyplugin in.wav out.wav {PLUGIN} tdc2_mono 1 30 0 0 0 0"), 0),
        (
            format!(
                "ffmpeg -y -i in.wav -af ladspa=file={PLUGIN}:plugin=tdc2_mono:latency=1 out.wav"
            ),
            480,
        ),
        (format!("applyplugin in.wav out.wav {PLUGIN} tdc_mono 1 30 0 0"), 0),
        (format!("sox -D in.wav out.wav ladspa -l {PLUGIN} tdc2_mono 1 30 0 0 0 0"), 480),
    ] {
        folder.ok(&line);
        let out = folder.read_wav("out.wav");
        assert_eq!(out.len(), len, "{line}");
        assert!(largest_difference(&out, &expected[skipped..][..len]) < 1e-4, "{line}");
    }
}

#[test]
fn pulseaudio_cleans_through_its_ladspa_sink() {
    let rig = Rig::new(Server::PulseAudio);
    install(&rig);
    rig.ok(&format!(
        "pactl load-module module-ladspa-sink sink_name=cleaner sink_master=room plugin={PLUGIN} label=tdc2_mono control=1,30,0,0,0,0"
    ));
    rig.assert_cleaned(&rig.listen("cleaner", "mic"));
}

#[test]
fn a_pipewire_filter_chain_cleans_and_adds_ten_milliseconds() {
    let rig = Rig::new(Server::PipeWire);
    install(&rig);
    let _chain = rig.start(
        "env LADSPA_PATH=$HOME/.ladspa pipewire -c $HOME/.local/share/tdc-live/filter-chain.conf",
        "log",
    );
    wait_until("the source is there", || {
        rig.ok("pactl list short sources").0.contains("tdc_live_plugin")
    });
    rig.assert_cleaned(&rig.listen("room", "tdc_live_plugin"));

    // Before and after, on one clock, as the two channels of one recording.
    let links = "pw-link mic:capture_MONO both:input_FL && pw-link tdc_live_plugin:capture_MONO both:input_FR";
    let _recorder = rig.start(
        "pw-record --target 0 -P '{node.name=both}' --format f32 --channels 2 - >both.raw",
        ".home/both.log",
    );
    wait_until("it is linked", || rig.run(links).status.success());
    rig.ok("paplay --latency-msec=200 -d room speech.wav");
    let both = floats(&rig.read("both.raw"));
    let frames = both.as_chunks::<2>().0;
    let match_at = |lag: usize| {
        frames.iter().zip(&frames[lag..]).step_by(7).map(|(a, b)| a[0] * b[1]).sum::<f32>()
    };
    let lags = (0..3_000).map(|lag| (match_at(lag), lag));
    assert_eq!(lags.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1, 480);
}
