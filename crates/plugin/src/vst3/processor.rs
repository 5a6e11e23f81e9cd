//! The sound.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice;
use std::sync::atomic::Ordering::Relaxed;

use vst3::ComRef;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

use super::plugin::{Plugin, answer};
use crate::controls::{VOICE_ID, parameter};
use crate::effect::Buffers;

/// By their number of channels.
const ARRANGEMENTS: [SpeakerArrangement; 2] = [SpeakerArr::kMono, SpeakerArr::kStereo];
const FLOATS: i32 = SymbolicSampleSizes_::kSample32 as _;

/// Cells, because a host may work in place. A channel that it left out is empty.
type Bus<'a> = [&'a [Cell<f32>]; 2];

impl Buffers for [Bus<'_>; 2] {
    fn get(&self, channel: usize, frame: usize) -> f32 {
        self[0][channel].get(frame).map_or(0.0, Cell::get)
    }

    fn set(&mut self, channel: usize, frame: usize, sample: f32) {
        self[1][channel].get(frame).inspect(|slot| slot.set(sample));
    }
}

unsafe fn bus<'a>(buses: *const AudioBusBuffers, count: i32, frames: usize) -> Bus<'a> {
    let channel = |index: usize| unsafe {
        let bus = buses.as_ref().filter(|bus| count > 0 && bus.numChannels > index as i32)?;
        let all = Some(bus.__field0.channelBuffers32).filter(|it| !it.is_null())?;
        let samples = Some(*all.add(index)).filter(|it| !it.is_null())?;
        Some(slice::from_raw_parts(samples.cast(), frames))
    };
    [0, 1].map(|index| channel(index).unwrap_or_default())
}

impl Plugin {
    /// Each parameter takes its last value in the block. The filter fades to it.
    unsafe fn obey(&self, changes: ComRef<IParameterChanges>) {
        unsafe {
            let queues = (0..changes.getParameterCount()).map(|at| changes.getParameterData(at));
            for queue in queues.filter_map(|queue| ComRef::from_raw(queue)) {
                let (id, mut share) = (queue.getParameterId(), 0.0);
                if queue.getPoint(queue.getPointCount() - 1, &mut 0, &mut share) == kResultOk {
                    parameter(id).inspect(|it| self.automate(id as usize, it.plain(share)));
                }
            }
        }
    }

    unsafe fn run(&self, data: &ProcessData) -> Option<()> {
        unsafe {
            ComRef::from_raw(data.inputParameterChanges).inspect(|changes| self.obey(*changes));
            // With no frames, a host only hands over parameters.
            if data.numSamples <= 0 {
                return Some(());
            }
            let (mut slot, frames) = (self.effect.try_lock().ok()?, data.numSamples as usize);
            let (effect, ..) = slot.as_mut().filter(|_| data.symbolicSampleSize == FLOATS)?;
            let mut buses = [
                bus(data.inputs, data.numInputs, frames),
                bus(data.outputs, data.numOutputs, frames),
            ];
            effect.process(self.used.values(), &mut buses, 0..frames);
            data.outputs
                .as_mut()
                .filter(|_| data.numOutputs > 0)
                .into_iter()
                .for_each(|bus| bus.silenceFlags = 0);
            if let Some(voice) = self.used.report_voice(effect.voice_probability())
                && let Some(changes) = ComRef::from_raw(data.outputParameterChanges)
                && let Some(queue) = ComRef::from_raw(changes.addParameterData(&VOICE_ID, &mut 0))
            {
                queue.addPoint(data.numSamples - 1, voice, &mut 0);
            }
        }
        Some(())
    }
}

impl IAudioProcessorTrait for Plugin {
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut SpeakerArrangement,
        input_count: i32,
        outputs: *mut SpeakerArrangement,
        output_count: i32,
    ) -> tresult {
        if (input_count, output_count) != (1, 1) {
            return kResultFalse;
        }
        let asked = unsafe { [inputs.as_ref(), outputs.as_ref()] };
        let Some(index) = ARRANGEMENTS.iter().position(|it| asked == [Some(it); 2]) else {
            return kResultFalse;
        };
        self.channels.store(index + 1, Relaxed);
        kResultOk
    }

    unsafe fn getBusArrangement(
        &self,
        _: BusDirection,
        index: i32,
        place: *mut SpeakerArrangement,
    ) -> tresult {
        unsafe {
            answer(place, (index == 0).then(|| ARRANGEMENTS[self.channels.load(Relaxed) - 1]))
        }
    }

    unsafe fn canProcessSampleSize(&self, size: i32) -> tresult {
        if size == FLOATS { kResultOk } else { kResultFalse }
    }

    unsafe fn getLatencySamples(&self) -> u32 {
        self.latency()
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        let Some(setup) = (unsafe { setup.as_ref() }) else { return kInvalidArgument };
        self.rate.store(setup.sampleRate.round() as u32, Relaxed);
        if setup.symbolicSampleSize == FLOATS && self.prepare() { kResultOk } else { kResultFalse }
    }

    /// What comes after a stop is another stream.
    unsafe fn setProcessing(&self, _: TBool) -> tresult {
        if let Ok(mut slot) = self.effect.try_lock() {
            slot.iter_mut().for_each(|(effect, ..)| effect.reset());
        }
        kResultOk
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        let done = catch_unwind(AssertUnwindSafe(|| unsafe { self.run(data.as_ref()?) }));
        done.ok().flatten().map_or(kResultFalse, |()| kResultOk)
    }

    unsafe fn getTailSamples(&self) -> u32 {
        0
    }
}

impl IProcessContextRequirementsTrait for Plugin {
    unsafe fn getProcessContextRequirements(&self) -> u32 {
        0
    }
}
