//! Draws one frame of the screen. Nothing in it is told by colour alone.

use std::sync::atomic::Ordering::Relaxed;

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Clear, Paragraph};
use tdc_control::{self as control, Status};

use super::chart::{Chart, NOISE_MARK, tint};
use super::state::{QUIETEST_DB, State};
use crate::engine::Meters;
use crate::words;

const SPECTRUM_DB: (f64, f64) = (-90.0, 0.0);
const KEYS: [&str; 7] = ["q quit", "? help", "m mute", "b bypass", "+/- μ", "g gate", "[/] floor"];
const HELP: &str = "\
m      mute
b      bypass: the microphone as it is
+ -    μ: more or less noise removed
g      noise gate on or off
[ ]    floor: lower or higher
, .    gain: less or more
a      automatic gain control on or off
v      all voices, or only the nearest
e      echo cancellation on or off
f      freeze the noise estimate
r      relearn the noise, undo a turn-down
q      quit      ? closes this help";

pub fn draw(frame: &mut Frame, state: &State, meters: &Meters) {
    let width = usize::from(frame.area().width);
    let [settings, status] =
        [settings(state), status(state, meters)].map(|items| wrapped(items, width));
    let [title, top, input, output, middle, bottom, message, keys] = Layout::vertical([
        Length(1),
        Length(settings.len() as u16),
        Length(1),
        Length(1),
        Fill(1),
        Length(status.len() as u16),
        Length(1),
        Length(1),
    ])
    .areas(frame.area());
    let name = Span::styled(" tdc-live  ", Style::new().bold());
    frame.render_widget(Line::from(vec![name, Span::raw(words::route(&state.status))]), title);
    frame.render_widget(Paragraph::new(settings), top);
    frame.render_widget(level("in ", state.input_db, state.is_clipping(), state, input), input);
    frame.render_widget(
        level("out", state.output_db, state.output_db >= 0.0, state, output),
        output,
    );
    frame.render_widget(Paragraph::new(status), bottom);
    let last = format!(" {}", state.messages.last().map_or("", String::as_str));
    frame.render_widget(Line::styled(last, tint(state, Color::Yellow)), message);
    let first_keys = wrapped(KEYS.map(Span::raw).into(), width).swap_remove(0);
    frame.render_widget(first_keys.style(Style::new().reversed()), keys);
    if state.shows_help {
        let area =
            if middle.height > HELP.lines().count() as u16 + 1 { middle } else { frame.area() };
        frame.render_widget(Clear, area);
        frame.render_widget(Paragraph::new(HELP).block(Block::bordered().title(" Keys ")), area);
    } else if middle.height >= 8 {
        // A small terminal keeps the words and does without the charts.
        charts(frame, middle, state, meters);
    }
}

fn charts(frame: &mut Frame, area: Rect, state: &State, meters: &Meters) {
    let [spectrum, gain] = Layout::vertical([Fill(5), Fill(3)]).areas(area);
    let decibels = |power: f64| 10.0 * power.log10();
    let title = format!(" Spectrum, dB   █ input   {NOISE_MARK} noise estimate ");
    let chart = Chart { title, range: SPECTRUM_DB, colour: Color::Cyan, axis: false };
    chart.draw(frame, spectrum, state, meters, |bar| {
        (decibels(bar.power.get()), Some(decibels(bar.noise.get())))
    });
    let settings = &state.status.settings;
    let range = (settings.floor_db.min(settings.gate_db.unwrap_or(0.0)).min(-10.0) - 5.0, 0.0);
    let chart = Chart { title: " Gain, dB ".into(), range, colour: Color::Green, axis: true };
    chart.draw(frame, gain, state, meters, |bar| (2.0 * decibels(bar.gain.get()), None));
}

