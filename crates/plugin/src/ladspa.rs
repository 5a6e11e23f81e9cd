//! The LADSPA plugins `tdc_mono` and `tdc_stereo`, and those that begin `tdc2_` and `tdc3_`.
//!
//! A host saves a plugin's ports by their numbers, so each further control takes new labels.
//!
//! The one binding crate, `ladspa`, was last released in 2017. It allocates whenever a port is
//! connected, and aliases the buffers of a host that works in place. So the interface is declared here.

pub mod interface;

use std::cell::Cell;
use std::ffi::{CStr, c_ulong, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::LazyLock;
use std::{array, ptr, slice};

use crate::controls::{BYPASS, CONTROLS, FIRST_CONTROLS, MU, REDUCTION, SECOND_CONTROLS, VOICE};
use crate::effect::{Buffers, Effect, QUALITIES};
use interface::*;

/// Inputs, outputs, the controls, the latency and the voice probability.
const MOST_PORTS: usize = 2 * 2 + CONTROLS.len() + 2;

static PLUGINS: LazyLock<[Described; 6]> = LazyLock::new(|| {
    const ALL: usize = CONTROLS.len();
    [
        Described::new::<1, FIRST_CONTROLS>(0x7D_C001, c"tdc_mono", c"tdc-live denoiser (mono)"),
        Described::new::<2, FIRST_CONTROLS>(
            0x7D_C002,
            c"tdc_stereo",
            c"tdc-live denoiser (stereo)",
        ),
        Described::new::<1, SECOND_CONTROLS>(
            0x7D_C003,
            c"tdc2_mono",
            c"tdc-live denoiser 2 (mono)",
        ),
        Described::new::<2, SECOND_CONTROLS>(
            0x7D_C004,
            c"tdc2_stereo",
            c"tdc-live denoiser 2 (stereo)",
        ),
        Described::new::<1, ALL>(0x7D_C005, c"tdc3_mono", c"tdc-live denoiser 3 (mono)"),
        Described::new::<2, ALL>(0x7D_C006, c"tdc3_stereo", c"tdc-live denoiser 3 (stereo)"),
    ]
});

/// What a host looks for in the library.
#[unsafe(no_mangle)]
pub extern "C" fn ladspa_descriptor(index: c_ulong) -> Option<&'static Descriptor> {
    PLUGINS.get(index as usize).map(|described| &described.0)
}

struct Described(Descriptor);

// SAFETY: it points only to memory that is never changed or freed.
unsafe impl Send for Described {}
unsafe impl Sync for Described {}

impl Described {
    fn new<const CHANNELS: usize, const COUNT: usize>(
        id: c_ulong,
        label: &'static CStr,
        name: &'static CStr,
    ) -> Self {
        let audio = match CHANNELS {
            1 => &[c"Input", c"Output"][..],
            _ => &[c"Input L", c"Input R", c"Output L", c"Output R"],
        };
        let unbounded = Hint { flags: 0, least: 0.0, most: 0.0 };
        let direction = |index: usize| if index < CHANNELS { INPUT } else { OUTPUT };
        let audio = audio
            .iter()
            .enumerate()
            .map(|(index, name)| (*name, AUDIO | direction(index), unbounded));
        let controls = CONTROLS[..COUNT].iter().enumerate().map(|(index, control)| {
            let flags = match index {
                MU => BOUNDED | LOGARITHMIC | DEFAULT_1,
                REDUCTION => BOUNDED | DEFAULT_MIDDLE,
                BYPASS => TOGGLED | DEFAULT_0,
                _ if control.words.is_empty() => BOUNDED | DEFAULT_0,
                _ => BOUNDED | INTEGER | DEFAULT_0,
            };
            (
                control.name,
                CONTROL | INPUT,
                Hint { flags, least: control.least as f32, most: control.most as f32 },
            )
        });
        let mut ports: Vec<_> =
            audio.chain(controls).chain([(c"latency", CONTROL | OUTPUT, unbounded)]).collect();
        if COUNT > FIRST_CONTROLS {
            // SoX wants a value even for an output, unless that has a default.
            ports.push((
                VOICE.name,
                CONTROL | OUTPUT,
                Hint { flags: BOUNDED | DEFAULT_0, least: 0.0, most: 1.0 },
            ));
        }
        Self(Descriptor {
            id,
            label: label.as_ptr(),
            properties: HARD_REAL_TIME,
            name: name.as_ptr(),
            maker: c"tdc-live".as_ptr(),
            copyright: c"MIT".as_ptr(),
            port_count: ports.len() as c_ulong,
            port_kinds: Vec::from_iter(ports.iter().map(|port| port.1)).leak().as_ptr(),
            port_names: Vec::from_iter(ports.iter().map(|port| port.0.as_ptr())).leak().as_ptr(),
            port_hints: Vec::from_iter(ports.iter().map(|port| port.2)).leak().as_ptr(),
            own_data: ptr::null_mut(),
            instantiate: instantiate::<CHANNELS, COUNT>,
            connect_port,
            activate,
            run: run::<CHANNELS, COUNT>,
            run_adding: None,
            set_run_adding_gain: None,
            deactivate: None,
            cleanup,
        })
    }
}

