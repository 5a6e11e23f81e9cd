//! What pedalboard cannot see of the VST3 plugin: allocation, automation, the voice probability, and odd calls.
//!
//! In every `unsafe` block, each pointer is null, or to as much as VST3 asks for.
#![allow(non_snake_case)]

use std::ptr::null_mut;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use tdc_live::{Quality, Settings};
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComWrapper, Interface};

use crate::{allocations, assert_handed_over, expected, pieces, talk};
use tdc_testkit::sound::*;

const QUALITY: u32 = 4;
const VOICE: u32 = 100;

/// A mono instance, active at 48 kHz.
struct Instance {
    processor: ComPtr<IAudioProcessor>,
    controller: ComPtr<IEditController>,
}

impl Instance {
    fn new() -> Self {
        unsafe {
            let factory = ComPtr::from_raw(tdc_plugin::vst3::GetPluginFactory()).unwrap();
            let (mut class, mut made) = (std::mem::zeroed(), null_mut());
            assert_eq!(factory.getClassInfo(0, &mut class), kResultOk);
            assert_eq!(class.cid, vst3::uid(0x7464_632D, 0x6C69_7665, 0x9B41_C7E2, 0x5D08_A3F6));
            factory.createInstance(class.cid.as_ptr(), IComponent::IID.as_ptr().cast(), &mut made);
            let component = ComPtr::<IComponent>::from_raw(made.cast()).unwrap();
            let processor = component.cast::<IAudioProcessor>().unwrap();

            let arrange = |mut from, mut to| processor.setBusArrangements(&mut from, 1, &mut to, 1);
            assert_eq!(arrange(SpeakerArr::kMono, SpeakerArr::kStereo), kResultFalse);
            assert_eq!(arrange(SpeakerArr::kMono, SpeakerArr::kMono), kResultOk);
            for (rate, result) in [(1.0, kResultFalse), (48_000.0, kResultOk)] {
                let mut setup = ProcessSetup { sampleRate: rate, ..std::mem::zeroed() };
                assert_eq!(
                    [processor.setupProcessing(&mut setup), component.setActive(1)],
                    [result; 2]
                );
            }
            Self { processor, controller: component.cast().unwrap() }
        }
    }

    /// In place, and without allocating. A `quality` from 0 to 1 comes with the first piece.
    fn process(&self, sound: &mut [f32], quality: Option<f64>) {
        let queue = quality.and_then(|it| ComWrapper::new(QualityQueue(it)).to_com_ptr());
        let changes = queue.and_then(|it| ComWrapper::new(Changes(it)).to_com_ptr());
        let mut changes = changes.iter().map(ComPtr::as_ptr);
        for piece in pieces(sound.len()) {
            unsafe {
                let mut channel = sound[piece.clone()].as_mut_ptr();
                let mut bus = AudioBusBuffers { numChannels: 1, ..std::mem::zeroed() };
                bus.__field0.channelBuffers32 = &mut channel;
                let mut data: ProcessData = std::mem::zeroed();
                (data.numSamples, data.numInputs, data.numOutputs) = (piece.len() as i32, 1, 1);
                (data.inputs, data.outputs) = (&raw mut bus, &raw mut bus);
                data.inputParameterChanges = changes.next().unwrap_or_default();
                let process = || assert_eq!(self.processor.process(&mut data), kResultOk);
                assert_eq!(allocations::during(process), 0);
            }
        }
    }
}

struct QualityQueue(f64);

impl Class for QualityQueue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for QualityQueue {
    unsafe fn getParameterId(&self) -> u32 {
        QUALITY
    }

    unsafe fn getPointCount(&self) -> i32 {
        1
    }

    unsafe fn getPoint(&self, _: i32, offset: *mut i32, value: *mut f64) -> tresult {
        unsafe { (*offset, *value) = (0, self.0) };
        kResultOk
    }

    unsafe fn addPoint(&self, _: i32, _: f64, _: *mut i32) -> tresult {
        kNotImplemented
    }
}

