//! The LADSPA interface, called as no well-behaved host would.

use std::ffi::c_void;
use std::ops::Range;

use tdc_live::{Estimator, Gate, Quality, Settings};
use tdc_plugin::ladspa::interface::Descriptor;
use tdc_plugin::ladspa::ladspa_descriptor;

use crate::{allocations, expected, pieces, speech};
use tdc_testkit::sound::*;

struct Instance {
    plugin: &'static Descriptor,
    handle: *mut c_void,
}

impl Instance {
    /// The first two plugins are numbered by their channels.
    fn new(number: usize, rate: u32) -> Option<Self> {
        let plugin = ladspa_descriptor(number as u64 - 1)?;
        let handle = (plugin.instantiate)(plugin, rate.into());
        (!handle.is_null()).then(|| Self { plugin, handle })
    }

    /// In place, with each output on the other channel's input. Returns the latency.
    fn run(
        &self,
        channels: &mut [Vec<f32>],
        piece: Range<usize>,
        mut controls: Option<[f32; 4]>,
    ) -> f32 {
        let (count, mut latency) = (channels.len(), 0.0);
        // SAFETY: each port is given as much memory as is read or written there, or none.
        let connect = |port: usize, place| unsafe {
            (self.plugin.connect_port)(self.handle, port as u64, place)
        };
        let allocated = allocations::during(|| {
            for (index, channel) in channels.iter_mut().enumerate() {
                let place = channel[piece.clone()].as_mut_ptr();
                connect(index, place);
                connect(2 * count - 1 - index, place);
            }
            for index in 0..4 {
                connect(
                    2 * count + index,
                    controls.as_mut().map_or(std::ptr::null_mut(), |all| &raw mut all[index]),
                );
            }
            connect(2 * count + 4, &raw mut latency);
            unsafe { (self.plugin.run)(self.handle, piece.len() as u64) };
        });
        assert_eq!(allocated, 0);
        latency
    }

    fn clean(
        &self,
        mut channels: Vec<Vec<f32>>,
        controls: impl Fn(usize) -> Option<[f32; 4]>,
    ) -> Vec<Vec<f32>> {
        // SAFETY: the handle is this plugin's own.
        assert_eq!(allocations::during(|| unsafe { (self.plugin.activate)(self.handle) }), 0);
        for piece in pieces(channels[0].len()) {
            self.run(&mut channels, piece.clone(), controls(piece.start));
        }
        channels.into_iter().rev().collect()
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the handle is this plugin's own, and is not used again.
        unsafe { (self.plugin.cleanup)(self.handle) }
    }
}

#[test]
fn it_gives_the_librarys_samples_at_any_rate_and_starts_clean_each_time() {
    for (channels, rate) in [(1, 8_000), (2, 44_100), (1, 48_000), (2, 192_000)] {
        let instance = Instance::new(channels, rate).unwrap();
        assert_eq!(instance.run(&mut speech(channels), 0..0, None), (rate / 200 * 2) as f32);
        let expected = expected(&Settings::default(), rate, &speech(channels));
        for _ in 0..2 {
            assert!(instance.clean(speech(channels), |_| None) == expected, "{rate}");
        }
    }
    assert!(Instance::new(1, 0).is_none() && Instance::new(7, RATE).is_none());
}

#[test]
fn wild_values_are_clamped() {
    let (instance, usual) = (Instance::new(1, RATE).unwrap(), Settings::default());
    let harsh = usual.with_mu(10.0).unwrap().with_floor_db(-60.0).unwrap();
    for (controls, settings) in [
        ([f32::NAN; 4], usual),
        ([f32::INFINITY, 1e9, 7.0, -1.0], harsh.with_estimator(Estimator::Tracker)),
        ([-3.0, 12.0, -1.0, 0.0], usual.with_mu(0.1).unwrap().with_floor_db(-12.0).unwrap()),
    ] {
        assert!(
            instance.clean(speech(1), |_| Some(controls)) == expected(&settings, RATE, &speech(1))
        );
    }
}

#[test]
fn the_bypass_keeps_the_delay_and_no_control_clicks() {
    let instance = Instance::new(1, RATE).unwrap();
    let hum = tone(1.0, 200.0, 0.5);
    let bypassed = instance.clean(vec![hum.clone()], |_| Some([1.0, 30.0, 0.0, 1.0])).remove(0);
    assert!(largest_difference(span(&bypassed, 0.11, 1.0), span(&hum, 0.1, 0.99)) < 1e-5);

    let steepest =
        |samples: &[f32]| samples.array_windows().map(|[a, b]| (a - b).abs()).fold(0.0, f32::max);
    let jumping = |frame: usize| {
        let flag = |period: usize| (frame / period % 2) as f32;
        Some([0.1 + 9.9 * flag(3_000), 60.0 * flag(5_000), flag(7_000), flag(11_000)])
    };
    let automated = instance.clean(vec![hum.clone()], jumping).remove(0);
    assert!(power(&automated) < 0.9 * power(&hum));
    assert!(steepest(span(&automated, 0.05, 1.0)) < 1.5 * steepest(&hum));
}

#[test]
fn the_second_labels_change_quality_without_allocating_and_report_the_voice() {
    let Instance { plugin, handle } = &Instance::new(3, RATE).unwrap();
    let (input, mut goes_on) = (crate::talk(), None::<Vec<f32>>);
    for (value, quality, latency) in [
        (2.0, Quality::Best, 2_880.0),
        (0.0, Quality::Fast, 480.0),
        (1.0, Quality::High, 960.0),
        (2.0, Quality::Best, 2_880.0),
    ] {
        let (mut sound, mut controls) =
            (input.clone(), [1.0, 30.0, 0.0, 0.0, value, 50.0, 0.0, 0.0]);
        let ports =
            [sound.as_mut_ptr(); 2].into_iter().chain(controls.iter_mut().map(std::ptr::from_mut));
        // SAFETY: each port is given as much memory as is read or written there.
        let allocated = allocations::during(|| unsafe {
            (0..).zip(ports).for_each(|(port, place)| (plugin.connect_port)(*handle, port, place));
            (plugin.run)(*handle, input.len() as u64);
        });
        let settings =
            Settings::default().with_quality(quality).with_gate(Gate::Db(-50.0)).unwrap();
        let twice = expected(&settings, RATE, &[input.repeat(2)]).remove(0);
        let (first, second) = twice.split_at(input.len());
        match goes_on.replace(second.to_vec()) {
            Some(old) => crate::assert_handed_over(&sound, &old, first),
            None => assert!(sound == first),
        }
        assert_eq!((allocated, controls[6], controls[7] > 0.5), (0, latency, true));
    }
}