struct Instance {
    effect: Effect,
    ports: [*mut f32; MOST_PORTS],
}

/// Cells, because the host may connect several ports to one buffer. An unconnected one is empty.
struct Ports<'a, const CHANNELS: usize>([&'a [Cell<f32>]; MOST_PORTS]);

impl<const CHANNELS: usize> Buffers for Ports<'_, CHANNELS> {
    fn get(&self, channel: usize, frame: usize) -> f32 {
        self.0[channel].get(frame).map_or(0.0, Cell::get)
    }

    fn set(&mut self, channel: usize, frame: usize, sample: f32) {
        self.0[CHANNELS + channel].get(frame).inspect(|slot| slot.set(sample));
    }
}

extern "C" fn instantiate<const CHANNELS: usize, const COUNT: usize>(
    _: *const Descriptor,
    rate: c_ulong,
) -> *mut c_void {
    let qualities = if COUNT > FIRST_CONTROLS { 0..QUALITIES.len() } else { 0..1 };
    let effect =
        catch_unwind(|| Effect::new(u32::try_from(rate as usize).ok()?, CHANNELS, qualities));
    effect.ok().flatten().map_or(ptr::null_mut(), |effect| {
        Box::into_raw(Box::new(Instance { effect, ports: [ptr::null_mut(); MOST_PORTS] })).cast()
    })
}

/// Runs `work` so that no panic reaches the host.
///
/// # Safety
///
/// `handle` is null or came from `instantiate`, and no other thread is using it.
unsafe fn with(handle: *mut c_void, work: impl FnOnce(&mut Instance)) {
    if let Some(instance) = unsafe { handle.cast::<Instance>().as_mut() } {
        let _ = catch_unwind(AssertUnwindSafe(|| work(instance)));
    }
}

unsafe extern "C" fn connect_port(handle: *mut c_void, port: c_ulong, place: *mut f32) {
    let connect = |instance: &mut Instance| {
        if let Some(slot) = instance.ports.get_mut(port as usize) {
            *slot = place;
        }
    };
    // SAFETY: LADSPA asks just that of the host, here and below.
    unsafe { with(handle, connect) }
}

unsafe extern "C" fn activate(handle: *mut c_void) {
    unsafe { with(handle, |instance| instance.effect.reset()) }
}

unsafe extern "C" fn run<const CHANNELS: usize, const COUNT: usize>(
    handle: *mut c_void,
    frames: c_ulong,
) {
    let process = |Instance { effect, ports }: &mut Instance| {
        let mut ports = Ports::<CHANNELS>(array::from_fn(|index| match ports[index] {
            place if place.is_null() => &[][..],
            // SAFETY: the host keeps this many values at each connected port until the call returns.
            place => unsafe {
                slice::from_raw_parts(
                    place.cast(),
                    if index < 2 * CHANNELS { frames as usize } else { 1 },
                )
            },
        }));
        let all = ports.0;
        let (controls, reports) = all[2 * CHANNELS..].split_at(COUNT);
        let mut values = array::from_fn(|index| {
            controls.get(index).and_then(|port| port.first()).map_or(f64::NAN, |it| it.get().into())
        });
        // A toggle is on above zero.
        values[BYPASS] = values[BYPASS].ceil();
        effect.process(values, &mut ports, 0..frames as usize);
        reports[0].iter().for_each(|port| port.set(effect.latency() as f32));
        if COUNT > FIRST_CONTROLS {
            reports[1].iter().for_each(|port| port.set(effect.voice_probability()));
        }
    };
    unsafe { with(handle, process) }
}

unsafe extern "C" fn cleanup(handle: *mut c_void) {
    if !handle.is_null() {
        // SAFETY: it came from `instantiate`, and the host has done with it.
        drop(unsafe { Box::from_raw(handle.cast::<Instance>()) });
    }
}
