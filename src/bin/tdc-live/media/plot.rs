//! Before and after, as pictures.

use std::io::{BufWriter, Write};

use anyhow::{Result, anyhow};
use plotters::coord::Shift;
use plotters::prelude::*;

use super::spectrogram::Spectrogram;

const FONT: &str = "sans-serif";
const SIZE: (u32, u32) = (1200, 720);
/// The colours span this many dB, down from the loudest point.
const RANGE_DB: f32 = 70.0;
/// A longer series is drawn by its extremes in this many stretches, which looks the same.
const STRETCHES: usize = 2_000;

/// The font is built in, so that a machine without any still draws labels.
fn load_font() -> Result<()> {
    plotters::style::register_font(FONT, FontStyle::Normal, epaint_default_fonts::HACK_REGULAR)
        .map_err(|_| anyhow!("the built-in font is damaged"))
}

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
