//! Turns the speaker down when the microphone hears it so well that the loop runs away.
//!
//! Nothing in the sound itself tells a howl from a loud held note. So when it swells or clips, the
//! speaker's polarity is flipped in a short pattern, which changes no level. If the microphone then
//! hears that pattern, and no more softly, it can only have come from the speaker.

use super::gain::Gain;

/// Barker's code of 13, which no steady or gliding tone resembles by more than about 0.4.
const PATTERN: [bool; 13] =
    [false, false, false, false, false, true, true, false, false, true, false, true, false];
const FLIPS: u32 = 6;
/// Only the signs of the samples are compared, which clipping does not change. This many are kept,
/// about 8,000 to the second.
const WORDS: usize = 16;
const SIGNS: usize = 64 * WORDS;
const SIGN_RATE: u32 = 8_000;
/// The correlation of signs that counts as the pattern.
const LIKENESS: f32 = 0.6;
/// The longest way round that is waited for, in blocks: that of a Bluetooth loudspeaker.
const LONGEST_LOOP: u32 = 80;
/// A peak that is as good as clipped, and the share of the last 80 ms that must have one.
const CLIPPING: f32 = 0.9;
const CLIPPED_BLOCKS: u32 = 10;
/// A swell is three rises of 0.3 dB, each over 50 ms, that end above -14 dB.
const SPAN_BLOCKS: u32 = 10;
const RISE: f32 = 1.07;
const LOUD: f32 = 0.04;
/// A single rise of 9 dB is a swell too.
const LEAP: f32 = 8.0;
/// The network may duck a howl and let it come again. While the pattern is sent, up to 12 dB of
/// that is undone. The denoiser's highest gain is forgotten by this factor a block.
const MOST_LIFT: f32 = 4.0;
const FORGETTING: f32 = 0.97;
/// Each howl costs the speaker 20 dB.
const TURN_DOWN: f32 = 0.1;

type Signs = [u64; WORDS];

pub struct HowlGuard {
    /// What the loudspeaker is to play.
    played: Vec<f32>,
    gain: Gain,
    volume: f32,
    /// The denoiser's highest gain of late.
    openness: f32,
    is_flipped: bool,
    last_was_negative: bool,
    alarm: Alarm,
    probe: Option<Probe>,
    sent: Signs,
    /// One for each sample between two signs, so that every delay is tried.
    heard: Vec<Signs>,
    /// Blocks until the next probe may start, and how many probes in a row have found nothing.
    rest: u32,
    misses: u32,
}

struct Probe {
    samples: usize,
    flips: u32,
    blocks_left: u32,
    /// The microphone's, over the whole pattern, since the network may duck at its flips.
    energy_while_sent: f32,
    /// That of the last blocks, newest first. The pattern is at most 52 long.
    heard_energy: [f32; 64],
}

impl HowlGuard {
    /// It takes blocks of 5 ms.
    pub fn new(rate: u32) -> Self {
        Self {
            played: vec![0.0; rate as usize / 200],
            gain: Gain::new(rate),
            volume: 1.0,
            openness: 0.0,
            is_flipped: false,
            last_was_negative: false,
            alarm: Alarm::default(),
            probe: None,
            sent: [0; WORDS],
            heard: vec![[0; WORDS]; (rate / SIGN_RATE).max(1) as usize],
            rest: 0,
            misses: 0,
        }
    }

    pub fn played(&self) -> &[f32] {
        &self.played
    }

    pub fn turn_up(&mut self) {
        self.volume = 1.0;
    }

    /// Takes a block as it was heard and as it was cleaned. Returns whether it found a howl.
    pub fn pass(&mut self, microphone: &[f32], cleaned: &[f32]) -> bool {
        self.played.copy_from_slice(cleaned);
        let microphone_energy = energy(microphone);
        let lift = self.lift((energy(cleaned) / microphone_energy).sqrt());
        self.gain.apply(self.volume * lift, &mut self.played);
        self.alarm.observe(microphone);
        self.rest = self.rest.saturating_sub(1);
        if self.alarm.has_been_calm() {
            (self.rest, self.misses) = (0, 0);
        }
        if self.probe.is_none() && self.rest == 0 && self.alarm.is_raised() {
            self.probe = Some(Probe {
                samples: 0,
                flips: 0,
                blocks_left: LONGEST_LOOP,
                energy_while_sent: 0.0,
                heard_energy: [0.0; 64],
            });
        }
        let Some(mut probe) = self.probe.take() else { return false };
        probe.heard_energy.rotate_right(1);
        probe.heard_energy[0] = microphone_energy;
        let likeness = self.run(&mut probe, microphone);
        let blocks = self.pattern_len() / microphone.len();
        let heard_energy: f32 = probe.heard_energy[..blocks].iter().sum();
        if likeness > LIKENESS
            && probe.flips == FLIPS
            && heard_energy > probe.energy_while_sent / 2.0
        {
            // What is already on its way round is still loud.
            (self.volume, self.rest) =
                (self.volume * TURN_DOWN, LONGEST_LOOP - probe.blocks_left + SPAN_BLOCKS);
            return true;
        }
        probe.blocks_left -= u32::from(probe.samples >= self.pattern_len());
        if probe.blocks_left > 0 {
            self.probe = Some(probe);
        } else {
            // A long loud note is asked about ever more seldom.
            (self.rest, self.misses) = (self.misses * LONGEST_LOOP, (self.misses + 1).min(4));
        }
        false
    }