/// On as many lines as it takes, with no item split.
fn wrapped(items: Vec<Span>, width: usize) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    for item in items {
        match lines.last_mut().filter(|line| line.width() + 3 + item.width() <= width) {
            Some(line) => line.extend([Span::raw("   "), item]),
            None => lines.push(Line::from(vec![Span::raw(" "), item])),
        }
    }
    lines
}

/// What changes by itself has a fixed width, so that the lines do not jump.
fn settings<'a>(state: &State) -> Vec<Span<'a>> {
    let (settings, is_asleep) =
        (&state.status.settings, state.status.state == control::State::Asleep);
    let mode = match (settings.mute, settings.bypass) {
        (true, _) => Span::styled(" MUTED  ", tint(state, Color::Red).reversed()),
        (_, true) => Span::styled(" BYPASS ", tint(state, Color::Yellow).reversed()),
        _ => Span::raw(if is_asleep { "asleep  " } else { "cleaning" }),
    };
    let percent = 100.0 * state.meters.voice_probability.get();
    let voice = if state.is_speech() {
        Span::styled(format!("● speech  {percent:3.0}%"), tint(state, Color::Green))
    } else {
        Span::raw(format!("○ silence {percent:3.0}%"))
    };
    let words = [
        format!("μ {:.2}", settings.mu),
        settings.gate_db.map_or("gate off".into(), |db| format!("gate {db:.0} dB")),
        format!("floor {:.0} dB", settings.floor_db),
        format!("gain {:+.0} dB{}", settings.gain_db, if settings.agc { " + AGC" } else { "" }),
        format!("{} {}", settings.estimator, settings.quality),
        if settings.voices == "all" { "all voices" } else { "nearest voice" }.into(),
        format!("window {}", settings.window),
        words::noise(settings),
    ];
    [mode, voice].into_iter().chain(words.map(Span::raw)).collect()
}

fn level<'a>(name: &str, db: f64, clipping: bool, state: &State, area: Rect) -> Line<'a> {
    let width = usize::from(area.width).saturating_sub(23);
    let filled = (((1.0 - db / QUIETEST_DB) * width as f64) as usize).min(width);
    Line::from(vec![
        Span::raw(format!(" {name} ")),
        Span::styled(
            "■".repeat(filled),
            tint(state, if clipping { Color::Red } else { Color::Green }),
        ),
        Span::raw(format!("{} {db:4.0} dB ", "·".repeat(width - filled))),
        if clipping {
            Span::styled("CLIPPING", tint(state, Color::Red).reversed())
        } else {
            Span::raw("")
        },
    ])
}

fn echo(status: &Status) -> String {
    match status.readings.echo_removed_db {
        _ if !status.settings.echo => "off".into(),
        _ if status.echo_failure.is_some() => "no reference".into(),
        None => "none found".into(),
        Some(db) => format!("{db:.0} dB"),
    }
}

fn status<'a>(state: &State, meters: &Meters) -> Vec<Span<'a>> {
    let clock = |frames: u64| {
        let seconds = frames / u64::from(state.status.rate);
        format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    };
    let recording = match (state.status.recording.is_some(), meters.recording_failed.load(Relaxed))
    {
        (false, _) => {
            Span::raw(format!("time {}, not recording", clock(meters.frames.load(Relaxed))))
        }
        (true, false) => Span::styled(
            format!("● recording {}", clock(meters.recorded.load(Relaxed))),
            tint(state, Color::Red),
        ),
        (true, true) => Span::styled("RECORDING STOPPED", tint(state, Color::Red).reversed()),
    };
    let delay = state.status.readings.delay_ms;
    let cpu = state.cpu_share.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share));
    let noise = meters.noise_removed_db().map_or("-".into(), |db| format!("{db:.0} dB"));
    let words = [
        format!("noise removed {noise:5}"),
        format!("echo removed: {:10}", echo(&state.status)),
        format!("delay {delay:.0} ms"),
        format!("dropouts {}", meters.dropouts()),
        format!("CPU {cpu:5}"),
    ];
    words.map(Span::raw).into_iter().chain([recording]).collect()
}
