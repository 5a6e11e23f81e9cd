//! Whether a file has a voice, judged by what the network keeps of it.
//!
//! It keeps some of most music too. But a speaker's harmonics never stay put, and a note's do.

use std::collections::VecDeque;
use std::f32::consts::PI;
use std::sync::Arc;

use realfft::{RealFftPlanner, RealToComplex};

/// Frames of 64 ms, half a frame apart, resolve harmonics. These bins are 150 Hz to 3 kHz.
const FRAME_SECONDS: f64 = 0.064;
const BINS: std::ops::Range<usize> = 10..200;
/// Frames are compared with those this many before: less than a note, and about a syllable.
const LAG: usize = 4;
/// A frame is kept if this share of its power is. It is a pure tone with this share in one peak.
const KEPT: f32 = 0.4;
const PURE: f32 = 0.98;
/// Correlations of two frames' harmonics, under which they have moved and over which they have not.
const MOVED: f32 = 0.4;
const STAYED: f32 = 0.7;
/// The frames of a short word.
const WORD: u32 = 6;
/// The frames of a vowel. Scattered frames, which any long noise or music has, make no word.
const VOWEL: u32 = 4;
/// With this share of all the sound kept, the network does no harm, as to a sung note.
const HARMLESS: f64 = 0.8;

pub struct VoiceSearch {
    fft: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    /// Samples before and after the network, from the start of the next frame.
    pending: [Vec<f32>; 2],
    /// The harmonics of the last frames, where they were kept.
    recent: VecDeque<Option<Vec<f32>>>,
    kept: u32,
    /// Kept frames in a row: the latest, and the most so far.
    run: u32,
    longest_run: u32,
    moved: u32,
    stayed: u32,
    power: f64,
    kept_power: f64,
}

impl VoiceSearch {
    pub fn new(rate: u32) -> Self {
        let len = (FRAME_SECONDS * f64::from(rate)) as usize / 32 * 32;
        Self {
            fft: RealFftPlanner::new().plan_fft_forward(len),
            window: (0..len).map(|at| (PI * at as f32 / len as f32).sin().powi(2)).collect(),
            pending: Default::default(),
            recent: vec![None; LAG].into(),
            kept: 0,
            run: 0,
            longest_run: 0,
            moved: 0,
            stayed: 0,
            power: 0.0,
            kept_power: 0.0,
        }
    }

    /// Takes a sample of one channel, before and after the network.
    pub fn hear(&mut self, before: f32, after: f32) {
        self.pending[0].push(if before.is_finite() { before } else { 0.0 });
        self.pending[1].push(after);
        if self.pending[0].len() == self.window.len() {
            self.judge_frame();
            self.pending.iter_mut().for_each(|samples| drop(samples.drain(..samples.len() / 2)));
        }
    }

    /// Whether there is no need to hear more.
    pub fn is_sure(&self) -> bool {
        self.moved >= WORD && self.moved >= self.stayed
    }

    /// The verdict at the end of the file. A doubt goes to the voice.
    pub fn has_voice(&self) -> bool {
        let is_music = self.stayed > 2 * (self.moved + WORD);
        let has_word = self.kept >= WORD && self.longest_run >= VOWEL;
        has_word && (!is_music || self.kept_power > HARMLESS * self.power)
    }

    fn judge_frame(&mut self) {
        let [before, after] = self.pending.each_ref().map(|samples| self.magnitudes(samples));
        let power = |bins: &[f32]| bins.iter().map(|bin| bin * bin).sum::<f32>();
        let peak = after.windows(5).map(power).fold(0.0, f32::max);
        let is_kept = power(&after) > KEPT * power(&before) && peak < PURE * power(&after);
        self.power += f64::from(power(&before));
        self.run = if is_kept { self.run.saturating_add(1) } else { 0 };
        self.longest_run = self.longest_run.max(self.run);
        if is_kept {
            self.kept = self.kept.saturating_add(1);
            self.kept_power += f64::from(power(&before));
        }
        let harmonics = is_kept.then(|| harmonics(&after));
        if let (Some(Some(earlier)), Some(now)) = (self.recent.pop_front(), &harmonics) {
            let likeness: f32 = earlier.iter().zip(now).map(|(a, b)| a * b).sum();
            self.moved += u32::from(likeness < MOVED);
            self.stayed += u32::from(likeness > STAYED);
        }
        self.recent.push_back(harmonics);
    }

    fn magnitudes(&self, samples: &[f32]) -> Vec<f32> {
        let mut frame: Vec<f32> = samples.iter().zip(&self.window).map(|(x, w)| x * w).collect();
        let mut bins = self.fft.make_output_vec();
        // The lengths are the transform's own.
        let _ = self.fft.process(&mut frame, &mut bins);
        bins.iter().take(BINS.end).skip(BINS.start).map(|bin| bin.norm_sqr().sqrt()).collect()
    }
}

/// A spectrum less its outline, at unit length.
fn harmonics(bins: &[f32]) -> Vec<f32> {
    let outline = |at: usize| {
        let near = &bins[at.saturating_sub(4)..bins.len().min(at + 5)];
        near.iter().sum::<f32>() / near.len() as f32
    };
    let detail: Vec<f32> = bins.iter().enumerate().map(|(at, bin)| bin - outline(at)).collect();
    let length = detail.iter().map(|bin| bin * bin).sum::<f32>().sqrt();
    detail.iter().map(|bin| bin / length).collect()
}
