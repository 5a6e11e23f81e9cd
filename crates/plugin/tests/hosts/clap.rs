//! The CLAP plugins, in a host built on clack-host.

use std::ffi::CStr;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use clack_extensions::latency::PluginLatency;
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::state::PluginState;
use clack_host::events::event_types::ParamValueEvent;
use clack_host::prelude::*;
use clack_host::process::StartedPluginAudioProcessor;
use tdc_live::{Estimator, Gate, Quality, Settings};
use tdc_testkit::recordings::{announcer, from_afar, lasting, reader};

use crate::{allocations, built, expected, pieces, speech};
use tdc_testkit::sound::*;

struct Host;

impl HostHandlers for Host {
    type Shared<'a> = Restarts;
    type MainThread<'a> = ();
    type AudioProcessor<'a> = ();
}

#[derive(Default)]
struct Restarts(AtomicU32);

impl SharedHandler<'_> for Restarts {
    fn request_restart(&self) {
        self.0.fetch_add(1, Relaxed);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {}
}

fn instance(entry: &PluginEntry, id: &CStr) -> PluginInstance<Host> {
    let host = HostInfo::new("test", "tdc-live", "", "1").unwrap();
    PluginInstance::new(|_| Restarts::default(), |_| (), entry, id, &host).unwrap()
}

fn from_file() -> PluginEntry {
    // SAFETY: it is our own library.
    unsafe { PluginEntry::load(built()) }.unwrap()
}

fn start(instance: &mut PluginInstance<Host>, rate: u32) -> StartedPluginAudioProcessor<Host> {
    let shape = PluginAudioConfiguration {
        sample_rate: rate.into(),
        min_frames_count: 1,
        max_frames_count: 4_096,
    };
    instance.activate(|_, _| (), shape).unwrap().start_processing().unwrap()
}

/// `changes` are a frame, a control and its value.
fn clean(
    processor: &mut StartedPluginAudioProcessor<Host>,
    mut input: Vec<Vec<f32>>,
    changes: &[(usize, u32, f64)],
) -> Vec<Vec<f32>> {
    let mut output = vec![vec![f32::NAN; input[0].len()]; input.len()];
    let [mut inputs, mut outputs] = [(); 2].map(|()| AudioPorts::with_capacity(2, 1));
    for piece in pieces(input[0].len()) {
        let mut events = EventBuffer::new();
        for (frame, id, value) in changes.iter().filter(|change| piece.contains(&change.0)) {
            events.push(&ParamValueEvent::new(
                (frame - piece.start) as u32,
                ClapId::new(*id),
                Pckn::match_all(),
                *value,
            ));
        }
        let channels =
            input.iter_mut().map(|channel| InputChannel::variable(&mut channel[piece.clone()]));
        let from = inputs.with_input_buffers([AudioPortBuffer {
            latency: 0,
            channels: AudioPortBufferType::f32_input_only(channels),
        }]);
        let channels = output.iter_mut().map(|channel| &mut channel[piece.clone()]);
        let mut to = outputs.with_output_buffers([AudioPortBuffer {
            latency: 0,
            channels: AudioPortBufferType::f32_output_only(channels),
        }]);
        let allocated = allocations::during(|| {
            processor
                .process(&from, &mut to, &events.as_input(), &mut OutputEvents::void(), None, None)
                .unwrap();
        });
        assert_eq!(allocated, 0);
    }
    output
}

#[test]
fn it_gives_the_librarys_samples_reports_its_latency_and_starts_clean() {
    // SAFETY: it is our own entry. Linked in, it shares the allocator that counts.
    let linked =
        unsafe { PluginEntry::load_from_raw(&tdc_plugin::clap::clap_entry, c"linked") }.unwrap();
    for (entry, id, channels) in
        [(from_file(), c"tdc-live.mono", 1), (linked, c"tdc-live.stereo", 2)]
    {
        let mut instance = instance(&entry, id);
        for rate in [8_000, 48_000, 192_000] {
            let mut processor = start(&mut instance, rate);
            let handle = instance.plugin_handle();
            assert_eq!(handle.get_extension::<PluginLatency>().unwrap().get(&handle), rate / 100);
            let expected = expected(&Settings::default(), rate, &speech(channels));
            assert!(clean(&mut processor, speech(channels), &[]) == expected);
            assert_eq!(allocations::during(|| processor.reset()), 0);
            assert!(clean(&mut processor, speech(channels), &[]) == expected);
            instance.deactivate(processor.stop_processing());
        }
    }
}

#[test]
fn a_change_takes_effect_at_its_own_frame() {
    let mut instance = instance(&from_file(), c"tdc-live.mono");
    let (input, at) = (speech(1), 24_000);
    let output =
        clean(&mut start(&mut instance, RATE), input.clone(), &[(at, 3, 1.0), (at, 99, 1.0)])
            .remove(0);
    assert!(output[..at + 240] == expected(&Settings::default(), RATE, &input)[0][..at + 240]);
    assert!(largest_difference(&output[at + 960..], &input[0][at + 480..48_000 - 480]) < 1e-5);
}

