//! The engine's runs that make up a check. All are bypassed, so that they only carry sound.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Result, ensure};
use tdc_devices::{Clip, Microphone, Speaker};
use tdc_live::settings::Resolved;
use tdc_live::{Chain, Layout};

use super::tape::Tape;
use crate::engine::{Controls, Devices, Meters, Mixing, Plan, Role, Running};

/// In seconds. Latency matters little here, and an underrun would hide the echo.
const BUFFER: f64 = 0.06;
/// After a clip, for what the speaker still holds.
const RUN_OUT: f64 = 0.4;
const GLANCE: Duration = Duration::from_millis(20);

pub struct Runs {
    pub resolved: Resolved,
    pub rate: u32,
    pub mixing: Mixing,
    pub buffer: Option<f64>,
}

impl Runs {
    /// The samples, and how many were at full scale.
    pub fn record(&self, microphone: Microphone, seconds: f64) -> Result<(Vec<f32>, u64)> {
        let tape = Tape::new(self.rate, seconds);
        let engine =
            self.start(Role::Microphone, microphone, None, vec![Box::new(tape.clone())], seconds)?;
        let meters = run_out(engine, |_| {})?;
        Ok((tape.take(), meters.clipped_samples.load(Relaxed)))
    }

    /// With a microphone to listen meanwhile, it returns the most echo that was removed, in dB.
    pub fn play(
        &self,
        samples: &[f32],
        speaker: Speaker,
        microphone: Option<Microphone>,
    ) -> Result<Option<f64>> {
        let silence = std::iter::repeat_n(0.0, (RUN_OUT * f64::from(self.rate)) as usize);
        let clip = Clip::new(samples.iter().copied().chain(silence).collect(), self.rate);
        let seconds = clip.seconds();
        let player =
            self.start(Role::Player, Box::new(clip.clone()), None, vec![speaker], seconds)?;
        let mut most = None;
        if let Some(microphone) = microphone {
            let reference: Option<Microphone> = Some(Box::new(clip));
            let listener =
                self.start(Role::Microphone, microphone, reference, Vec::new(), seconds - RUN_OUT)?;
            let note = |meters: &Meters| {
                most = meters.echo_removed_db().into_iter().chain(most).reduce(f64::max)
            };
            let heard = run_out(listener, note)?.frames.load(Relaxed);
            ensure!(heard as usize > samples.len() / 2, "the microphone has stopped");
        }
        let has_played = run_out(player, |_| {})?.delay.get() > 0.0;
        ensure!(has_played, "the speaker plays nothing; choose another with --output");
        Ok(most)
    }

    fn start(
        &self,
        role: Role,
        microphone: Microphone,
        reference: Option<Microphone>,
        speakers: Vec<Speaker>,
        seconds: f64,
    ) -> Result<Running> {
        let mut controls =
            Controls { resolved: self.resolved, bypassed: true, ..Controls::default() };
        controls.resolved.cancels_echo = reference.is_some();
        let layout = Layout::new(self.rate, 1).with_reference(2 * usize::from(reference.is_some()));
        let mixing = if role == Role::Player { Mixing::BySpeech } else { self.mixing };
        let buffer = self.buffer.or(Some(BUFFER));
        Running::start(Plan {
            role,
            chain: Chain::new(&self.resolved.settings, layout)?,
            rate: self.rate,
            controls,
            mute: Arc::default(),
            devices: Devices {
                microphone,
                mixing,
                reference,
                speakers,
                buffer,
                needed: Default::default(),
                waits: false,
            },
            recording: None,
            duration: Some(seconds),
        })
    }
}

fn run_out(engine: Running, mut watch: impl FnMut(&Meters)) -> Result<Arc<Meters>> {
    let meters = Arc::clone(&engine.meters);
    while !engine.is_over() {
        std::thread::sleep(GLANCE);
        watch(&meters);
    }
    engine.finish().death.map_or(Ok(meters), Err)
}
