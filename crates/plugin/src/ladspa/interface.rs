//! The layout and the numbers of LADSPA 1.1.

use std::ffi::{c_char, c_int, c_ulong, c_void};

pub const HARD_REAL_TIME: c_int = 4;

pub const INPUT: c_int = 1;
pub const OUTPUT: c_int = 2;
pub const CONTROL: c_int = 4;
pub const AUDIO: c_int = 8;

pub const BOUNDED: c_int = 3;
pub const TOGGLED: c_int = 4;
pub const LOGARITHMIC: c_int = 0x10;
pub const INTEGER: c_int = 0x20;
/// A quarter of the way up.
pub const DEFAULT_MIDDLE: c_int = 0xC0;
pub const DEFAULT_0: c_int = 0x200;
pub const DEFAULT_1: c_int = 0x240;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Hint {
    pub flags: c_int,
    pub least: f32,
    pub most: f32,
}

#[repr(C)]
pub struct Descriptor {
    pub id: c_ulong,
    pub label: *const c_char,
    pub properties: c_int,
    pub name: *const c_char,
    pub maker: *const c_char,
    pub copyright: *const c_char,
    pub port_count: c_ulong,
    pub port_kinds: *const c_int,
    pub port_names: *const *const c_char,
    pub port_hints: *const Hint,
    pub own_data: *mut c_void,
    pub instantiate: extern "C" fn(*const Descriptor, c_ulong) -> *mut c_void,
    pub connect_port: unsafe extern "C" fn(*mut c_void, c_ulong, *mut f32),
    pub activate: unsafe extern "C" fn(*mut c_void),
    pub run: unsafe extern "C" fn(*mut c_void, c_ulong),
    pub run_adding: Option<unsafe extern "C" fn(*mut c_void, c_ulong)>,
    pub set_run_adding_gain: Option<unsafe extern "C" fn(*mut c_void, f32)>,
    pub deactivate: Option<unsafe extern "C" fn(*mut c_void)>,
    pub cleanup: unsafe extern "C" fn(*mut c_void),
}
