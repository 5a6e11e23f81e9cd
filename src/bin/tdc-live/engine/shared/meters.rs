//! What the audio threads tell the others, through atomics alone.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use tdc_live::{Chain, Denoiser, Tones};

use tdc_system::AtomicF64;

/// Points in the displayed spectrum, evenly spaced in pitch.
pub const BARS: usize = 64;
/// A level falls by a factor of e in this time, which is 200 dB a second.
const LEVEL_SECONDS: f64 = 0.043;
/// In a pause the output's recent peak is under -40 dBFS.
const PAUSE_PEAK: f64 = 0.01;
const LOWEST_HZ: f64 = 80.0;
const HIGHEST_HZ: f64 = 16_000.0;

#[derive(Default)]
pub struct Bar {
    pub power: AtomicF64,
    pub noise: AtomicF64,
    pub gain: AtomicF64,
}

/// The frequency at `position` along the bars, 0 to 1.
pub fn bar_hz(position: f64, rate: u32) -> f64 {
    LOWEST_HZ * (HIGHEST_HZ.min(f64::from(rate) / 2.0) / LOWEST_HZ).powf(position)
}

#[derive(Default)]
pub struct Meters {
    /// Frames taken from the microphone, and frames safely on disk.
    pub frames: AtomicU64,
    pub recorded: AtomicU64,
    /// Peaks and flags since they were last taken.
    pub input_peak: AtomicF64,
    pub output_peak: AtomicF64,
    pub spoke: AtomicBool,
    /// The same two peaks, falling by themselves, for any number of readers.
    pub levels: [AtomicF64; 2],
    /// The microphone's card has lost samples.
    pub overran: AtomicBool,
    pub clipped_samples: AtomicU64,
    /// Filled only while `watched` is set.
    pub bars: Bars,
    pub watched: AtomicBool,
    /// Breaks in what was played or captured.
    dropouts: AtomicU64,
    closed: AtomicBool,
    /// Microphone to speaker, as far as the devices tell. Zero until something is played.
    pub delay: AtomicF64,
    /// What the chain at work has over the first one, which the devices reckon with.
    pub added_delay: AtomicF64,
    pub recording_failed: AtomicBool,
    /// Samples that the recorder had no room for.
    pub unrecorded: AtomicU64,
    /// The longest that a callback or the worker has been late, since it was last taken.
    pub lateness: AtomicF64,
    /// The most that playback has had less in hand than it aims for, since that was last taken.
    pub shortfall: AtomicF64,
    /// The worker is slower than the microphone.
    pub behind: AtomicBool,
    /// How often the speaker has been turned down.
    pub howls: AtomicU64,
    /// The worker has let go of a stream that holds old sound, and needs a new one.
    pub dropped_input: AtomicBool,
    pub has_slept: AtomicBool,
    /// The microphone has given nothing but zeros for some seconds from its start.
    pub only_zeros: AtomicBool,
    pub voice_probability: AtomicF64,
    /// The frame at which another's voice was last removed, or zero.
    removed_voice_at: AtomicU64,
    has_echo: AtomicBool,
    echo_removed_db: AtomicF64,
    echo_delay_ms: AtomicU32,
    /// The mains and the other tone, or zeros.
    tones_hz: [AtomicU32; 2],
    removed_db_sum: AtomicF64,
    pauses: AtomicU64,
}

pub struct Bars(pub [Bar; BARS]);

impl Default for Bars {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Bar::default()))
    }
}

/// The peak and the energy of a block.
#[derive(Clone, Copy)]
pub struct BlockLevel(f32, f32);

impl BlockLevel {
    pub fn of(block: &[f32]) -> Self {
        block
            .iter()
            .fold(Self(0.0, 0.0), |Self(peak, energy), x| Self(peak.max(x.abs()), energy + x * x))
    }
}

impl Meters {
    /// The mean fall in level between words, once there has been such a pause.
    pub fn noise_removed_db(&self) -> Option<f64> {
        let pauses = self.pauses.load(Relaxed);
        (pauses > 0).then(|| self.removed_db_sum.get() / pauses as f64)
    }

