//! A series before and after, as a picture.

use std::io::Write;

use anyhow::Result;
use plotters::prelude::*;

use crate::commands::drawing::{FONT, SIZE, load_font};

/// A longer series is drawn by its extremes in this many stretches, which looks the same.
const STRETCHES: usize = 2_000;

/// Writes an SVG.
pub fn series(noisy: &[f64], cleaned: &[f64], mut output: impl Write) -> Result<()> {
    load_font()?;
    let (low, high) = noisy
        .iter()
        .chain(cleaned)
        .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(*value), high.max(*value)));
    // The axis is worked out near 1, where the search for round ticks cannot overflow or stall.
    let size = low.abs().max(high.abs()).max(f64::MIN_POSITIVE);
    let unit = if (1e-3..1e6).contains(&size) || high == low {
        1.0
    } else {
        10_f64.powf(size.log10().floor())
    };
    let pad = ((high / unit - low / unit) * 0.05).max(1e-9 * (size / unit).max(1.0));
    let label = if unit == 1.0 { "Value".into() } else { format!("Value / {unit:.0e}") };

    let mut text = String::new();
    {
        let canvas = SVGBackend::with_string(&mut text, SIZE).into_drawing_area();
        canvas.fill(&WHITE)?;
        let curves = [
            ("Noisy", noisy, RGBColor(110, 110, 110)),
            ("Cleaned", cleaned, RGBColor(20, 90, 170)),
        ];
        for (panel, (title, values, colour)) in canvas.split_evenly((2, 1)).iter().zip(curves) {
            let mut chart = ChartBuilder::on(panel)
                .caption(title, (FONT, 22))
                .margin(10)
                .margin_right(35)
                .x_label_area_size(45)
                .y_label_area_size(85)
                .build_cartesian_2d(0..values.len(), low / unit - pad..high / unit + pad)?;
            chart
                .configure_mesh()
                .disable_mesh()
                .label_style((FONT, 16))
                .x_desc("Sample")
                .y_desc(&label)
                .draw()?;
            chart.draw_series(LineSeries::new(
                outline(values).map(|index| (index, values[index] / unit)),
                colour,
            ))?;
        }
        canvas.present()?;
    }
    Ok(output.write_all(text.as_bytes())?)
}

/// The places of each stretch's lowest and highest value, in order.
fn outline(values: &[f64]) -> impl Iterator<Item = usize> {
    let step = values.len().div_ceil(STRETCHES).max(1);
    (0..values.len()).step_by(step).flat_map(move |start| {
        let stretch = start..values.len().min(start + step);
        let order = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
        let mut ends = [stretch.clone().min_by(order), stretch.max_by(order)];
        ends.sort_unstable();
        ends.into_iter().flatten()
    })
}
