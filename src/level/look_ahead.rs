//! The AGC of a recording. It holds the sound back for some seconds, so each speaker has the right
//! gain from their first word.

use std::collections::VecDeque;
use std::fmt;

use super::agc::VOICE;
use super::bleed::Bleed;
use super::limiter::Limiter;
use super::speakers::Speakers;

const FRAMES_PER_SECOND: usize = 100;
/// Five seconds: a sentence or two of the next speaker.
const AHEAD_FRAMES: usize = 500;
/// The share of the way to a new gain that is gone in each frame.
const GLIDE: f32 = 0.3;
/// A channel that is held down for another's bleed comes back so many frames before its own speaker.
const RETURN_FRAMES: usize = 12;

/// Channels that share a gain.
struct Lane {
    speakers: Speakers,
    limiter: Limiter,
    /// At the end of the last frame. `None` before the first.
    gain_db: Option<f32>,
    /// The lane whose speaker it last heard, if that was not its own.
    leader: Option<usize>,
}

pub(crate) struct Frame {
    pub samples: Vec<f32>,
    pub voice_probability: f32,
    /// The factor by which its level has been changed.
    pub gain: f32,
    /// For each lane that has a voice in it, the lane of whoever speaks.
    speakers: Vec<Option<usize>>,
}

pub(crate) struct LookAheadAgc {
    lanes: Vec<Lane>,
    bleed: Bleed,
    channels: usize,
    fixed_gain_db: f32,
    /// In samples, of all channels.
    frame_len: usize,
    filling: Vec<f32>,
    waiting: VecDeque<Frame>,
    has_ended: bool,
    /// One lane's part of a frame.
    own: Vec<f32>,
}

impl LookAheadAgc {
    /// There is one lane, or one for each channel.
    pub fn new(rate: u32, channels: usize, lanes: usize, fixed_gain_db: f32) -> Self {
        let frame_len = rate as usize / FRAMES_PER_SECOND;
        let lane = |_| Lane {
            speakers: Speakers::new(),
            limiter: Limiter::new(rate, frame_len),
            gain_db: None,
            leader: None,
        };
        Self {
            lanes: (0..lanes).map(lane).collect(),
            bleed: Bleed::new(lanes, frame_len),
            channels,
            fixed_gain_db,
            frame_len: frame_len * channels,
            filling: Vec::new(),
            waiting: VecDeque::new(),
            has_ended: false,
            own: Vec::new(),
        }
    }

    /// The most samples that [`add`](Self::add) takes next.
    pub fn room(&self) -> usize {
        self.frame_len - self.filling.len()
    }

    /// Takes cleaned samples, and each lane's voice probability at their end.
    pub fn add(&mut self, samples: &[f32], voice_probabilities: impl Iterator<Item = f32>) {
        self.filling.extend(samples);
        if self.room() > 0 {
            return;
        }
        let (count, likely) = (self.lanes.len(), Vec::from_iter(voice_probabilities));
        let power = |lane: usize| {
            let energy: f32 = self.filling[lane..].iter().step_by(count).map(|x| x * x).sum();
            energy / (self.frame_len / count) as f32
        };
        let powers = Vec::from_iter((0..count).map(power));
        let sources = self.bleed.sources(&self.filling, &powers).into_iter().zip(&likely);
        let speakers =
            Vec::from_iter(sources.map(|(lane, likely)| (*likely >= VOICE).then_some(lane)));
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            lane.speakers.add(if speakers[index] == Some(index) { powers[index] } else { 0.0 });
        }
        self.enqueue(likely.into_iter().fold(0.0, f32::max), speakers);
    }

    fn enqueue(&mut self, voice_probability: f32, speakers: Vec<Option<usize>>) {
        let samples = std::mem::take(&mut self.filling);
        self.waiting.push_back(Frame { samples, voice_probability, gain: 1.0, speakers });
    }

    /// No more will be added, so [`next`](Self::next) gives all that is left.
    pub fn finish(&mut self) {
        self.lanes.iter_mut().for_each(|lane| lane.speakers.finish());
        if !self.filling.is_empty() {
            let probability = self.waiting.back().map_or(0.0, |last| last.voice_probability);
            self.enqueue(probability, vec![None; self.lanes.len()]);
        }
        self.has_ended = true;
    }

    /// The oldest frame at its level, once enough has come after it.
    pub fn next(&mut self) -> Option<Frame> {
        let is_due = self.has_ended || self.waiting.len() > AHEAD_FRAMES;
        let mut frame = self.waiting.pop_front_if(|_| is_due)?;
        let energy = |samples: &[f32]| samples.iter().map(|x| f64::from(*x).powi(2)).sum::<f64>();
        let (count, before) = (self.lanes.len(), energy(&frame.samples));
        let gains_db = Vec::from_iter(self.lanes.iter_mut().map(|it| it.speakers.next_gain_db()));
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            let soon = [&frame].into_iter().chain(&self.waiting).take(RETURN_FRAMES);
            let speaks = soon.clone().any(|it| it.speakers[index] == Some(index));
            let other = soon.filter_map(|it| it.speakers[index]).next();
            lane.leader = other.or(lane.leader).filter(|_| !speaks);
            // Bleed stays as far under its speaker as it was.
            let own_db = gains_db[index].min(gains_db[lane.leader.unwrap_or(index)]);
            let wanted_db = self.fixed_gain_db + own_db;
            let from_db = lane.gain_db.unwrap_or(wanted_db);
            let to_db = *lane.gain_db.insert(from_db + GLIDE * (wanted_db - from_db));
            self.own.clear();
            self.own.extend(frame.samples[index..].iter().step_by(count));
            lane.limiter.amplify(&mut self.own, self.channels / count, [from_db, to_db]);
            let slots = frame.samples[index..].iter_mut().step_by(count);
            slots.zip(&self.own).for_each(|(x, y)| *x = *y);
        }
        if before > 0.0 {
            frame.gain = (energy(&frame.samples) / before).sqrt() as f32;
        }
        Some(frame)
    }
}

impl fmt::Debug for LookAheadAgc {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} frames waiting", self.waiting.len())
    }
}
