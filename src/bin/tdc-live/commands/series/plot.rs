//! A series before and after, as a picture.

use std::io::Write;
use std::ops::Range;

use anyhow::Result;
use plotters::prelude::*;

use super::input::Data;
use crate::drawing::{FONT, SIZE, load_font};
use crate::printable;

/// A longer series is drawn by its extremes in this many parts, which looks the same.
const PARTS: usize = 2_000;

/// The height of each column's two panels, where there are several.
const PAIR_HEIGHT: u32 = 480;

/// Writes an SVG.
pub fn series(data: &Data, cleaned: &[Vec<f64>], mut output: impl Write) -> Result<()> {
    load_font()?;
    let (mut text, size) =
        (String::new(), (SIZE.0, SIZE.1.max(PAIR_HEIGHT * cleaned.len() as u32)));
    {
        let canvas = SVGBackend::with_string(&mut text, size).into_drawing_area();
        canvas.fill(&WHITE)?;
        let time = data.time.as_ref().filter(|time| time.values.iter().all(|it| it.is_finite()));
        let across = match time {
            Some(time) => {
                Axis::over(time.values.iter(), time.name.as_deref().unwrap_or("Time"), 0.0)
            }
            None => Axis::over([0.0, cleaned[0].len() as f64].iter(), "Sample", 0.0),
        };
        let x = |index: usize| time.map_or(index as f64, |time| time.values[index]) / across.unit;
        let areas = canvas.split_evenly((cleaned.len(), 1));
        for (area, (column, cleaned)) in areas.iter().zip(data.columns.iter().zip(cleaned)) {
            let up = Axis::over(
                column.values.iter().chain(cleaned),
                column.name.as_deref().unwrap_or("Value"),
                0.05,
            );
            let curves = [
                ("Noisy", &column.values, RGBColor(110, 110, 110)),
                ("Cleaned", cleaned, RGBColor(20, 90, 170)),
            ];
            for (panel, (title, values, colour)) in area.split_evenly((2, 1)).iter().zip(curves) {
                let mut chart = ChartBuilder::on(panel)
                    .caption(title, (FONT, 22))
                    .margin(10)
                    .margin_right(35)
                    .x_label_area_size(45)
                    .y_label_area_size(85)
                    .build_cartesian_2d(across.range.clone(), up.range.clone())?;
                chart
                    .configure_mesh()
                    .disable_mesh()
                    .label_style((FONT, 16))
                    .x_desc(&across.label)
                    .y_desc(&up.label)
                    .draw()?;
                for stretch in stretches(data, values.len()) {
                    let points = outline(values, stretch);
                    chart.draw_series(LineSeries::new(
                        points.map(|index| (x(index), values[index] / up.unit)),
                        colour,
                    ))?;
                }
            }
        }
        canvas.present()?;
    }
    Ok(output.write_all(text.as_bytes())?)
}

/// It is worked out near 1, where the search for round ticks cannot overflow or stall.
struct Axis {
    unit: f64,
    range: Range<f64>,
    label: String,
}

impl Axis {
    /// `margin` is the share of the values' range that is added at either end.
    fn over<'a>(values: impl Iterator<Item = &'a f64>, name: &str, margin: f64) -> Self {
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(*it), high.max(*it)));
        let size = low.abs().max(high.abs()).max(f64::MIN_POSITIVE);
        let unit = if (1e-3..1e6).contains(&size) || high == low {
            1.0
        } else {
            10_f64.powf(size.log10().floor())
        };
        let pad = ((high / unit - low / unit) * margin).max(1e-9 * (size / unit).max(1.0));
        let name = printable::line(name);
        let label = if unit == 1.0 { name } else { format!("{name} / {unit:.0e}") };
        Self { unit, range: low / unit - pad..high / unit + pad, label }
    }
}

/// The curve breaks at each gap in time, unless there are too many to see.
fn stretches(data: &Data, len: usize) -> impl Iterator<Item = Range<usize>> {
    let cuts =
        data.gaps.iter().map(|gap| gap.next).filter(move |_| data.gaps.len() < len.min(PARTS) / 4);
    [0].into_iter().chain(cuts.clone()).zip(cuts.chain([len])).map(|(start, end)| start..end)
}

/// The places of the lowest and highest value in each part of the `stretch`, in order.
fn outline(values: &[f64], stretch: Range<usize>) -> impl Iterator<Item = usize> {
    let (step, end) = (values.len().div_ceil(PARTS).max(1), stretch.end);
    stretch.step_by(step).flat_map(move |start| {
        let part = start..end.min(start + step);
        let order = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
        let mut ends = [part.clone().min_by(order), part.max_by(order)];
        ends.sort_unstable();
        ends.into_iter().flatten()
    })
}