    /// `None` while no echo is found.
    pub fn echo_removed_db(&self) -> Option<f64> {
        self.has_echo.load(Relaxed).then(|| self.echo_removed_db.get())
    }

    pub fn echo_delay_ms(&self) -> Option<u32> {
        self.has_echo.load(Relaxed).then(|| self.echo_delay_ms.load(Relaxed))
    }

    pub fn tones(&self) -> Option<Tones> {
        let mut tones = Tones::default();
        [tones.mains_hz, tones.other_hz] =
            self.tones_hz.each_ref().map(|hz| Some(hz.load(Relaxed)).filter(|hz| *hz > 0));
        (tones != Tones::default()).then_some(tones)
    }

    /// Whether another's voice has been removed within the last second.
    pub fn removes_voice(&self, rate: u32) -> bool {
        let at = self.removed_voice_at.load(Relaxed);
        at > 0 && self.frames.load(Relaxed) < at + u64::from(rate)
    }

    pub fn is_pause(&self) -> bool {
        self.levels[1].get() < PAUSE_PEAK && self.voice_probability.get() < 0.5
    }

    pub fn dropouts(&self) -> u64 {
        self.dropouts.load(Relaxed)
    }

    pub fn note_dropout(&self) {
        self.dropouts.fetch_add((!self.closed.load(Relaxed)).into(), Relaxed);
    }

    /// The input has ended. That the speakers now run dry is no dropout.
    pub fn close(&self) {
        self.closed.store(true, Relaxed);
    }

    pub fn note_block(
        &self,
        before: BlockLevel,
        after: BlockLevel,
        chain: &Chain,
        is_cleaning: bool,
        seconds: f64,
    ) {
        self.voice_probability.set(chain.voice_probability().into());
        if chain.removes_voice() {
            self.removed_voice_at.store(self.frames.load(Relaxed), Relaxed);
        }
        if let Some(delay) = chain.echo_delay() {
            self.echo_delay_ms.store(delay.as_millis() as u32, Relaxed);
        }
        self.has_echo.store(
            chain.echo_removed_db().inspect(|db| self.echo_removed_db.set((*db).into())).is_some(),
            Relaxed,
        );
        let tones = chain.tones().filter(|_| is_cleaning).unwrap_or_default();
        for (slot, hz) in self.tones_hz.iter().zip([tones.mains_hz, tones.other_hz]) {
            slot.store(hz.unwrap_or(0), Relaxed);
        }
        self.input_peak.raise(before.0.into());
        self.output_peak.raise(after.0.into());
        for (level, peak) in self.levels.iter().zip([before.0, after.0]) {
            level.set(((-seconds / LEVEL_SECONDS).exp() * level.get()).max(peak.into()).max(1e-9));
        }
        let fall_db = 10.0 * f64::from(before.1 / after.1).log10();
        if chain.denoiser().is_speech() {
            self.spoke.store(true, Relaxed);
        } else if fall_db.is_finite() && is_cleaning {
            self.removed_db_sum.set(self.removed_db_sum.get() + fall_db);
            self.pauses.fetch_add(1, Relaxed);
        }
    }

    pub fn note_spectrum(&self, denoiser: &Denoiser, rate: u32) {
        let mut bars = self.bars.0.iter().zip(0..).peekable();
        let mut bands = denoiser.bands().peekable();
        while let Some(band) = bands.next() {
            let upper = bands
                .peek()
                .map_or(f32::INFINITY, |next| next.frequency_hz.midpoint(band.frequency_hz));
            let is_inside = |(_, index): &(_, i32)| {
                bar_hz(f64::from(*index) / (BARS - 1) as f64, rate) <= upper.into()
            };
            while let Some((bar, _)) = bars.next_if(is_inside) {
                bar.power.set(band.power.into());
                bar.noise.set(band.noise.into());
                bar.gain.set(band.gain.into());
            }
        }
    }
}
