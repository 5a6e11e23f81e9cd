//! The audio thread's part.

use std::sync::atomic::Ordering::Relaxed;

use clack_extensions::params::PluginAudioProcessorParams;
use clack_plugin::events::event_types::ParamValueEvent;
use clack_plugin::prelude::*;

use super::main_thread::MainThread;
use super::shared::Shared;
use crate::controls::{QUALITY, VOICE_ID};
use crate::effect::{Buffers, Effect};

pub struct Processor<'a> {
    shared: &'a Shared<'a>,
    effect: Effect,
}

impl<'a> PluginAudioProcessor<'a, Shared<'a>, MainThread<'a>> for Processor<'a> {
    fn activate(
        _: HostAudioProcessorHandle<'a>,
        main_thread: &MainThread<'a>,
        shared: &'a Shared<'a>,
        configuration: PluginAudioConfiguration,
    ) -> Result<Self, PluginError> {
        let (rate, quality) =
            (configuration.sample_rate.round() as u32, shared.state.values()[QUALITY] as usize);
        let effect = Effect::new(rate, shared.channels, quality..quality + 1)
            .ok_or(PluginError::Message("the sample rate must be from 4 to 768 kHz"))?;
        main_thread.set_latency(effect.latency() as u32);
        shared.is_active.store(true, Relaxed);
        Ok(Self { shared, effect })
    }

    fn deactivate(self, _: &MainThread<'a>) {
        self.shared.is_active.store(false, Relaxed);
    }

    fn process(
        &mut self,
        _: Process,
        mut audio: Audio,
        events: Events,
    ) -> Result<ProcessStatus, PluginError> {
        let frames = audio.frames_count() as usize;
        let mut port = audio.port_pair(0).ok_or(PluginError::Message("no port is connected"))?;
        let mut all =
            port.channels()?.into_f32().ok_or(PluginError::Message("samples must have 32 bits"))?;
        let (mut channels, mut done) = (Channels([0, 1].map(|index| all.channel_pair(index))), 0);
        for event in events.input {
            let time = (event.header().time() as usize).clamp(done, frames);
            self.effect.process(self.shared.state.values(), &mut channels, done..time);
            self.shared.obey(event);
            done = time;
        }
        self.effect.process(self.shared.state.values(), &mut channels, done..frames);
        if let Some(voice) = self.shared.state.report_voice(self.effect.voice_probability()) {
            let last = frames.saturating_sub(1) as u32;
            let _ = events.output.try_push(ParamValueEvent::new(
                last,
                ClapId::new(VOICE_ID),
                Pckn::match_all(),
                voice,
            ));
        }
        Ok(ProcessStatus::Continue)
    }

    fn reset(&mut self) {
        self.effect.reset();
    }
}

impl PluginAudioProcessorParams for Processor<'_> {
    fn flush(&mut self, changes: &InputEvents, _: &mut OutputEvents) {
        changes.iter().for_each(|event| self.shared.obey(event));
    }
}

struct Channels<'a>([Option<ChannelPair<'a, f32>>; 2]);

impl Buffers for Channels<'_> {
    fn get(&self, channel: usize, frame: usize) -> f32 {
        match &self.0[channel] {
            Some(ChannelPair::InputOnly(input) | ChannelPair::InputOutput(input, _)) => {
                input[frame]
            }
            Some(ChannelPair::InPlace(both)) => both[frame],
            _ => 0.0,
        }
    }

    fn set(&mut self, channel: usize, frame: usize, sample: f32) {
        if let Some(
            ChannelPair::OutputOnly(output)
            | ChannelPair::InputOutput(_, output)
            | ChannelPair::InPlace(output),
        ) = &mut self.0[channel]
        {
            output[frame] = sample;
        }
    }
}