    /// In samples.
    fn pattern_len(&self) -> usize {
        SIGNS * self.heard.len()
    }

    /// What keeps the loop as open as it was, given the denoiser's gain, until the pattern has gone
    /// out. Noise that the denoiser never let through stays down.
    fn lift(&mut self, gain: f32) -> f32 {
        let gain = if gain.is_finite() { gain.clamp(1e-3, 1.0) } else { 1e-3 };
        if self.probe.as_ref().is_some_and(|probe| probe.samples < self.pattern_len()) {
            return (self.openness / gain).clamp(1.0, MOST_LIFT);
        }
        self.openness = gain.max(FORGETTING * self.openness);
        1.0
    }

    /// Sends the pattern, or once that is done, returns the best likeness to it in this block.
    fn run(&mut self, probe: &mut Probe, microphone: &[f32]) -> f32 {
        let (stride, mut fewest) = (self.heard.len(), SIGNS as u32 / 2);
        for (played, heard) in self.played.iter_mut().zip(microphone) {
            let (sign, phase) = (probe.samples / stride, probe.samples % stride);
            probe.samples += 1;
            // A flip waits for the wave to cross zero, where it makes no step.
            let wanted = *PATTERN.get(sign * PATTERN.len() / SIGNS).unwrap_or(&false);
            let crosses =
                std::mem::replace(&mut self.last_was_negative, *played < 0.0) != (*played < 0.0);
            if wanted != self.is_flipped && (crosses || sign >= SIGNS) {
                (self.is_flipped, probe.flips) = (wanted, probe.flips + u32::from(crosses));
            }
            *played = if self.is_flipped { -*played } else { *played };
            probe.energy_while_sent += if sign < SIGNS { heard * heard } else { 0.0 };
            shift_in(&mut self.heard[phase], *heard < 0.0);
            if sign >= SIGNS {
                let differences =
                    self.heard[phase].iter().zip(&self.sent).map(|(a, b)| (a ^ b).count_ones());
                // The way round may itself turn the wave over.
                let count: u32 = differences.sum();
                fewest = fewest.min(count).min(SIGNS as u32 - count);
            } else if phase == 0 {
                shift_in(&mut self.sent, *played < 0.0);
            }
        }
        1.0 - 2.0 * fewest as f32 / SIGNS as f32
    }
}

fn energy(block: &[f32]) -> f32 {
    block.iter().map(|x| x * x).sum()
}

fn shift_in(signs: &mut Signs, newest: bool) {
    signs
        .iter_mut()
        .fold(u64::from(newest), |carry, word| std::mem::replace(word, *word << 1 | carry) >> 63);
}

/// Whether the microphone swells or clips, as it must when a loop runs away.
#[derive(Default)]
struct Alarm {
    /// A bit for each recent block that clipped, the newest lowest.
    clipped: u16,
    /// The mean power of the last spans, newest first, and of the one under way.
    spans: [f32; 4],
    sum: f32,
    blocks: u32,
}

impl Alarm {
    fn observe(&mut self, block: &[f32]) {
        let (peak, energy) = block.iter().fold((0.0_f32, 0.0), |(peak, energy), x| {
            (peak.max(x.abs()), energy + (x * x).min(1.0))
        });
        self.clipped = self.clipped << 1 | u16::from(peak > CLIPPING);
        self.sum += energy / block.len() as f32;
        self.blocks = (self.blocks + 1) % SPAN_BLOCKS;
        if self.blocks == 0 {
            self.spans.rotate_right(1);
            self.spans[0] = std::mem::take(&mut self.sum) / SPAN_BLOCKS as f32;
        }
    }

    fn power(&self) -> f32 {
        self.spans[0]
    }

    fn is_raised(&self) -> bool {
        let swells = self.spans.array_windows().all(|[later, earlier]| *later > RISE * earlier);
        let leaps = self.spans[0] > LEAP * self.spans[1];
        ((swells || leaps) && self.power() > LOUD) || self.clipped.count_ones() >= CLIPPED_BLOCKS
    }

    fn has_been_calm(&self) -> bool {
        self.spans.iter().all(|power| *power < LOUD)
    }
}
