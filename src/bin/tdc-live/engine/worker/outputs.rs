//! Where the cleaned sound goes: the speakers, behind the feedback guard, and the recording.

use super::handle::{Mailbox, Retired};
use super::howl::HowlGuard;
use crate::engine::playback::Output;
use crate::engine::recorder::RecordingWriter;
use crate::engine::shared::timing::{Arrival, Timing};

pub struct Outputs {
    /// Each with whether the microphone could hear it.
    speakers: Vec<(Option<Box<dyn Output>>, bool)>,
    guard: Option<HowlGuard>,
    /// A block, as the guard lets it be played.
    guarded: Vec<f32>,
    recording: Option<RecordingWriter>,
    recorded: u64,
}

impl Outputs {
    pub fn new(timing: Timing, audible: Vec<bool>, recording: Option<RecordingWriter>) -> Self {
        Self {
            guard: audible.contains(&true).then(|| HowlGuard::new(timing.rate)),
            speakers: audible.into_iter().map(|audible| (None, audible)).collect(),
            guarded: vec![0.0; timing.block_len],
            recording,
            recorded: 0,
        }
    }

    pub fn connect(&mut self, slot: usize, speaker: Box<dyn Output>, mailbox: &Mailbox) {
        mailbox.retire(self.speakers[slot].0.replace(speaker).map(Retired::Output));
    }

    pub fn disconnect(&mut self, mailbox: &Mailbox) {
        self.speakers.iter_mut().for_each(|(it, _)| mailbox.retire(it.take().map(Retired::Output)));
    }

    pub fn turn_up(&mut self) {
        self.guard.iter_mut().for_each(HowlGuard::turn_up);
    }

    /// The recording ends after `limit` frames.
    pub fn record(&mut self, real: &[f32], limit: u64) {
        let count = (real.len() as u64).min(limit.saturating_sub(self.recorded));
        self.recording.iter_mut().for_each(|recording| recording.push(&real[..count as usize]));
        self.recorded += count;
    }

    /// Returns whether the guard found feedback.
    pub fn play(&mut self, heard: &[f32], cleaned: &[f32], arrival: Arrival) -> bool {
        let mut found = false;
        if let Some(guard) = &mut self.guard {
            let len = guard.played().len();
            for ((heard, cleaned), slots) in
                heard.chunks(len).zip(cleaned.chunks(len)).zip(self.guarded.chunks_mut(len))
            {
                found |= guard.pass(heard, cleaned);
                slots.copy_from_slice(guard.played());
            }
        }
        for (speaker, audible) in &mut self.speakers {
            let block = if *audible { &self.guarded } else { cleaned };
            speaker.iter_mut().for_each(|it| it.send(block, arrival));
        }
        found
    }
}
