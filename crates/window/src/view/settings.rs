//! The settings, in people's words. Their tooltips have the manual's.

use std::ops::RangeInclusive;

use eframe::egui::{self, ComboBox, Slider, Ui};
use tdc_control::{Device, Status};

use crate::link::{Link, Order};
use crate::login;
use crate::picture::Picture;

const MU: RangeInclusive<f64> = 0.25..=4.0;
const QUALITIES: [(&str, &str, &str); 3] = [
    ("fast", "Fast", "10 ms of latency, and the least CPU."),
    ("high", "High", "20 ms of latency."),
    ("best", "Best", "60 ms of latency."),
];
const USUAL_INPUT: &str = "The system's default";

pub struct Settings {
    link: Link,
    /// The strength as the slider has it, until tdc-live reports another than it had then.
    moved: Option<(f64, f64)>,
    starts_at_login: bool,
    login_failure: Option<String>,
}

impl Settings {
    pub fn new(link: Link) -> Self {
        Self { link, moved: None, starts_at_login: login::is_on(), login_failure: None }
    }

    pub fn show(&mut self, ui: &mut Ui, status: &Status, picture: &Picture) {
        egui::Grid::new("settings").num_columns(2).show(ui, |ui| {
            self.microphone(ui, status, &picture.inputs);
            ui.end_row();
            self.quality(ui, &status.settings.quality);
            ui.end_row();
            self.strength(ui, status.settings.mu);
            ui.end_row();
        });
        self.switches(ui, status, picture.has_other_side);
    }

    fn microphone(&self, ui: &mut Ui, status: &Status, inputs: &[Device]) {
        let label = ui.label("Microphone");
        let chosen = if status.follows_default_input { "default" } else { &status.input.id };
        let all = inputs.iter().map(|it| (it.id.as_str(), it.name.as_str()));
        let all = [("default", USUAL_INPUT)].into_iter().chain(all);
        let shown = all.clone().find(|it| it.0 == chosen).map_or(chosen, |it| it.1);
        let list = ComboBox::from_id_salt("input").selected_text(shown).width(ui.available_width());
        let list = list.truncate().show_ui(ui, |ui| {
            for (id, name) in all {
                if ui.selectable_label(id == chosen, name).clicked() {
                    self.link.order(Order::set("input", id));
                    ui.close();
                }
            }
        });
        list.response
            .labelled_by(label.id)
            .on_hover_text(format!("Now the {}.", status.input.name));
    }

    fn quality(&self, ui: &mut Ui, now: &str) {
        ui.label("Quality");
        ui.horizontal(|ui| {
            for (word, name, about) in QUALITIES {
                if ui.radio(word == now, name).on_hover_text(about).clicked() {
                    self.link.order(Order::set("quality", word));
                }
            }
        });
    }

    fn strength(&mut self, ui: &mut Ui, reported: f64) {
        let label = ui.label("Strength");
        self.moved.take_if(|(_, then)| *then != reported);
        let mut mu = self.moved.map_or(reported, |it| it.0);
        ui.horizontal(|ui| {
            ui.label("Gentle");
            ui.spacing_mut().slider_width = ui.available_width() - 60.0;
            let slider = Slider::new(&mut mu, MU).logarithmic(true).show_value(false);
            let slider = ui.add(slider.clamping(egui::SliderClamping::Edits)).labelled_by(label.id);
            if slider.changed() {
                self.moved = Some((mu, reported));
            }
            if slider.drag_stopped() || (slider.changed() && !slider.dragged()) {
                self.link.order(Order::set("mu", format!("{mu:.3}")));
            }
            slider.on_hover_text(format!(
                "μ = {mu:.2}. Higher removes more noise, and more voice with it."
            ));
            ui.label("Strong");
        });
    }

    fn switches(&mut self, ui: &mut Ui, Status { settings, .. }: &Status, has_other_side: bool) {
        let about = "Also removes people who speak further from the microphone.";
        if let Some(is_on) = switch(ui, settings.voices == "nearest", "Only my voice", about) {
            self.link.order(Order::set("voices", if is_on { "nearest" } else { "all" }));
        }
        let about = "Echo cancellation: takes what your speakers play out of the microphone.";
        if let Some(is_on) = switch(ui, settings.echo, "Remove the speakers' echo", about) {
            self.link.order(Order::set("echo", if is_on { "on" } else { "off" }));
        }
        if cfg!(target_os = "linux") {
            let about = "Adds a virtual speaker, which cleans what is played into it.";
            if let Some(is_on) = switch(ui, has_other_side, "Clean the other side too", about) {
                self.link.order(Order::OtherSide(is_on));
            }
        }
        if has_other_side {
            ui.label("As the call's speaker, pick “Clean speaker (tdc-live)”.");
        }
        let about = "Passes the microphone on untouched, until tdc-live next starts.";
        if let Some(is_on) = switch(ui, settings.bypass, "Bypass the cleaning", about) {
            self.link.order(Order::bypass(is_on));
        }
        let about = "Starts it in the tray, without this window.";
        if let Some(is_on) = switch(ui, self.starts_at_login, "Start at login", about) {
            self.login_failure = login::set(is_on).err().map(|error| format!("{error:#}"));
            self.starts_at_login = login::is_on();
        }
        self.login_failure.iter().for_each(|failure| drop(ui.label(failure)));
    }
}

/// Returns its new state, if the user has changed it.
fn switch(ui: &mut Ui, mut is_on: bool, name: &str, about: &str) -> Option<bool> {
    ui.checkbox(&mut is_on, name).on_hover_text(about).changed().then_some(is_on)
}
