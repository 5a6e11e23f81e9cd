//! Lines a recording's reference up with its echo, when the two were not started together.
//!
//! Every few seconds of the microphone are correlated with a minute of the reference, by phase
//! alone (GCC-PHAT; Knapp and Carter, 1976).

use std::fmt;
use std::ops::Range;

use crate::chain::Layout;
use crate::denoiser::tame;
use crate::denoiser::transform::{Bins, Transform};
use crate::error::{Error, within};

/// The rate of the search. All lengths below are in its samples.
const RATE: i64 = 4_000;
/// Clocks 100 ppm apart slip by under two samples in a segment.
const SEGMENT: i64 = 4 * RATE;
const FFT_LEN: usize = 1 << 18;
/// 30.8 s either way.
const REACH: i64 = (FFT_LEN as i64 - SEGMENT) / 2;
/// A peak is measured against the RMS of the lags this near to it.
const SURROUNDINGS: usize = RATE as usize / 4;
/// Chance seldom gives a crest over the first. One under the second needs another that agrees.
const LIKELY_CREST: f32 = 5.5;
const SURE_CREST: f32 = 20.0;
const AGREEMENT: i64 = RATE / 100;
/// The delays that suit the canceller, and how far inside them an echo is put.
const DELAYS: Range<i64> = RATE / 100..RATE * 45 / 100;
const MARGIN: i64 = RATE / 20;

/// Finds the echo in a recording whose reference was started up to 30 s earlier or later, and
/// follows it as their clocks drift apart.
///
/// ```
/// use tdc_live::{EchoSearch, Layout};
///
/// let noise = |n: u32| (n.wrapping_mul(n).wrapping_mul(0x9e37_79b9) >> 8) as f32 / 2e7 - 0.4;
/// let played: Vec<f32> = (0..40_000).map(noise).collect();
/// let microphone = &played[16_000..]; // It was started two seconds late.
///
/// let mut search = EchoSearch::new(Layout::new(8_000, 1).with_reference(1))?;
/// search.add(microphone, &played)?;
/// assert!((-17_000..-16_000).contains(&search.finish()[0].delay));
/// # Ok::<(), tdc_live::Error>(())
/// ```
pub struct EchoSearch {
    layout: Layout,
    heard: Track,
    played: Track,
    /// Where the next segment starts.
    next: i64,
    matches: Vec<Match>,
    transform: Transform,
    spectra: [Bins; 2],
}

/// How to move the reference for a [`Chain`](crate::Chain), from some frame of the microphone on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shift {
    /// About where the echo was first heard so. The first shift holds before that too.
    pub start: u64,
    /// The frames by which to delay the reference. If negative, so many are to be left out.
    pub delay: i64,
}

/// A segment whose echo seems to come `lag` after the reference.
#[derive(Clone, Copy)]
struct Match {
    start: i64,
    lag: i64,
    crest: f32,
}

impl EchoSearch {
    /// For a layout [with a reference](Layout::with_reference).
    pub fn new(layout: Layout) -> Result<Self, Error> {
        layout.check()?;
        within("the reference's number of channels", layout.reference_channels, 1..=64)?;
        Ok(Self {
            layout,
            heard: Track::default(),
            played: Track::default(),
            next: 0,
            matches: Vec::new(),
            transform: Transform::new(FFT_LEN),
            spectra: [(); 2].map(|()| Bins::zeros(FFT_LEN / 2 + 1)),
        })
    }

    /// Takes the next whole frames of each, in any numbers. Given in step, they take constant memory.
    pub fn add(&mut self, samples: &[f32], reference: &[f32]) -> Result<(), Error> {
        let Layout { rate, channels, reference_channels, .. } = self.layout;
        self.layout.frames_in(samples)?;
        Layout::new(rate, reference_channels).frames_in(reference)?;
        self.heard.add(samples, channels, rate);
        self.played.add(reference, reference_channels, rate);
        while self.next + SEGMENT <= self.heard.end().min(self.played.end() - REACH) {
            self.search_segment();
        }
        Ok(())
    }

    /// The fewest shifts that keep the echo within the canceller's reach. None, if no echo was found.
    pub fn finish(mut self) -> Vec<Shift> {
        while self.next < self.heard.end() {
            self.search_segment();
        }
        let frames = |samples: i64| samples * i64::from(self.layout.rate) / RATE;
        let (trusted, mut shifts) = (self.trusted(), Vec::new());
        let mut rest = &trusted[..];
        while let [first, ..] = rest {
            let (mut least, mut most) = (first.lag, first.lag);
            while let Some((next, later)) = rest.split_first()
                && most.max(next.lag) - least.min(next.lag) < DELAYS.end - DELAYS.start - MARGIN
            {
                (least, most, rest) = (least.min(next.lag), most.max(next.lag), later);
            }
            let fits = DELAYS.contains(&least) && DELAYS.contains(&most);
            let delay = if fits { 0 } else { least - DELAYS.start - MARGIN };
            shifts.push(Shift { start: frames(first.start) as u64, delay: frames(delay) });
        }
        shifts
    }

