//! The VST3 plugin, which is mono or stereo as its host asks.
//!
//! It is not the CLAP plugin under `clap-wrapper`. That hears of a new quality only once sound flows,
//! and on Linux cannot tell a host of the new latency unless the plugin has a window.
//!
//! Every `unsafe fn` here is the host's call, and trusts its pointers as far as VST3 promises them.
#![allow(non_snake_case)]

mod component;
mod controller;
mod plugin;
mod processor;
mod text;

use std::ffi::c_void;

use vst3::Steinberg::*;
use vst3::{Class, ComWrapper, uid};

use plugin::Plugin;
use text::narrow;

/// Projects store it.
const CLASS_ID: TUID = uid(0x7464_632D, 0x6C69_7665, 0x9B41_C7E2, 0x5D08_A3F6);
const NAME: &str = "tdc-live denoiser";
const VENDOR: &str = "tdc-live";
const CATEGORY: &str = "Audio Module Class";

/// What a host looks for in the library.
#[unsafe(no_mangle)]
pub extern "system" fn GetPluginFactory() -> *mut IPluginFactory {
    ComWrapper::new(Factory).to_com_ptr().map_or(std::ptr::null_mut(), |it| it.into_raw())
}

/// Linux's hosts insist on these two, though there is nothing to set up.
#[cfg(target_os = "linux")]
#[unsafe(no_mangle)]
extern "C" fn ModuleEntry(_: *mut c_void) -> bool {
    true
}

#[cfg(target_os = "linux")]
#[unsafe(no_mangle)]
extern "C" fn ModuleExit() -> bool {
    true
}

struct Factory;

impl Class for Factory {
    type Interfaces = (IPluginFactory2,);
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        let flags = PFactoryInfo_::FactoryFlags_::kUnicode as _;
        let (vendor, url, email) = (narrow(VENDOR), narrow(""), narrow(""));
        unsafe { plugin::answer(info, Some(PFactoryInfo { vendor, url, email, flags })) }
    }

    unsafe fn countClasses(&self) -> i32 {
        1
    }

    unsafe fn getClassInfo(&self, index: i32, info: *mut PClassInfo) -> tresult {
        let PClassInfo2 { cid, cardinality, category, name, .. } = class();
        unsafe {
            plugin::answer(
                info,
                (index == 0).then_some(PClassInfo { cid, cardinality, category, name }),
            )
        }
    }

    unsafe fn createInstance(
        &self,
        class: FIDString,
        interface: FIDString,
        made: *mut *mut c_void,
    ) -> tresult {
        if unsafe { class.cast::<TUID>().as_ref() } != Some(&CLASS_ID)
            || interface.is_null()
            || made.is_null()
        {
            return kInvalidArgument;
        }
        let Some(plugin) = ComWrapper::new(Plugin::new()).to_com_ptr::<FUnknown>() else {
            return kInternalError;
        };
        unsafe {
            ((*(*plugin.as_ptr()).vtbl).queryInterface)(plugin.as_ptr(), interface.cast(), made)
        }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: i32, info: *mut PClassInfo2) -> tresult {
        unsafe { plugin::answer(info, (index == 0).then(class)) }
    }
}

fn class() -> PClassInfo2 {
    PClassInfo2 {
        cid: CLASS_ID,
        cardinality: PClassInfo_::ClassCardinality_::kManyInstances as _,
        category: narrow(CATEGORY),
        name: narrow(NAME),
        classFlags: 0,
        subCategories: narrow("Fx|Restoration"),
        vendor: narrow(VENDOR),
        version: narrow(env!("CARGO_PKG_VERSION")),
        sdkVersion: narrow("VST 3.8.0"),
    }
}
