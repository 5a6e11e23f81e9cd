//! What comes over a page: the question before quitting, a refusal, and the test.

use eframe::egui::{Context, Frame, Id, Modal, Rect, Sense, vec2};
use tdc_control::{Echo, Findings, TEST_SECONDS};
use tdc_system::now;

use super::widgets::{Canvas, Cut, GAP};
use crate::link::{Link, Order};
use crate::picture::{Look, Picture, Test, sentence};

const BUTTON: f32 = 38.0;

pub fn show(context: &Context, link: &Link, picture: &Picture) {
    if picture.asks_to_quit {
        let cost = picture.cost_of_quitting().unwrap_or_default();
        if dialog(context, "quit", 150.0, |canvas, place| quit(canvas, place, link, &cost)) {
            link.change(|it| it.asks_to_quit = false);
        }
    } else if let Some(cause) = &picture.refusal {
        if dialog(context, "refusal", 200.0, |canvas, place| failure(canvas, place, cause)) {
            link.change(|it| it.refusal = None);
        }
    } else if picture.test != Test::None
        && dialog(context, "test", 300.0, |canvas, place| test(canvas, place, link, picture))
    {
        link.change(|it| it.test = Test::None);
    }
}

/// Returns whether it is to close, as `contents` does.
fn dialog(
    context: &Context,
    name: &str,
    height: f32,
    contents: impl FnOnce(&Canvas, Rect) -> bool,
) -> bool {
    let size = vec2(330.0, height).min(context.content_rect().size() - vec2(60.0, 50.0));
    let frame = Frame::popup(&context.global_style()).corner_radius(14).inner_margin(18);
    let shown = Modal::new(Id::unique(name)).frame(frame).show(context, |ui| {
        let place = ui.allocate_exact_size(size, Sense::hover()).0;
        contents(&Canvas::new(ui), place)
    });
    shown.should_close() || shown.inner
}

fn message(canvas: &Canvas, place: Rect, title: &str, words: &str) {
    canvas
        .text(place, &[(title, canvas.body.bold(17.0).centred()), (words, canvas.body.centred())]);
}

/// Two buttons side by side, at the bottom.
fn pair(place: &mut Rect) -> [Rect; 2] {
    let mut row = place.bottom_part(BUTTON);
    place.bottom_part(GAP);
    let width = (row.width() - GAP) / 2.0;
    [row.left_part(width), row.right_part(width)]
}

fn quit(canvas: &Canvas, mut place: Rect, link: &Link, cost: &str) -> bool {
    let [stay, leave] = pair(&mut place);
    message(canvas, place, "Quit tdc-live?", cost);
    let stays = canvas.button(stay, "Keep it on", None);
    if canvas.button(leave, "Quit", Some(Look::Muted)) {
        link.order(Order::Quit);
    }
    stays
}

fn failure(canvas: &Canvas, mut place: Rect, cause: &str) -> bool {
    let close = place.bottom_part(BUTTON);
    message(canvas, place, "That did not work", &sentence(cause));
    canvas.button(close, "Close", None)
}

fn test(canvas: &Canvas, mut place: Rect, link: &Link, picture: &Picture) -> bool {
    let (share, middle, look, title, words) = match &picture.test {
        Test::None => return true,
        Test::Failed(cause) => return failure(canvas, place, cause),
        Test::Done(findings, playing) => {
            return result(canvas, place, link, advice(findings, picture), *playing);
        }
        Test::Recording { since } => {
            canvas.ui.ctx().request_repaint_after_secs(0.04);
            let left = (TEST_SECONDS - (now() - since)).max(0.0);
            let count = format!("{:.0}", left.ceil());
            (
                (left / TEST_SECONDS) as f32,
                count,
                Look::Muted,
                "Say something",
                "Leave a short pause in it.",
            )
        }
        Test::Playing { is_cleaned: false } => (
            1.0,
            "Before".into(),
            Look::Asleep,
            "This is your microphone",
            "Keep quiet, so that any echo shows.",
        ),
        Test::Playing { .. } => (
            1.0,
            "After".into(),
            Look::Clean,
            "This is what calls hear",
            "The same recording, cleaned.",
        ),
    };
    let (close, words_place) = (place.bottom_part(BUTTON), place.bottom_part(80.0));
    let ring = place.middle(vec2(150.0, 150.0));
    canvas.ring(ring, share, look);
    canvas.text(
        ring,
        &[(&middle, canvas.body.bold(if middle.len() > 1 { 24.0 } else { 52.0 }).centred())],
    );
    message(canvas, words_place, title, words);
    canvas.button(close, "Close", None)
}

fn result(
    canvas: &Canvas,
    mut place: Rect,
    link: &Link,
    advice: [(bool, String); 3],
    playing: Option<bool>,
) -> bool {
    let ([again, close], sides) = (pair(&mut place), pair(&mut place));
    let title =
        if advice.iter().all(|it| it.0) { "You sound good" } else { "You could sound better" };
    canvas.text(place.top_part(36.0), &[(title, canvas.body.bold(17.0).centred())]);
    let height = place.height() / advice.len() as f32;
    for (is_good, words) in &advice {
        let (mut row, look) =
            (place.top_part(height), if *is_good { Look::Clean } else { Look::Trouble });
        canvas.ui.painter().circle_filled(
            row.left_part(24.0).center(),
            5.0,
            canvas.colours.ink(look),
        );
        canvas.text(row, &[(words, canvas.body)]);
    }
    for ((side, words), is_cleaned) in
        sides.into_iter().zip(["Play before", "Play after"]).zip([false, true])
    {
        let is_playing = playing == Some(is_cleaned);
        let words = if is_playing { "Playing…" } else { words };
        if canvas.button(side, words, is_cleaned.then_some(Look::Clean)) && playing.is_none() {
            link.order(Order::Replay { is_cleaned });
        }
    }
    if canvas.button(again, "Again", None) && playing.is_none() {
        link.order(Order::Test);
    }
    canvas.button(close, "Done", None)
}

/// On the level, the noise and the echo: whether each is as it should be, and what to say.
fn advice(findings: &Findings, picture: &Picture) -> [(bool, String); 3] {
    let level = match findings.speech_db {
        None => (false, "No speech was heard. If you spoke, try another microphone."),
        _ if findings.clips() => {
            (false, "You are too loud. Turn the microphone down in the sound settings.")
        }
        _ if findings.is_too_quiet() => {
            (false, "You are quiet. Come closer, or turn the microphone up in the sound settings.")
        }
        _ => (true, "Your voice has a good level."),
    };
    let noise = match findings.noise_removed_db {
        Some(db) if db >= 1.0 => format!("The noise between your words is {db:.0} dB softer."),
        _ => "There was no noise to remove between your words.".into(),
    };
    let echo = match findings.echo {
        Echo::Removed(_) if picture.status().is_some_and(|it| it.settings.echo) => {
            (true, "The microphone hears your speakers, and that echo is removed.")
        }
        Echo::Removed(_) => (
            false,
            "The microphone hears your speakers. Turn on “Remove echo”, or wear headphones.",
        ),
        Echo::None => (true, "There is no echo."),
        Echo::NoSpeaker | Echo::NoMicrophone => (true, "Echo could not be tested."),
    };
    [(level.0, level.1.into()), (true, noise), (echo.0, echo.1.into())]
}
