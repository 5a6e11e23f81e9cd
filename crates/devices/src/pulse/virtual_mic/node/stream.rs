//! A playback stream in PipeWire's own library, which no session manager links.
//!
//! The library is loaded only here, so the program builds and starts on a system without it. The
//! types are those of pipewire/stream.h and spa/buffer/buffer.h, whose layout is fixed.

use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use anyhow::{Result, anyhow, ensure};
use libloading::Library;

use super::pod;
use crate::ports::PlaybackPort;
use crate::pulse::modules::RATE;
use crate::pulse::streams::SAMPLE_BYTES;
use tdc_system::{now, raise_priority};

const OUTPUT: u32 = 1;
const ANY_TARGET: u32 = u32::MAX;
const MAP_BUFFERS: u32 = 1 << 2;
const RT_PROCESS: u32 = 1 << 4;

type Handle = *mut c_void;

#[repr(C)]
struct Events {
    version: u32,
    before: [usize; 7],
    process: unsafe extern "C" fn(Handle),
    drained: usize,
}

#[repr(C)]
struct Buffer {
    planes: *mut Planes,
    user_data: Handle,
    size: u64,
    requested: u64,
}

#[repr(C)]
struct Planes {
    meta_count: u32,
    count: u32,
    metas: Handle,
    first: *mut Plane,
}

#[repr(C)]
struct Plane {
    kind_and_flags: [u32; 2],
    descriptor: i64,
    map_offset: u32,
    capacity: u32,
    samples: *mut f32,
    /// The offset, size and stride of what was filled, in bytes.
    chunk: *mut [u32; 3],
}

