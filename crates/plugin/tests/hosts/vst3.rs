//! What pedalboard cannot see of the VST3 plugin: allocation, the voice probability, and odd calls.

use std::ptr::null_mut;

use tdc_live::{Quality, Settings};
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, Interface};

use crate::{allocations, expected, pieces};
use tdc_testkit::sound::*;

#[test]
fn it_works_in_place_without_allocating_and_reports_the_voice() {
    let input = [hiss(0.5, 0.02, 3), vowel(0.2, 140.0)].concat();
    let mut sound = input.clone();
    // SAFETY: each pointer is null, or to as much as VST3 asks for.
    unsafe {
        let factory = ComPtr::from_raw(tdc_plugin::vst3::GetPluginFactory()).unwrap();
        let (mut class, mut made) = (std::mem::zeroed(), null_mut());
        assert_eq!(factory.getClassInfo(0, &mut class), kResultOk);
        assert_eq!(class.cid, vst3::uid(0x7464_632D, 0x6C69_7665, 0x9B41_C7E2, 0x5D08_A3F6));
        factory.createInstance(class.cid.as_ptr(), IComponent::IID.as_ptr().cast(), &mut made);
        let component = ComPtr::<IComponent>::from_raw(made.cast()).unwrap();
        let processor = component.cast::<IAudioProcessor>().unwrap();
        let controller = component.cast::<IEditController>().unwrap();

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
        controller.setParamNormalized(4, 0.5);
        assert_eq!(processor.getLatencySamples(), 960);
        assert_eq!(processor.process(null_mut()), kResultFalse);
        assert_eq!(processor.process(&mut std::mem::zeroed()), kResultOk);

        for piece in pieces(sound.len()) {
            let mut channel = sound[piece.clone()].as_mut_ptr();
            let mut bus = AudioBusBuffers { numChannels: 1, ..std::mem::zeroed() };
            bus.__field0.channelBuffers32 = &mut channel;
            let mut data: ProcessData = std::mem::zeroed();
            (data.numSamples, data.numInputs, data.numOutputs) = (piece.len() as i32, 1, 1);
            (data.inputs, data.outputs) = (&raw mut bus, &raw mut bus);
            assert_eq!(
                allocations::during(|| assert_eq!(processor.process(&mut data), kResultOk)),
                0
            );
        }
        assert!(controller.getParamNormalized(100) > 0.5);
    }
    assert!([sound] == *expected(&Settings::default().with_quality(Quality::High), RATE, &[input]));
}
