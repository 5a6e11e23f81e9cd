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

use super::shared::Shared;
use crate::controls::{BYPASS, CONTROLS, VOICE_ID, id_at, parameter};
use crate::state::{SAVED_LEN, restored};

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

impl PluginMainThreadParams for MainThread<'_> {
    fn count(&self) -> u32 {
        CONTROLS.len() as u32 + 1
    }

    fn get_info(&self, index: u32, writer: &mut ParamInfoWriter) {
        let Some((id, control)) = id_at(index).and_then(|id| Some((id, parameter(id)?))) else {
            return;
        };
        let mut flags = if id == VOICE_ID {
            ParamInfoFlags::IS_READONLY
        } else {
            ParamInfoFlags::IS_AUTOMATABLE
        };
        flags.set(ParamInfoFlags::IS_STEPPED | ParamInfoFlags::IS_ENUM, !control.words.is_empty());
        flags.set(ParamInfoFlags::IS_BYPASS, index as usize == BYPASS);
        writer.set(&ParamInfo {
            id: ClapId::new(id),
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
        self.shared.state.get(id.get())
    }

    fn value_to_text(
        &self,
        id: ClapId,
        value: f64,
        writer: &mut ParamDisplayWriter,
    ) -> fmt::Result {
        writer.write_str(&parameter(id.get()).ok_or(fmt::Error)?.text(value))
    }

    fn text_to_value(&self, id: ClapId, text: &CStr) -> Option<f64> {
        parameter(id.get())?.parse(text.to_str().ok()?)
    }

    fn flush(&self, changes: &InputEvents, _: &mut OutputEvents) {
        changes.iter().for_each(|event| self.shared.obey(event));
    }
}

impl PluginStateImpl for MainThread<'_> {
    fn save(&self, output: &mut OutputStream) -> Result<(), PluginError> {
        Ok(output.write_all(&self.shared.state.saved())?)
    }

    fn load(&self, input: &mut InputStream) -> Result<(), PluginError> {
        let mut bytes = Vec::new();
        input.take(SAVED_LEN as u64).read_to_end(&mut bytes)?;
        let values = restored(&bytes)
            .ok_or(PluginError::Message("this state is not tdc-live's, or is cut short"))?;
        values.into_iter().enumerate().for_each(|(index, value)| self.shared.set(index, value));
        self.host
            .get_extension::<HostParams>()
            .inspect(|it| it.rescan(&self.host, ParamRescanFlags::VALUES));
        Ok(())
    }
}