struct Changes(ComPtr<IParamValueQueue>);

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> i32 {
        1
    }

    unsafe fn getParameterData(&self, _: i32) -> *mut IParamValueQueue {
        self.0.as_ptr()
    }

    unsafe fn addParameterData(&self, _: *const u32, _: *mut i32) -> *mut IParamValueQueue {
        null_mut()
    }
}

/// Counts how often the host is told that the latency has changed.
#[derive(Default)]
struct Handler(AtomicU32);

impl Class for Handler {
    type Interfaces = (IComponentHandler,);
}

impl IComponentHandlerTrait for Handler {
    unsafe fn beginEdit(&self, _: u32) -> tresult {
        kNotImplemented
    }

    unsafe fn performEdit(&self, _: u32, _: f64) -> tresult {
        kNotImplemented
    }

    unsafe fn endEdit(&self, _: u32) -> tresult {
        kNotImplemented
    }

    unsafe fn restartComponent(&self, flags: i32) -> tresult {
        self.0.fetch_add((flags == RestartFlags_::kLatencyChanged).into(), Relaxed);
        kResultOk
    }
}

fn expected_at(quality: Quality) -> Vec<f32> {
    expected(&Settings::default().with_quality(quality), RATE, &[talk()]).remove(0)
}

/// For the same talk a second time.
fn going_on_at(quality: Quality) -> Vec<f32> {
    let settings = Settings::default().with_quality(quality);
    expected(&settings, RATE, &[talk().repeat(2)]).remove(0).split_off(talk().len())
}

#[test]
fn it_works_in_place_without_allocating_and_reports_the_voice() {
    let (instance, mut sound) = (Instance::new(), talk());
    let Instance { processor, controller } = &instance;
    unsafe {
        controller.setParamNormalized(QUALITY, 0.5);
        assert_eq!(processor.getLatencySamples(), 960);
        assert_eq!(processor.process(null_mut()), kResultFalse);
        assert_eq!(processor.process(&mut std::mem::zeroed()), kResultOk);
        instance.process(&mut sound, None);
        assert!(controller.getParamNormalized(VOICE) > 0.5);
    }
    assert!(sound == expected_at(Quality::High));
}

/// Audacity and Ardour hide a parameter that cannot.
#[test]
fn every_control_can_be_automated() {
    let controller = Instance::new().controller;
    let automatable = |index| unsafe {
        let mut info = std::mem::zeroed();
        assert_eq!(controller.getParameterInfo(index, &mut info), kResultOk);
        (info.flags & ParameterInfo_::ParameterFlags_::kCanAutomate != 0).then_some(info.id)
    };
    let ids = (0..unsafe { controller.getParameterCount() }).filter_map(automatable);
    assert_eq!(Vec::from_iter(ids), [0, 1, 2, 3, 4, 5, 6]);
}

#[test]
fn an_automated_quality_takes_effect_and_its_latency_is_announced_from_the_main_thread() {
    let (instance, handler) = (Instance::new(), ComWrapper::new(Handler::default()));
    let Instance { processor, controller } = &instance;
    unsafe { controller.setComponentHandler(handler.as_com_ref().unwrap().as_ptr()) };
    for (told, (share, quality, latency)) in
        (0..).zip([(1.0, Quality::Best, 2_880), (0.5, Quality::High, 960)])
    {
        let mut sound = talk();
        instance.process(&mut sound, Some(share));
        match told {
            0 => assert!(sound == expected_at(quality)),
            _ => assert_handed_over(&sound, &going_on_at(Quality::Best), &expected_at(quality)),
        }
        assert_eq!(handler.0.load(Relaxed), told);
        unsafe {
            assert_eq!(controller.getParamNormalized(QUALITY), share);
            controller.setParamNormalized(VOICE, 1.0);
            assert_eq!(processor.getLatencySamples(), latency);
        }
        assert_eq!(handler.0.load(Relaxed), told + 1);
    }

    // The main thread lags behind the automation, and repeats an earlier value.
    let mut sound = talk();
    let (first, second) = sound.split_at_mut(9_000);
    instance.process(first, Some(0.0));
    unsafe { controller.setParamNormalized(QUALITY, 0.5) };
    instance.process(second, None);
    assert_handed_over(&sound, &going_on_at(Quality::High), &expected_at(Quality::Fast));
}
