//! Buses, activation and saved state.

use std::sync::atomic::Ordering::Relaxed;

use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComRef};

use super::plugin::{Plugin, answer};
use super::text::wide;
use crate::state::{SAVED_LEN, restored};

const AUDIO: MediaType = MediaTypes_::kAudio as _;

impl Class for Plugin {
    type Interfaces = (IComponent, IAudioProcessor, IProcessContextRequirements, IEditController);
}

impl IPluginBaseTrait for Plugin {
    unsafe fn initialize(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }

    unsafe fn terminate(&self) -> tresult {
        unsafe { self.setComponentHandler(std::ptr::null_mut()) }
    }
}

impl IComponentTrait for Plugin {
    /// There is no other class: the controller is this object.
    unsafe fn getControllerClassId(&self, _: *mut TUID) -> tresult {
        kNotImplemented
    }

    unsafe fn setIoMode(&self, _: IoMode) -> tresult {
        kNotImplemented
    }

    unsafe fn getBusCount(&self, kind: MediaType, _: BusDirection) -> i32 {
        (kind == AUDIO).into()
    }

    unsafe fn getBusInfo(
        &self,
        kind: MediaType,
        direction: BusDirection,
        index: i32,
        info: *mut BusInfo,
    ) -> tresult {
        let is_input = direction == BusDirections_::kInput as BusDirection;
        let bus = BusInfo {
            mediaType: AUDIO,
            direction,
            channelCount: self.channels.load(Relaxed) as i32,
            name: wide(if is_input { "Input" } else { "Output" }),
            busType: BusTypes_::kMain as _,
            flags: BusInfo_::BusFlags_::kDefaultActive as _,
        };
        unsafe { answer(info, (kind == AUDIO && index == 0).then_some(bus)) }
    }

    unsafe fn getRoutingInfo(&self, _: *mut RoutingInfo, _: *mut RoutingInfo) -> tresult {
        kNotImplemented
    }

    unsafe fn activateBus(
        &self,
        kind: MediaType,
        _: BusDirection,
        index: i32,
        _: TBool,
    ) -> tresult {
        if kind == AUDIO && index == 0 { kResultOk } else { kInvalidArgument }
    }

    unsafe fn setActive(&self, is_active: TBool) -> tresult {
        if is_active == 0 || self.prepare() { kResultOk } else { kResultFalse }
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
        let (mut bytes, mut len) = ([0_u8; SAVED_LEN], 0);
        // A stream may call a short read a failure, so only the length counts.
        unsafe { stream.read(bytes.as_mut_ptr().cast(), SAVED_LEN as i32, &mut len) };
        let Some(values) = bytes.get(..len as usize).and_then(restored) else {
            return kResultFalse;
        };
        for (index, value) in values.into_iter().enumerate() {
            self.used.set(index, value);
            self.show(index, value);
        }
        self.tell_host(RestartFlags_::kParamValuesChanged as _);
        kResultOk
    }

    unsafe fn getState(&self, stream: *mut IBStream) -> tresult {
        let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
        let (mut bytes, mut len) = (self.shown.saved(), 0);
        unsafe { stream.write(bytes.as_mut_ptr().cast(), bytes.len() as i32, &mut len) };
        if len as usize == bytes.len() { kResultOk } else { kResultFalse }
    }
}
