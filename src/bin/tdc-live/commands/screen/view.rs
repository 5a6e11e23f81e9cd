//! Draws one frame of the screen. Nothing in it is told by colour alone.

use std::sync::atomic::Ordering::Relaxed;

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Paragraph};

use super::state::{QUIETEST_DB, State};
use crate::engine::{BARS, Bar, Meters, bar_hz};

const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const NOISE_MARK: char = '━';
const SPECTRUM_DB: (f64, f64) = (-90.0, 0.0);
/// Room for the scale at the left of a chart.
const GUTTER: usize = 4;
const KEYS: &str = " q quit   +/- μ   b bypass   m mute   f freeze noise   r relearn noise";

pub fn draw(frame: &mut Frame, state: &State, meters: &Meters) {
    // A small terminal keeps the words and does without the charts.
    let charts = u16::from(frame.area().height >= 16);
    let [title, settings, input, output, spectrum, gain, status, news, keys] = Layout::vertical([
        Length(1),
        Length(1),
        Length(1),
        Length(1),
        Fill(5 * charts),
        Fill(3 * charts),
        Length(1),
        Length(1),
        Length(1),
    ])
    .areas(frame.area());
    frame.render_widget(
        Line::from(vec![
            Span::styled(" tdc-live  ", Style::new().bold()),
            Span::raw(state.overview.route()),
        ]),
        title,
    );
    frame.render_widget(settings_line(state), settings);
    frame.render_widget(level("in ", state.input_db, state.is_clipping(), state, input), input);
    frame.render_widget(
        level("out", state.output_db, state.output_db >= 0.0, state, output),
        output,
    );
    if charts > 0 {
        let decibels = |power: f64| 10.0 * power.log10();
        let title = format!(" Spectrum, dB   █ input   {NOISE_MARK} noise estimate ");
        let chart = Chart { title, range: SPECTRUM_DB, colour: Color::Cyan, axis: false };
        chart.draw(frame, spectrum, state, meters, |bar| {
            (decibels(bar.power.get()), Some(decibels(bar.noise.get())))
        });
        let range = (meters.floor_db.get().min(-10.0) - 5.0, 0.0);
        let chart = Chart { title: " Gain, dB ".into(), range, colour: Color::Green, axis: true };
        chart.draw(frame, gain, state, meters, |bar| (2.0 * decibels(bar.gain.get()), None));
    }
    frame.render_widget(status_line(state, meters), status);
    frame.render_widget(
        Line::styled(
            format!(" {}", state.news.last().map_or("", String::as_str)),
            tint(state, Color::Yellow),
        ),
        news,
    );
    frame.render_widget(Line::styled(KEYS, Style::new().reversed()), keys);
}

fn tint(state: &State, colour: Color) -> Style {
    if state.colour { Style::new().fg(colour) } else { Style::new() }
}

fn settings_line<'a>(state: &State) -> Line<'a> {
    let controls = &state.overview.controls;
    let mode = match (controls.muted.load(Relaxed), controls.bypassed.load(Relaxed)) {
        (true, _) => Span::styled(" MUTED ", tint(state, Color::Red).reversed()),
        (_, true) => Span::styled(" BYPASS ", tint(state, Color::Yellow).reversed()),
        _ => Span::raw(if state.is_asleep { "asleep" } else { "cleaning" }),
    };
    let voice = if state.is_speech() {
        Span::styled("● speech", tint(state, Color::Green))
    } else {
        Span::raw("○ silence")
    };
    let middle = format!(
        "   μ {:.2}   window {}   {}   noise {}   ",
        controls.mu.get(),
        state.overview.settings.window(),
        state.overview.estimator(),
        state.overview.noise()
    );
    Line::from(vec![Span::raw(" "), mode, Span::raw(middle), voice])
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

fn status_line<'a>(state: &State, meters: &Meters) -> Line<'a> {
    let clock = |frames: u64| {
        let seconds = frames / u64::from(state.overview.rate);
        format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    };
    let recording =
        match (state.overview.recording.is_some(), meters.recording_failed.load(Relaxed)) {
            (false, _) => {
                Span::raw(format!("time {}, not recording", clock(meters.frames.load(Relaxed))))
            }
            (true, false) => Span::styled(
                format!("● recording {}", clock(meters.recorded.load(Relaxed))),
                tint(state, Color::Red),
            ),
            (true, true) => Span::styled("RECORDING STOPPED", tint(state, Color::Red).reversed()),
        };
    let delay = state.overview.delay() * 1e3;
    let cpu = state.cpu_share.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share));
    Line::from(vec![
        Span::raw(format!(" delay {delay:.0} ms   dropouts {}   CPU {cpu}   ", meters.dropouts())),
        recording,
    ])
}

struct Chart {
    title: String,
    /// In dB, bottom and top.
    range: (f64, f64),
    colour: Color,
    /// Whether the frequencies are written under it.
    axis: bool,
}

impl Chart {
    /// `read` gives a bar's height, and that of a mark over it.
    fn draw(
        self,
        frame: &mut Frame,
        area: Rect,
        state: &State,
        meters: &Meters,
        read: impl Fn(&Bar) -> (f64, Option<f64>),
    ) {
        let mut block = Block::bordered().title(self.title);
        let (rows, columns) = (
            usize::from(block.inner(area).height),
            usize::from(block.inner(area).width).saturating_sub(GUTTER),
        );
        let (bottom, top) = self.range;
        let height = |db: f64| (db - bottom) / (top - bottom) * rows as f64;
        let values: Vec<_> =
            (0..columns).map(|column| read(&meters.bars.0[column * BARS / columns])).collect();
        let line = |row: usize| {
            let scale = match row {
                0 => format!("{bottom:.0}"),
                _ if row + 1 == rows => format!("{top:.0}"),
                _ => String::new(),
            };
            let cell = |&(bar, mark): &(f64, Option<f64>)| match mark {
                Some(mark) if height(mark).floor() == row as f64 => {
                    let style = match (height(bar) > row as f64 + 0.5, state.colour) {
                        (false, _) => tint(state, Color::Yellow),
                        (true, true) => Style::new().fg(Color::Yellow).bg(self.colour),
                        (true, false) => Style::new().reversed(),
                    };
                    Span::styled(NOISE_MARK.to_string(), style)
                }
                _ => Span::styled(
                    EIGHTHS[(((height(bar) - row as f64) * 8.0).round() as usize).min(8)]
                        .to_string(),
                    tint(state, self.colour),
                ),
            };
            std::iter::once(Span::raw(format!("{scale:>3} ")[..GUTTER].to_owned()))
                .chain(values.iter().map(cell))
                .collect::<Line>()
        };
        if self.axis {
            block = block.title_bottom(frequencies(columns, state.overview.rate));
        }
        frame.render_widget(
            Paragraph::new((0..rows).rev().map(line).collect::<Vec<_>>()).block(block),
            area,
        );
    }
}

fn frequencies(columns: usize, rate: u32) -> String {
    let mut axis: Vec<char> = " Hz ".chars().collect();
    for (hz, label) in [
        (125.0, "125"),
        (250.0, "250"),
        (500.0, "500"),
        (1e3, "1k"),
        (2e3, "2k"),
        (4e3, "4k"),
        (8e3, "8k"),
    ] {
        let column =
            (0..columns).find(|column| bar_hz(*column as f64 / columns as f64, rate) >= hz);
        if let Some(start) =
            column.map(|column| GUTTER + column - 1).filter(|start| *start > axis.len())
        {
            axis.resize(start, '─');
            axis.extend(label.chars());
        }
    }
    axis.into_iter().collect()
}
