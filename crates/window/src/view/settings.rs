//! The page of what is set once, and of Quit.

use eframe::egui::{Rect, vec2};
use tdc_control::Status;

use super::widgets::{Canvas, Cut, GAP, share_of};
use crate::link::{Link, Order};
use crate::login;
use crate::picture::{Picture, is_routing};

const ROW: f32 = 60.0;
const QUALITIES: [(&str, &str, &str); 3] = [
    ("fast", "Fast", "10 ms, the least CPU"),
    ("high", "High", "20 ms of latency"),
    ("best", "Best", "60 ms of latency"),
];
const ON_LINUX: bool = cfg!(target_os = "linux");

pub struct Settings {
    link: Link,
    starts_at_login: bool,
}

impl Settings {
    pub fn new(link: Link) -> Self {
        Self { link, starts_at_login: login::is_on() }
    }

    pub fn show(&mut self, canvas: &Canvas, mut place: Rect, picture: &Picture) {
        let mut card = |height: f32| {
            let own = canvas.card(place.top_part(height), canvas.colours.card);
            place.top_part(GAP);
            own
        };
        if let Some(status) = picture.status() {
            self.sound(canvas, card(ROW * if ON_LINUX { 3.0 } else { 2.0 }), status);
            if ON_LINUX {
                self.other_side(canvas, card(ROW + 44.0), picture);
            }
        }
        let about = "In the tray, without this window";
        if let Some(is_on) =
            canvas.switch_row(card(ROW), "Start at login", about, self.starts_at_login)
        {
            let failure = login::set(is_on).err().map(|error| format!("{error:#}"));
            self.link.change(|picture| picture.refusal = failure);
            self.starts_at_login = login::is_on();
        }

        let version = concat!("tdc-live ", env!("CARGO_PKG_VERSION"));
        canvas.text(place.bottom_part(22.0), &[(version, canvas.caption.centred())]);
        place.bottom_part(GAP);
        let mut row = canvas.card(place.bottom_part(ROW), canvas.colours.card);
        let quit = row.right_part(78.0).middle(vec2(78.0, 34.0));
        canvas.row(row, "Stop tdc-live", "Closing the window does not");
        if canvas.button(quit, "Quit", None) {
            self.link.quit();
        }
    }

    fn sound(&self, canvas: &Canvas, mut rows: Rect, status: &Status) {
        let settings = &status.settings;
        let (mut row, chosen) =
            (rows.top_part(ROW), QUALITIES.iter().position(|it| it.0 == settings.quality));
        canvas.line_under(row);
        let choice = row.right_part(186.0).middle(vec2(186.0, 34.0));
        canvas.row(row, "Quality", chosen.map_or("", |index| QUALITIES[index].2));
        if let Some(index) = canvas.choice(choice, &QUALITIES.map(|it| it.1), chosen) {
            self.link.order(Order::set("quality", QUALITIES[index].0));
        }
        let routes = is_routing(status);
        let switches = [
            ("echo", "Remove echo", "Takes out what your speakers play", settings.echo),
            ("route", "Use it in every program", "Moves calls to the clean microphone", routes),
        ];
        for (key, name, about, is_on) in
            switches.into_iter().filter(|it| ON_LINUX || it.0 != "route")
        {
            let row = rows.top_part(ROW);
            if rows.height() > 1.0 {
                canvas.line_under(row);
            }
            if let Some(is_on) = canvas.switch_row(row, name, about, is_on) {
                self.link.order(Order::set(key, if is_on { "on" } else { "off" }));
            }
        }
    }

    fn other_side(&self, canvas: &Canvas, mut rows: Rect, picture: &Picture) {
        let (row, is_on) = (rows.top_part(ROW), picture.has_other_side);
        canvas.line_under(row);
        let about = if is_on {
            "In the call, pick “Clean speaker (tdc-live)”"
        } else {
            "Removes their noise from what you hear"
        };
        if let Some(is_on) = canvas.switch_row(row, "Clean the other side too", about, is_on) {
            self.link.order(Order::OtherSide(is_on));
        }
        canvas.text(rows.left_part(90.0), &[("Their level", canvas.caption)]);
        canvas.bar(rows.middle(vec2(rows.width(), 8.0)), picture.speaker_db.map_or(0.0, share_of));
    }
}