macro_rules! functions {
    ($($name:ident: fn($($argument:ty),*) $(-> $result:ty)?,)*) => {
        struct Functions {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        fn load() -> Result<Functions, libloading::Error> {
            // SAFETY: each has the type that PipeWire's headers give it, and the library is never unloaded.
            unsafe {
                let library = Box::leak(Box::new(Library::new("libpipewire-0.3.so.0")?));
                // It came in 0.3.50, which is the first with `Buffer::requested` too.
                library.get::<Handle>(b"pw_stream_get_time_n")?;
                let all = Functions { $($name: *library.get(stringify!($name).as_bytes())?,)* };
                (all.pw_init)(null_mut(), null_mut());
                Ok(all)
            }
        }
    };
}

functions! {
    pw_init: fn(Handle, Handle),
    pw_thread_loop_new: fn(*const c_char, Handle) -> Handle,
    pw_thread_loop_get_loop: fn(Handle) -> Handle,
    pw_thread_loop_start: fn(Handle) -> c_int,
    pw_thread_loop_stop: fn(Handle),
    pw_thread_loop_destroy: fn(Handle),
    pw_properties_new_string: fn(*const c_char) -> Handle,
    pw_stream_new_simple: fn(Handle, *const c_char, Handle, *const Events, Handle) -> Handle,
    pw_stream_connect: fn(Handle, u32, u32, u32, *const *const u64, u32) -> c_int,
    pw_stream_dequeue_buffer: fn(Handle) -> *mut Buffer,
    pw_stream_queue_buffer: fn(Handle, *mut Buffer) -> c_int,
    pw_stream_destroy: fn(Handle),
}

static FUNCTIONS: LazyLock<Result<Functions, libloading::Error>> = LazyLock::new(load);
static EVENTS: Events = Events { version: 0, before: [0; 7], process, drained: 0 };

/// What the audio thread works with.
struct Player {
    pw: &'static Functions,
    stream: Handle,
    port: Box<dyn PlaybackPort>,
    has_priority: bool,
}

pub struct NativeStream {
    pw: &'static Functions,
    thread: Handle,
    stream: Handle,
    player: *mut Player,
}

// SAFETY: it is only dropped, and PipeWire lets any thread but its own stop and destroy a stream.
unsafe impl Send for NativeStream {}

impl NativeStream {
    /// `period` is in seconds.
    pub fn open(name: &str, period: f64, port: Box<dyn PlaybackPort>) -> Result<Self> {
        let pw = FUNCTIONS
            .as_ref()
            .map_err(|error| anyhow!("it needs PipeWire's library, of 0.3.50 or later: {error}"))?;
        port.status().period.set(period);
        let frames = (period * f64::from(RATE)).round();
        // With a class of its own, no mixer offers to move it to a speaker, or to turn it down.
        // The context gets these too. PipeWire's `module-rt` would overwrite our RLIMIT_RTTIME, and
        // the kernel then kills us with no warning.
        let properties = CString::new(format!(
            "node.name={name} application.name=tdc-live media.type=Audio media.class=Stream/Output/Audio/Internal \
             node.autoconnect=false node.latency={frames}/{RATE} state.restore-props=false module.rt=false"
        ))?;
        // A POD must be aligned to eight bytes.
        let format: Vec<u64> =
            pod::mono_format(RATE).as_chunks().0.iter().copied().map(u64::from_ne_bytes).collect();
        let player =
            Box::into_raw(Box::new(Player { pw, stream: null_mut(), port, has_priority: false }));
        let mut this = Self { pw, thread: null_mut(), stream: null_mut(), player };
        // SAFETY: no handle is used before it is checked, and nothing calls back until the loop is
        // started. The stream takes over the properties, and copies the format.
        unsafe {
            this.thread = (pw.pw_thread_loop_new)(null(), null_mut());
            ensure!(!this.thread.is_null(), "PipeWire's library cannot start");
            this.stream = (pw.pw_stream_new_simple)(
                (pw.pw_thread_loop_get_loop)(this.thread),
                c"Virtual microphone".as_ptr(),
                (pw.pw_properties_new_string)(properties.as_ptr()),
                &EVENTS,
                player.cast(),
            );
            ensure!(!this.stream.is_null(), "PipeWire's library cannot make a stream");
            (*player).stream = this.stream;
            let flags = MAP_BUFFERS | RT_PROCESS;
            let connected =
                (pw.pw_stream_connect)(this.stream, OUTPUT, ANY_TARGET, flags, &format.as_ptr(), 1);
            ensure!(
                connected >= 0 && (pw.pw_thread_loop_start)(this.thread) >= 0,
                "PipeWire's own socket cannot be reached; set PIPEWIRE_REMOTE to it"
            );
        }
        Ok(this)
    }
}

impl Drop for NativeStream {
    fn drop(&mut self) {
        // SAFETY: once the stream is destroyed nothing calls back, so the player is ours alone.
        unsafe {
            if !self.stream.is_null() {
                (self.pw.pw_thread_loop_stop)(self.thread);
                (self.pw.pw_stream_destroy)(self.stream);
            }
            if !self.thread.is_null() {
                (self.pw.pw_thread_loop_destroy)(self.thread);
            }
            drop(Box::from_raw(self.player));
        }
    }
}

unsafe extern "C" fn process(player: Handle) {
    // SAFETY: only this thread uses the player while the stream lives, and a buffer is ours from
    // when it is dequeued until it is queued. An audio buffer has at least one plane.
    unsafe {
        let Player { pw, stream, port, has_priority } = &mut *player.cast::<Player>();
        if !std::mem::replace(has_priority, true) {
            raise_priority();
        }
        let Some(buffer) = (pw.pw_stream_dequeue_buffer)(*stream).as_mut() else { return };
        let plane = &*(*buffer.planes).first;
        if !plane.samples.is_null() {
            let frames = (buffer.requested as usize).min(plane.capacity as usize / SAMPLE_BYTES);
            let mut slots = std::slice::from_raw_parts_mut(plane.samples, frames).iter_mut();
            port.fill(now(), frames, &mut |[sample, _]| {
                slots.next().into_iter().for_each(|it| *it = sample)
            });
            *plane.chunk = [0, frames * SAMPLE_BYTES, SAMPLE_BYTES].map(|bytes| bytes as u32);
        }
        (pw.pw_stream_queue_buffer)(*stream, buffer);
    }
}
