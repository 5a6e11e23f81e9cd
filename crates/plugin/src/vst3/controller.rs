//! The parameters, as a host shows them.

use std::ffi::c_char;

use vst3::ComRef;
use vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;

use super::plugin::{Plugin, answer};
use super::text::{from_wide, wide};
use crate::controls::{BYPASS, CONTROLS, VOICE_ID, id_at, parameter};

fn described(id: u32) -> Option<ParameterInfo> {
    let control = parameter(id)?;
    let flags = match id as usize {
        _ if id == VOICE_ID => kIsReadOnly,
        BYPASS => kCanAutomate | kIsBypass,
        _ if control.words.is_empty() => kCanAutomate,
        _ => kCanAutomate | kIsList,
    };
    let title = wide(&control.name.to_string_lossy());
    Some(ParameterInfo {
        id,
        title,
        shortTitle: title,
        units: wide(""),
        stepCount: control.words.len().saturating_sub(1) as i32,
        defaultNormalizedValue: control.normalised(control.usual),
        unitId: 0,
        flags: flags as _,
    })
}

impl IEditControllerTrait for Plugin {
    /// This object has loaded that state already, as the component. It has no other.
    unsafe fn setComponentState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn setState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getParameterCount(&self) -> i32 {
        CONTROLS.len() as i32 + 1
    }

    unsafe fn getParameterInfo(&self, index: i32, info: *mut ParameterInfo) -> tresult {
        unsafe { answer(info, id_at(index as u32).and_then(described)) }
    }

    unsafe fn getParamStringByValue(&self, id: u32, share: f64, text: *mut String128) -> tresult {
        unsafe { answer(text, parameter(id).map(|it| wide(&it.text(it.plain(share))))) }
    }

    unsafe fn getParamValueByString(&self, id: u32, text: *mut TChar, share: *mut f64) -> tresult {
        let given = parameter(id).zip(unsafe { from_wide(text) });
        unsafe { answer(share, given.and_then(|(it, text)| Some(it.normalised(it.parse(&text)?)))) }
    }

    unsafe fn normalizedParamToPlain(&self, id: u32, share: f64) -> f64 {
        parameter(id).map_or(0.0, |it| it.plain(share))
    }

    unsafe fn plainParamToNormalized(&self, id: u32, value: f64) -> f64 {
        parameter(id).map_or(0.0, |it| it.normalised(value))
    }

    unsafe fn getParamNormalized(&self, id: u32) -> f64 {
        let state = if id == VOICE_ID { &self.used } else { &self.shown };
        parameter(id).zip(state.get(id)).map_or(0.0, |(it, value)| it.normalised(value))
    }

    unsafe fn setParamNormalized(&self, id: u32, share: f64) -> tresult {
        let Some(control) = parameter(id) else { return kInvalidArgument };
        self.show(id as usize, control.plain(share));
        kResultOk
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        let Ok(mut host) = self.host.lock() else { return kInternalError };
        *host = unsafe { ComRef::from_raw(handler) }.map(|it| it.to_com_ptr());
        kResultOk
    }

    /// The host draws the controls.
    unsafe fn createView(&self, _: *const c_char) -> *mut IPlugView {
        std::ptr::null_mut()
    }
}
