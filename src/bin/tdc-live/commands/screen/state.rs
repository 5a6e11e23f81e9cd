//! What the screen remembers between frames, and what the keys do to it.

use std::sync::atomic::Ordering::Relaxed;

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use tdc_live::{Gate, Settings, Voices};

use crate::commands::overview::Overview;
use crate::engine::Controls;
use tdc_system::processor_seconds;

/// The level meters' range and fall, in dB and dB a second.
pub const QUIETEST_DB: f64 = -70.0;
const FALL_DB: f64 = 40.0;
/// Seconds for which a brief event stays in view.
const CLIPPING_HOLD: f64 = 2.0;
const SPEECH_HOLD: f64 = 0.25;
/// The steps of μ. The keys stop short of 0, which is another projector and a jump in the sound.
const MU_STEPS: [f64; 24] = [
    0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.4, 1.6, 1.8, 2.0, 2.5, 3.0, 4.0,
    6.0, 10.0, 20.0, 50.0, 100.0,
];

/// The steps of the floor and of the gain, in dB, and how far the keys take them.
const FLOOR_STEP: f64 = 5.0;
const LOWEST_FLOOR: f64 = -100.0;
const GAIN_STEP: f64 = 2.0;
const MOST_GAIN: f64 = 40.0;

pub struct State<'a> {
    pub overview: &'a Overview,
    pub colour: bool,
    pub is_asleep: bool,
    pub input_db: f64,
    pub output_db: f64,
    pub cpu_share: Option<f64>,
    pub messages: Vec<String>,
    pub shows_help: bool,
    /// A second engine, which follows the keys that shape the filter.
    others: &'a [Overview],
    now: f64,
    clipped_at: f64,
    spoke_at: f64,
    /// The clock and the processor time when the CPU's share was last worked out.
    last_cpu: (f64, Option<f64>),
}

impl<'a> State<'a> {
    pub fn new(overviews: &'a [Overview], colour: bool) -> Self {
        Self {
            overview: &overviews[0],
            colour,
            is_asleep: false,
            input_db: QUIETEST_DB,
            output_db: QUIETEST_DB,
            cpu_share: None,
            messages: Vec::new(),
            shows_help: false,
            others: &overviews[1..],
            now: 0.0,
            clipped_at: f64::NEG_INFINITY,
            spoke_at: f64::NEG_INFINITY,
            last_cpu: (0.0, processor_seconds()),
        }
    }

    pub fn observe(&mut self, now: f64) {
        let meters = &self.overview.meters;
        self.is_asleep = self.overview.routing.get().is_asleep;
        let fall = FALL_DB * (now - std::mem::replace(&mut self.now, now));
        for (level, peak) in
            [(&mut self.input_db, &meters.input_peak), (&mut self.output_db, &meters.output_peak)]
        {
            *level = (20.0 * peak.take().log10()).max(*level - fall).max(QUIETEST_DB);
        }
        if meters.clipped_samples.swap(0, Relaxed) > 0 {
            self.clipped_at = now;
        }
        if meters.spoke.swap(false, Relaxed) {
            self.spoke_at = now;
        }
        if now - self.last_cpu.0 >= 1.0 {
            let (then, before) = std::mem::replace(&mut self.last_cpu, (now, processor_seconds()));
            self.cpu_share =
                self.last_cpu.1.zip(before).map(|(used, before)| (used - before) / (now - then));
        }
    }

    pub fn is_clipping(&self) -> bool {
        self.now - self.clipped_at < CLIPPING_HOLD
    }

    pub fn is_speech(&self) -> bool {
        self.now - self.spoke_at < SPEECH_HOLD
    }

    /// Returns false if the key is one that quits.
    pub fn press(&mut self, key: KeyEvent) -> bool {
        let code = key
            .code
            .as_char()
            .map_or(key.code, |letter| KeyCode::Char(letter.to_ascii_lowercase()));
        let controls = &self.overview.controls;
        match code {
            KeyCode::Char('c' | 'd' | '\\' | '4')
                if key.modifiers.contains(KeyModifiers::CONTROL) =>
            {
                return false;
            }
            KeyCode::Esc if self.shows_help => self.shows_help = false,
            KeyCode::Char('q') | KeyCode::Esc => return false,
            KeyCode::Char('?' | 'h') => self.shows_help ^= true,
            KeyCode::Char('m') => controls.mute.change(|is_on| !is_on),
            KeyCode::Char('a') => _ = controls.agc.fetch_not(Relaxed),
            KeyCode::Char('e') if self.overview.has_reference() => {
                _ = controls.cancels_echo.fetch_not(Relaxed)
            }
            KeyCode::Char('e') => {
                self.messages.push("echo cancellation needs --echo-input here".into())
            }
            KeyCode::Char('.' | '>') => {
                controls.gain_db.set((controls.gain_db.get() + GAIN_STEP).min(MOST_GAIN))
            }
            KeyCode::Char(',' | '<') => {
                controls.gain_db.set((controls.gain_db.get() - GAIN_STEP).max(-MOST_GAIN))
            }
            KeyCode::Char('f') if !controls.fixed.load(Relaxed) => {
                _ = controls.frozen.fetch_not(Relaxed)
            }
            KeyCode::Char('v') => {
                let now = controls.settings();
                let other = if now.voices() == Voices::All { Voices::Nearest } else { Voices::All };
                match now.with_voices(other).checked() {
                    Ok(_) => controls.set_voices(other),
                    Err(error) => self.messages.push(error.to_string()),
                }
            }
            KeyCode::Char('r') => controls.relearn(),
            _ => [self.overview].into_iter().chain(self.others).for_each(|it| shape(it, code)),
        }
        true
    }
}

/// The keys that shape the filter.
fn shape(overview: &Overview, code: KeyCode) {
    let (controls, now): (&Controls, _) = (&overview.controls, overview.in_force());
    let (mu, floor_db) = (now.mu(), now.floor_db());
    let move_floor = |db: f64| {
        // A floor that is given would turn an automatic gate off.
        now.gate_db().inspect(|db| controls.set_gate(Gate::Db(*db)));
        controls.set_floor_db(Some((floor_db + db).clamp(LOWEST_FLOOR, 0.0)));
    };
    match code {
        KeyCode::Char('+' | '=') | KeyCode::Up | KeyCode::Right => {
            controls.mu.set(MU_STEPS.into_iter().find(|step| *step > mu).unwrap_or(mu));
        }
        KeyCode::Char('-' | '_') | KeyCode::Down | KeyCode::Left => {
            controls.mu.set(MU_STEPS.into_iter().rfind(|step| *step < mu).unwrap_or(mu));
        }
        KeyCode::Char('b' | ' ') => _ = controls.bypassed.fetch_not(Relaxed),
        KeyCode::Char('[') => move_floor(-FLOOR_STEP),
        KeyCode::Char(']') => move_floor(FLOOR_STEP),
        KeyCode::Char('g') => {
            let usual = Settings::default().gate_db().filter(|_| now.gate_db().is_none());
            controls.set_gate(usual.map_or(Gate::Off, Gate::Db));
        }
        _ => {}
    }
}
