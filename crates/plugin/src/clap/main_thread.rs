//! What a host asks outside the sound: ports, latency, controls and saved state.

use std::cell::Cell;
use std::ffi::CStr;
use std::fmt::{self, Write as _};
use std::io::{Read, Write};

use clack_extensions::audio_ports::*;
use clack_extensions::latency::{HostLatency, PluginLatencyImpl};
use clack_extensions::params::*;
use clack_extensions::state::PluginStateImpl;
use clack_plugin::prelude::*;
use clack_plugin::stream::{InputStream, OutputStream};

use super::shared::{Shared, VOICE_ID};
use crate::controls::{BYPASS, CONTROLS, Control, FIRST_CONTROLS, QUALITY, VOICE};

/// A saved state is this, and then each control's value as a little-endian `f64`.
const STATE_MAGIC: &[u8] = b"tdc1";

pub struct MainThread<'a> {
    host: HostMainThreadHandle<'a>,
    shared: &'a Shared<'a>,
    latency: Cell<u32>,
}

impl<'a> PluginMainThread<'a, Shared<'a>> for MainThread<'a> {}

impl<'a> MainThread<'a> {
    pub fn new(host: HostMainThreadHandle<'a>, shared: &'a Shared<'a>) -> Self {
        Self { host, shared, latency: Cell::new(0) }
    }

    /// Only while the plugin is being activated.
    pub fn set_latency(&self, frames: u32) {
        if self.latency.replace(frames) != frames {
            self.host.get_extension::<HostLatency>().inspect(|it| it.changed(&self.host));
        }
    }
}

impl PluginLatencyImpl for MainThread<'_> {
    fn get(&self) -> u32 {
        self.latency.get()
    }
}

impl PluginAudioPortsImpl for MainThread<'_> {
    fn count(&self, _: bool) -> u32 {
        1
    }

    fn get(&self, index: u32, is_input: bool, writer: &mut AudioPortInfoWriter) {
        let channel_count = self.shared.channels as u32;
        if index == 0 {
            writer.set(&AudioPortInfo {
                id: ClapId::new(0),
                name: if is_input { b"Input" } else { b"Output" },
                channel_count,
                flags: AudioPortFlags::IS_MAIN,
                port_type: AudioPortType::from_channel_count(channel_count),
                in_place_pair: Some(ClapId::new(0)),
            });
        }
    }
}

fn control(id: ClapId) -> Option<&'static Control> {
    if id == VOICE_ID { Some(&VOICE) } else { CONTROLS.get(id.get() as usize) }
}

impl PluginMainThreadParams for MainThread<'_> {
    fn count(&self) -> u32 {
        CONTROLS.len() as u32 + 1
    }

    fn get_info(&self, index: u32, writer: &mut ParamInfoWriter) {
        let (id, control, mut flags) = match index as usize {
            QUALITY => (ClapId::new(index), &CONTROLS[QUALITY], ParamInfoFlags::empty()),
            at if at < CONTROLS.len() => {
                (ClapId::new(index), &CONTROLS[at], ParamInfoFlags::IS_AUTOMATABLE)
            }
            at if at == CONTROLS.len() => (VOICE_ID, &VOICE, ParamInfoFlags::IS_READONLY),
            _ => return,
        };
        flags.set(ParamInfoFlags::IS_STEPPED | ParamInfoFlags::IS_ENUM, !control.words.is_empty());
        flags.set(ParamInfoFlags::IS_BYPASS, index as usize == BYPASS);
        writer.set(&ParamInfo {
            id,
            flags,
            cookie: Default::default(),
            name: control.name.to_bytes(),
            module: b"",
            min_value: control.least,
            max_value: control.most,
            default_value: control.usual,
        });
    }

    fn get_value(&self, id: ClapId) -> Option<f64> {
        let voice = (id == VOICE_ID).then(|| self.shared.voice_probability());
        voice.or(self.shared.values().get(id.get() as usize).copied())
    }

    fn value_to_text(
        &self,
        id: ClapId,
        value: f64,
        writer: &mut ParamDisplayWriter,
    ) -> fmt::Result {
        let control = control(id).ok_or(fmt::Error)?;
        let value = control.tamed(value);
        match control.words.get(value as usize) {
            Some(word) => writer.write_str(word),
            None => write!(writer, "{value:.2}"),
        }
    }

    fn text_to_value(&self, id: ClapId, text: &CStr) -> Option<f64> {
        let (control, text) = (control(id)?, text.to_str().ok()?.to_lowercase());
        let word = control.words.iter().position(|word| *word == text.trim());
        let number = || text.replace("db", "").replace(',', ".").trim().parse().ok();
        word.map(|index| index as f64).or_else(number).map(|value| control.tamed(value))
    }

    fn flush(&self, changes: &InputEvents, _: &mut OutputEvents) {
        changes.iter().for_each(|event| self.shared.obey(event));
    }
}

impl PluginStateImpl for MainThread<'_> {
    fn save(&self, output: &mut OutputStream) -> Result<(), PluginError> {
        let values = self.shared.values().map(f64::to_le_bytes);
        Ok(output.write_all(&[STATE_MAGIC, values.as_flattened()].concat())?)
    }

    /// What an earlier release lacked takes its default. What a later one adds is passed over.
    fn load(&self, input: &mut InputStream) -> Result<(), PluginError> {
        let mut bytes = Vec::new();
        input.take((STATE_MAGIC.len() + 8 * CONTROLS.len()) as u64).read_to_end(&mut bytes)?;
        let (values, _) = bytes
            .strip_prefix(STATE_MAGIC)
            .map(<[u8]>::as_chunks)
            .filter(|(values, rest)| values.len() >= FIRST_CONTROLS && rest.is_empty())
            .ok_or(PluginError::Message("this state is not tdc-live's, or is cut short"))?;
        for (index, control) in CONTROLS.iter().enumerate() {
            self.shared
                .set(index, values.get(index).map_or(control.usual, |it| f64::from_le_bytes(*it)));
        }
        self.host
            .get_extension::<HostParams>()
            .inspect(|it| it.rescan(&self.host, ParamRescanFlags::VALUES));
        Ok(())
    }
}
