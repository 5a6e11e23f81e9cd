//! Four waveforms on one scale: the noisy one, then each projector's.

use std::path::Path;

use plotters::prelude::*;

use crate::Outcome;

const FONT: &str = "sans-serif";
const CAPTIONS: [&str; 4] = ["(a) noisy", "(b) μ = 0", "(c) μ = 0.5", "(d) μ = 1"];

pub fn draw(path: &Path, title: &str, panels: &[&[f64]]) -> Outcome {
    plotters::style::register_font(FONT, FontStyle::Normal, epaint_default_fonts::HACK_REGULAR)
        .map_err(|_| "the font is damaged")?;
    let canvas = SVGBackend::new(path, (1000, 620)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let reach = panels[0].iter().fold(0.0, |reach, value| value.abs().max(reach));
    let areas = canvas.titled(title, (FONT, 24))?.split_evenly((2, 2));
    for ((area, values), caption) in areas.iter().zip(panels).zip(CAPTIONS) {
        let mut chart = ChartBuilder::on(area)
            .caption(caption, (FONT, 20))
            .margin(10)
            .margin_right(20)
            .x_label_area_size(40)
            .y_label_area_size(60)
            .build_cartesian_2d(0..values.len(), -reach..reach)?;
        chart
            .configure_mesh()
            .disable_mesh()
            .x_labels(6)
            .label_style((FONT, 15))
            .x_desc("Sample")
            .y_desc("Value")
            .draw()?;
        chart.draw_series(LineSeries::new(
            values.iter().copied().enumerate(),
            RGBColor(20, 90, 170),
        ))?;
    }
    Ok(canvas.present()?)
}
