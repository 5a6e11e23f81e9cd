//! A chart of bars over frequency.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Paragraph};

use super::state::State;
use crate::engine::{BARS, Bar, Meters, bar_hz};

const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
pub const NOISE_MARK: char = '━';
/// Room for the scale at the left of a chart.
const GUTTER: usize = 4;

pub fn tint(state: &State, colour: Color) -> Style {
    if state.colour { Style::new().fg(colour) } else { Style::new() }
}

pub struct Chart {
    pub title: String,
    /// In dB, bottom and top.
    pub range: (f64, f64),
    pub colour: Color,
    /// Whether the frequencies are written under it.
    pub axis: bool,
}

impl Chart {
    /// `read` gives a bar's height, and that of a mark over it.
    pub fn draw(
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
            block = block.title_bottom(frequencies(columns, state.status.rate));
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
