//! Spectrograms before and after, as a picture.

use std::io::{BufWriter, Write};

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

use super::spectrogram::Spectrogram;
use crate::drawing::{FONT, SIZE, load_font};

/// The colours span this many dB, down from the loudest point.
const RANGE_DB: f32 = 70.0;

/// Writes a PNG.
pub fn spectrograms(pair: &[Spectrogram; 2], output: impl Write) -> Result<()> {
    load_font()?;
    let grid =
        (0..500).flat_map(|x| (0..200).map(move |y| (f64::from(x) / 500.0, f64::from(y) / 200.0)));
    let loudest =
        grid.map(|(time, frequency)| pair[0].level_db(time, frequency)).fold(-100.0, f32::max);
    let top_db = (loudest.min(200.0) / 10.0).ceil() * 10.0;
    let shade =
        |db: f32| ViridisRGB::get_color((1.0 + (db - top_db) / RANGE_DB).clamp(0.0, 1.0).max(0.0));

    let mut pixels = vec![0; 3 * (SIZE.0 * SIZE.1) as usize];
    {
        let canvas = BitMapBackend::with_buffer(&mut pixels, SIZE).into_drawing_area();
        canvas.fill(&WHITE)?;
        let (panels, legend) = canvas.split_horizontally(SIZE.0 - 100);
        for ((panel, spectrogram), title) in
            panels.split_evenly((2, 1)).iter().zip(pair).zip(["Before", "After"])
        {
            let mut chart = ChartBuilder::on(panel)
                .caption(title, (FONT, 22))
                .margin(10)
                .x_label_area_size(45)
                .y_label_area_size(60)
                .build_cartesian_2d(
                    0.0..spectrogram.seconds().max(1e-3),
                    0.0..spectrogram.highest_hz() / 1e3,
                )?;
            chart
                .configure_mesh()
                .disable_mesh()
                .label_style((FONT, 16))
                .x_label_formatter(&short)
                .y_label_formatter(&short)
                .x_desc("Time (s)")
                .y_desc("Frequency (kHz)")
                .draw()?;
            paint(&chart.plotting_area().strip_coord_spec(), |x, y| {
                shade(spectrogram.level_db(x, y))
            })?;
        }
        let mut chart = ChartBuilder::on(&legend)
            .margin_top(45)
            .margin_bottom(55)
            .margin_right(10)
            .y_label_area_size(68)
            .build_cartesian_2d(0.0..1.0, top_db - RANGE_DB..top_db)?;
        chart
            .configure_mesh()
            .disable_mesh()
            .label_style((FONT, 16))
            .y_label_formatter(&|db| format!("{db:.0}"))
            .y_desc("Level (dBFS)")
            .draw()?;
        paint(&chart.plotting_area().strip_coord_spec(), |_, y| {
            shade(top_db - RANGE_DB * (1.0 - y as f32))
        })?;
        canvas.present()?;
    }
    let mut output = BufWriter::new(output);
    let mut encoder = png::Encoder::new(&mut output, SIZE.0, SIZE.1);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    writer.finish()?;
    Ok(output.flush()?)
}

fn short(value: &f64) -> String {
    (*value as f32).to_string()
}

/// `colour` is given shares of the width, and of the height from the bottom.
fn paint(
    area: &DrawingArea<BitMapBackend, Shift>,
    colour: impl Fn(f64, f64) -> RGBColor,
) -> Result<()> {
    let (width, height) = area.dim_in_pixel();
    for (x, y) in (0..width).flat_map(|x| (0..height).map(move |y| (x, y))) {
        let colour =
            colour(f64::from(x) / f64::from(width), f64::from(height - 1 - y) / f64::from(height));
        area.draw_pixel((x as i32, y as i32), &colour)?;
    }
    Ok(())
}
