//! The AGC of a recording. It holds the sound back for some seconds, so each speaker has the right
//! gain from their first word.

use std::collections::VecDeque;
use std::fmt;

use super::limiter::Limiter;
use super::speakers::Speakers;

const FRAMES_PER_SECOND: usize = 100;
/// Five seconds: a sentence or two of the next speaker.
const AHEAD_FRAMES: usize = 500;
/// The share of the way to a new gain that is gone in each frame.
const GLIDE: f32 = 0.3;

/// Channels that share a gain.
struct Lane {
    speakers: Speakers,
    limiter: Limiter,
    /// At the end of the last frame. `None` before the first.
    gain_db: Option<f32>,
}

pub(crate) struct LookAheadAgc {
    lanes: Vec<Lane>,
    channels: usize,
    fixed_gain_db: f32,
    /// In samples, of all channels.
    frame_len: usize,
    filling: Vec<f32>,
    /// Whole frames, each with its voice probability.
    waiting: VecDeque<(Vec<f32>, f32)>,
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
        };
        Self {
            lanes: (0..lanes).map(lane).collect(),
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
        let (count, mut most) = (self.lanes.len(), 0.0_f32);
        for (index, (lane, probability)) in
            self.lanes.iter_mut().zip(voice_probabilities).enumerate()
        {
            let energy: f32 = self.filling[index..].iter().step_by(count).map(|x| x * x).sum();
            lane.speakers.add(energy / (self.frame_len / count) as f32, probability);
            most = most.max(probability);
        }
        self.waiting.push_back((std::mem::take(&mut self.filling), most));
    }

    /// No more will be added, so [`next`](Self::next) gives all that is left.
    pub fn finish(&mut self) {
        self.lanes.iter_mut().for_each(|lane| lane.speakers.finish());
        let probability = self.waiting.back().map_or(0.0, |(_, last)| *last);
        let rest = Some(std::mem::take(&mut self.filling)).filter(|rest| !rest.is_empty());
        self.waiting.extend(rest.map(|rest| (rest, probability)));
        self.has_ended = true;
    }

    /// The oldest frame at its level, with its voice probability, once enough has come after it.
    pub fn next(&mut self) -> Option<(Vec<f32>, f32)> {
        let is_due = self.has_ended || self.waiting.len() > AHEAD_FRAMES;
        let (mut frame, probability) = self.waiting.pop_front_if(|_| is_due)?;
        let count = self.lanes.len();
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            let wanted_db = self.fixed_gain_db + lane.speakers.next_gain_db();
            let from_db = lane.gain_db.unwrap_or(wanted_db);
            let to_db = *lane.gain_db.insert(from_db + GLIDE * (wanted_db - from_db));
            self.own.clear();
            self.own.extend(frame[index..].iter().step_by(count));
            lane.limiter.amplify(&mut self.own, self.channels / count, [from_db, to_db]);
            frame[index..].iter_mut().step_by(count).zip(&self.own).for_each(|(x, y)| *x = *y);
        }
        Some((frame, probability))
    }
}

impl fmt::Debug for LookAheadAgc {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} frames waiting", self.waiting.len())
    }
}
