//! The last few seconds before and after, and what is being removed from them.

use eframe::egui::{Rect, pos2, vec2};
use tdc_control::{State, Status};

use super::widgets::{Canvas, Cut, Text, share_of};
use crate::picture::{LEVELS, Look, Picture};

pub fn show(canvas: &Canvas, place: Rect, status: &Status, picture: &Picture) {
    let mut place = canvas.card(place, canvas.colours.card).shrink2(vec2(0.0, 8.0));
    let colours = [
        canvas.colours.control.lerp_to_gamma(canvas.colours.text, 0.2),
        canvas.colours.ink(Look::Clean),
    ];
    let mut legend = place.top_part(20.0);
    for (name, colour) in ["Your microphone", "What calls hear"].into_iter().zip(colours) {
        canvas.ui.painter().circle_filled(
            legend.left_part(14.0).left_center() + vec2(4.0, 0.0),
            4.0,
            colour,
        );
        canvas.text(legend.left_part(122.0), &[(name, canvas.caption)]);
    }
    removed(canvas, place.bottom_part(40.0), status, picture);

    let plot = place.shrink2(vec2(0.0, 6.0));
    let step = plot.width() / LEVELS as f32;
    for age in 0..LEVELS {
        let centre = pos2(plot.right() - (age as f32 + 0.5) * step, plot.center().y);
        let shares = picture.levels.get(age).map_or([0.0; 2], |both| both.map(share_of));
        let heights = [(shares[0] * plot.height()).max(2.0), shares[1] * plot.height()];
        for (height, colour) in heights.into_iter().zip(colours).filter(|it| it.0 >= 2.0) {
            canvas.ui.painter().rect_filled(
                Rect::from_center_size(centre, vec2(0.65 * step, height)),
                1.5,
                colour,
            );
        }
    }
}

/// Each has its own place, and lights up while it happens.
fn removed(canvas: &Canvas, mut row: Rect, status: &Status, picture: &Picture) {
    let (readings, settings) = (picture.readings.unwrap_or_default(), &status.settings);
    let fall = |db: Option<f64>| db.filter(|db| *db >= 1.0).map(|db| format!("−{db:.0} dB"));
    let tones = status.tones.as_ref().map(|_| "cancelled".into());
    let all = [
        ("Noise", fall(readings.noise_removed_db), true),
        ("Hum", tones, true),
        ("Echo", fall(readings.echo_removed_db), settings.echo),
        (
            "Other voices",
            status.removes_voice.then(|| "removed".into()),
            settings.voices == "nearest",
        ),
    ];
    let width = row.width() / all.len() as f32;
    let is_cleaning = status.state == State::Cleaning && !settings.bypass && !settings.mute;
    for (name, now, is_on) in all {
        let (own, now) =
            (row.left_part(width).shrink2(vec2(2.0, 0.0)), now.filter(|_| is_cleaning));
        let small = Text { size: 11.5, ..canvas.caption.centred() };
        let (words, style) = match &now {
            Some(words) => (&**words, small.bold(12.0).in_colour(canvas.colours.ink(Look::Clean))),
            None => (if is_on && is_cleaning { "none" } else { "off" }, small),
        };
        let fill = if now.is_some() {
            canvas.colours.tint(Look::Clean)
        } else {
            canvas.colours.card.lerp_to_gamma(canvas.colours.ground, 0.7)
        };
        canvas.ui.painter().rect_filled(own, 8, fill);
        canvas
            .text(own.shrink(2.0), &[(name, small.in_colour(canvas.colours.text)), (words, style)]);
    }
}
