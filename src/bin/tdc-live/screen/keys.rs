//! What each key asks of the session.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use tdc_control::{Change, Filter, Request, Switch};
use tdc_live::Settings;
use tdc_live::settings::Key;

use super::state::State;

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

/// `None` if the key is one that quits.
pub fn press(key: KeyEvent, state: &mut State) -> Option<Vec<Request>> {
    let code = key.code.as_char().map_or(key.code, |it| KeyCode::Char(it.to_ascii_lowercase()));
    let has_control = key.modifiers.contains(KeyModifiers::CONTROL);
    match code {
        KeyCode::Char('c' | 'd' | '\\' | '4') if has_control => return None,
        KeyCode::Esc if state.shows_help => state.shows_help = false,
        KeyCode::Char('q') | KeyCode::Esc => return None,
        KeyCode::Char('?' | 'h') => state.shows_help ^= true,
        _ => {}
    }
    let (own, status) = (&state.status.settings, &state.status);
    // A virtual speaker beside the microphone follows the keys that shape the filter.
    let other = status.speaker_settings.as_ref().filter(|_| status.virtual_mic);
    let sides = [
        (false, switch(code, own).map_or_else(|| shape(code, own), |it| vec![it])),
        (true, other.map(|it| shape(code, it)).unwrap_or_default()),
    ];
    let request = |(speaker, changes)| Request::Change { changes, speaker, remembers: false };
    Some(sides.into_iter().filter(|it| !it.1.is_empty()).map(request).collect())
}

fn set(key: Key, value: impl ToString) -> Change {
    Change::set(key.row().name, value)
}

fn switch(code: KeyCode, now: &Filter) -> Option<Change> {
    let toggle = |key: Key| Change::Toggle(key.row().name.into());
    Some(match code.as_char()? {
        'm' => Change::Mute(Switch::Toggle),
        'a' => toggle(Key::Agc),
        'e' => toggle(Key::Echo),
        '.' | '>' => set(Key::Gain, (now.gain_db + GAIN_STEP).min(MOST_GAIN)),
        ',' | '<' => set(Key::Gain, (now.gain_db - GAIN_STEP).max(-MOST_GAIN)),
        'f' => Change::Freeze(Switch::Toggle),
        'v' => set(Key::Voices, if now.voices == "all" { "nearest" } else { "all" }),
        'r' => Change::Relearn,
        _ => return None,
    })
}

fn shape(code: KeyCode, &Filter { mu, floor_db, gate_db, .. }: &Filter) -> Vec<Change> {
    let move_floor = |db: f64| {
        // A floor that is given would turn an automatic gate off.
        let gate = gate_db.map(|db| set(Key::Gate, db));
        gate.into_iter()
            .chain([set(Key::Floor, (floor_db + db).clamp(LOWEST_FLOOR, 0.0))])
            .collect()
    };
    let step_to = |step: Option<f64>| Vec::from_iter(step.map(|mu| set(Key::Mu, mu)));
    match code {
        KeyCode::Char('+' | '=') | KeyCode::Up | KeyCode::Right => {
            step_to(MU_STEPS.into_iter().find(|step| *step > mu))
        }
        KeyCode::Char('-' | '_') | KeyCode::Down | KeyCode::Left => {
            step_to(MU_STEPS.into_iter().rfind(|step| *step < mu))
        }
        KeyCode::Char('b' | ' ') => vec![Change::Bypass(Switch::Toggle)],
        KeyCode::Char('[') => move_floor(-FLOOR_STEP),
        KeyCode::Char(']') => move_floor(FLOOR_STEP),
        KeyCode::Char('g') => {
            let usual = Settings::default().gate_db().filter(|_| gate_db.is_none());
            vec![set(Key::Gate, usual.map_or("off".into(), |db| db.to_string()))]
        }
        _ => Vec::new(),
    }
}