    fn trusted(&self) -> Vec<Match> {
        let is_trusted = |(index, it): &(usize, &Match)| {
            let near = self.matches[index.saturating_sub(2)..].iter().take(5);
            let agreeing = near.filter(|other| (other.lag - it.lag).abs() <= AGREEMENT);
            it.crest > SURE_CREST || agreeing.count() > 1
        };
        self.matches.iter().enumerate().filter(is_trusted).map(|(_, it)| *it).collect()
    }

    fn search_segment(&mut self) {
        let (start, transform, [heard, played]) =
            (self.next, &mut self.transform, &mut self.spectra);
        let spans = [start..start + SEGMENT, start - REACH..start + SEGMENT + REACH];
        let tracks = [(&mut self.heard, &mut *heard), (&mut self.played, &mut *played)];
        for ((track, spectrum), span) in tracks.into_iter().zip(spans) {
            track.take(span, transform.samples());
            transform.forward(spectrum);
        }
        let bins = played.re.iter_mut().zip(&mut played.im);
        for ((c, d), (a, b)) in bins.zip(heard.re.iter().zip(&heard.im)) {
            let (re, im) = (a * *c + b * *d, a * *d - b * *c);
            let scale = (re * re + im * im + 1e-20).sqrt().recip();
            (*c, *d) = (re * scale, im * scale);
        }
        let correlation = &transform.inverse(played)[..=2 * REACH as usize];
        // Sound that repeats matches at many lags. The last one stands if it can, or at first none.
        let usual = self.matches.last().map_or(-AGREEMENT..DELAYS.end + MARGIN, |last| {
            last.lag - AGREEMENT..last.lag + AGREEMENT
        });
        let (best, kept) = (peak(correlation, -REACH..REACH), peak(correlation, usual));
        let is_kept = correlation[kept].abs() > 0.4 * correlation[best].abs()
            && crest(correlation, kept) > LIKELY_CREST;
        let at = if is_kept { kept } else { best };
        let found = Match { start, lag: REACH - at as i64, crest: crest(correlation, at) };
        self.matches.extend(Some(found).filter(|it| it.crest > LIKELY_CREST));
        self.next += SEGMENT;
    }
}

/// The place in `correlation` of the strongest of these lags.
fn peak(correlation: &[f32], lags: Range<i64>) -> usize {
    let place = |lag: i64| (REACH - lag.clamp(-REACH, REACH)) as usize;
    let places = place(lags.end)..=place(lags.start);
    places.max_by(|a, b| correlation[*a].abs().total_cmp(&correlation[*b].abs())).unwrap_or(0)
}

fn crest(correlation: &[f32], at: usize) -> f32 {
    let around = correlation[at.saturating_sub(SURROUNDINGS)..].iter().take(2 * SURROUNDINGS);
    let power = around.clone().map(|x| x * x).sum::<f32>() / around.len() as f32;
    correlation[at].abs() / (power + 1e-20).sqrt()
}

/// Sound at the search's rate: the sum of its channels, and their difference in case they are opposed.
#[derive(Default)]
struct Track {
    samples: Vec<[f32; 2]>,
    /// The time of the first of them.
    start: i64,
    /// The sample that is being summed, and how far it has come, in steps of `RATE`.
    sum: [f32; 2],
    phase: i64,
}

impl Track {
    fn end(&self) -> i64 {
        self.start + self.samples.len() as i64
    }

    fn add(&mut self, samples: &[f32], channels: usize, rate: u32) {
        for frame in samples.chunks_exact(channels) {
            for (sample, sign) in frame.iter().zip([1.0, -1.0].into_iter().cycle()) {
                self.sum = [self.sum[0] + tame(*sample), self.sum[1] + sign * tame(*sample)];
            }
            self.phase += RATE;
            if self.phase >= i64::from(rate) {
                self.phase -= i64::from(rate);
                self.samples.push(std::mem::take(&mut self.sum));
            }
        }
    }

    /// Puts the louder side of `span` at the start of `slots`, and drops a segment from its start.
    ///
    /// Rumble is cut and the level is evened out, so that no loud moment of a near voice hides the rest.
    fn take(&mut self, span: Range<i64>, slots: &mut [f32]) {
        let index = |time: i64| (time.clamp(self.start, self.end()) - self.start) as usize;
        let (known, done) = (index(span.start)..index(span.end), index(span.start + SEGMENT));
        let energy = |side: usize| -> f32 {
            self.samples[known.clone()].iter().map(|it| it[side] * it[side]).sum()
        };
        let (side, mut level) = (usize::from(energy(1) > 4.0 * energy(0)), 0.0_f32);
        slots.fill(0.0);
        let slots = &mut slots[(self.start - span.start).max(0) as usize..];
        for (slot, pair) in slots.iter_mut().zip(self.samples[known].windows(2)) {
            let step = pair[1][side] - pair[0][side];
            level = step.abs().max(0.99 * level) + 1e-9;
            *slot = step / level.sqrt();
        }
        self.samples.drain(..done);
        self.start += done as i64;
    }
}

impl fmt::Debug for EchoSearch {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("EchoSearch").field("layout", &self.layout).finish_non_exhaustive()
    }
}