#[test]
fn the_nearest_voice_is_the_librarys() {
    let (mut instance, settings) = (instance(&from_file(), c"tdc-live.mono"), Settings::default());
    let voices = [lasting(&reader(), 4.0), lasting(&from_afar(&announcer(), -14.0), 4.0)];
    let talk = vec![voices.concat()];
    let output = clean(&mut start(&mut instance, RATE), talk.clone(), &[(0, 6, 1.0)]);
    assert!(output == expected(&settings.with_voices(tdc_live::Voices::Nearest), RATE, &talk));
    assert!(output != expected(&settings, RATE, &talk));
}

#[test]
fn a_project_of_the_first_release_opens_with_defaults_for_the_later_controls() {
    let saved = [&b"tdc1"[..], [2.0, 12.0, 1.0, 0.0].map(f64::to_le_bytes).as_flattened()].concat();
    let mut instance = instance(&from_file(), c"tdc-live.mono");
    let handle = instance.plugin_handle();
    let (state, controls) = (
        handle.get_extension::<PluginState>().unwrap(),
        handle.get_extension::<PluginParams>().unwrap(),
    );
    state.load(&handle, &mut &[&saved[..], &[0x40; 24]].concat()[..]).unwrap();
    state.load(&handle, &mut &saved[..]).unwrap();
    assert!(
        state.load(&handle, &mut &saved[..9]).is_err()
            && state.load(&handle, &mut &[7; 99][..]).is_err()
    );
    let mut again = Vec::new();
    state.save(&handle, &mut again).unwrap();
    assert_eq!(again, [&saved[..], &[0; 24]].concat());
    // As 0.3.0 saved it, over a state with the nearest voice.
    for later in [&[0x40; 24][..], &[0; 16]] {
        state.load(&handle, &mut &[&saved[..], later].concat()[..]).unwrap();
    }

    let describe = |index: u32| {
        let (mut buffer, mut text) = (ParamInfoBuffer::new(), [0; 32]);
        let info = controls.get_info(&handle, index, &mut buffer).unwrap();
        assert_eq!(info.flags.contains(ParamInfoFlags::IS_AUTOMATABLE), info.id.get() != 100);
        let value = controls.get_value(&handle, info.id).unwrap();
        let text = controls.value_to_text(&handle, info.id, value, &mut text).unwrap().to_vec();
        assert_eq!(
            controls.text_to_value(&handle, info.id, &std::ffi::CString::new(&*text).unwrap()),
            Some(value)
        );
        format!("{} {} {}", info.id.get(), info.name.escape_ascii(), text.escape_ascii())
    };
    let all: Vec<String> = (0..controls.count(&handle)).map(describe).collect();
    assert_eq!(
        all,
        [
            "0 Mu 2.00",
            "1 Max reduction (dB) 12.00",
            "2 Estimator tracker",
            "3 Bypass off",
            "4 Quality fast",
            "5 Gate (dB) 0.00",
            "6 Voices all",
            "100 Voice probability 0.00"
        ]
    );

    let settings = Settings::default().with_mu(2.0).unwrap().with_floor_db(-12.0).unwrap();
    let expected = expected(&settings.with_estimator(Estimator::Tracker), RATE, &speech(1));
    assert!(clean(&mut start(&mut instance, RATE), speech(1), &[]) == expected);
}

#[test]
fn a_new_quality_asks_for_a_restart_and_then_has_its_own_latency() {
    let mut instance = instance(&from_file(), c"tdc-live.mono");
    let mut processor = start(&mut instance, RATE);
    let before = clean(&mut processor, speech(1), &[(0, 4, 2.0), (9, 4, 2.0)]);
    assert!(before == expected(&Settings::default(), RATE, &speech(1)));
    assert_eq!(instance.access_shared_handler(|it| it.0.load(Relaxed)), 1);
    instance.deactivate(processor.stop_processing());

    let mut processor = start(&mut instance, RATE);
    let best = Settings::default().with_quality(Quality::Best).with_gate(Gate::Db(-50.0)).unwrap();
    assert!(clean(&mut processor, speech(1), &[(0, 5, 50.0)]) == expected(&best, RATE, &speech(1)));
    let handle = instance.plugin_handle();
    assert_eq!(handle.get_extension::<PluginLatency>().unwrap().get(&handle), 2_880);
    let controls = handle.get_extension::<PluginParams>().unwrap();
    for (sound, is_voice) in [(hiss(1.0, 0.02, 3), false), (vowel(0.2, 140.0), true)] {
        clean(&mut processor, vec![sound], &[]);
        assert_eq!(controls.get_value(&handle, ClapId::new(100)).unwrap() > 0.5, is_voice);
    }
}
