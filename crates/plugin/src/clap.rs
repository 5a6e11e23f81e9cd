//! The CLAP plugins `tdc-live.mono` and `tdc-live.stereo`, on clack, which also catches any panic.

mod main_thread;
mod processor;
mod shared;

use std::ffi::CStr;

use clack_extensions::audio_ports::PluginAudioPorts;
use clack_extensions::latency::PluginLatency;
use clack_extensions::params::PluginParams;
use clack_extensions::state::PluginState;
use clack_plugin::entry::prelude::*;
use clack_plugin::plugin::features::{AUDIO_EFFECT, MONO, RESTORATION, STEREO};
use clack_plugin::prelude::*;

use main_thread::MainThread;
use processor::Processor;
use shared::Shared;

clack_export_entry!(Library);

struct Library(PluginFactoryWrapper<Plugins>);

impl Entry for Library {
    fn new(_: Option<&CStr>) -> Result<Self, EntryLoadError> {
        let plugins = [("mono", MONO), ("stereo", STEREO)].map(|(shape, feature)| {
            PluginDescriptor::new(
                &format!("tdc-live.{shape}"),
                &format!("tdc-live denoiser ({shape})"),
            )
            .with_vendor("tdc-live")
            .with_version(env!("CARGO_PKG_VERSION"))
            .with_description("Takes the noise out of a voice, at 10 to 60 ms")
            .with_features([AUDIO_EFFECT, RESTORATION, feature])
        });
        Ok(Self(PluginFactoryWrapper::new(Plugins(plugins))))
    }

    fn declare_factories<'a>(&'a self, builder: &mut EntryFactories<'a>) {
        builder.register_factory(&self.0);
    }
}

/// By their number of channels.
struct Plugins([PluginDescriptor; 2]);

impl PluginFactoryImpl for Plugins {
    fn plugin_count(&self) -> u32 {
        self.0.len() as u32
    }

    fn plugin_descriptor(&self, index: u32) -> Option<&PluginDescriptor> {
        self.0.get(index as usize)
    }

    fn create_plugin<'a>(&'a self, host: HostInfo<'a>, id: &CStr) -> Option<PluginInstance<'a>> {
        let index = self.0.iter().position(|plugin| plugin.id() == Some(id))?;
        Some(PluginInstance::new::<Denoiser>(
            host,
            &self.0[index],
            move |host| Ok(Shared::new(host, index + 1)),
            |host, shared| Ok(MainThread::new(host, shared)),
        ))
    }
}

struct Denoiser;

impl Plugin for Denoiser {
    type AudioProcessor<'a> = Processor<'a>;
    type Shared<'a> = Shared<'a>;
    type MainThread<'a> = MainThread<'a>;

    fn declare_extensions(builder: &mut PluginExtensions<Self>, _: Option<&Shared>) {
        builder
            .register::<PluginAudioPorts>()
            .register::<PluginLatency>()
            .register::<PluginParams>()
            .register::<PluginState>();
    }
}
