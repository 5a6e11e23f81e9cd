//! The first page: is it on, does my call use it, and how do I sound?

use std::ops::RangeInclusive;

use eframe::egui::{self, ComboBox, Rect, Role, Slider, UiBuilder, WidgetInfo, vec2};
use tdc_control::{Device, Status};

use super::levels;
use super::widgets::{Canvas, Cut, GAP};
use crate::link::{Link, Order};
use crate::notice::Notice;
use crate::picture::{Look, Picture, plain_name};

const MU: RangeInclusive<f64> = 0.25..=4.0;
const USUAL_MU: f64 = 1.0;
const ROW: f32 = 48.0;
const NAME_WIDTH: f32 = 100.0;

pub struct Home {
    link: Link,
    /// The strength as the slider has it, until tdc-live reports another than it had then.
    moved: Option<(f64, f64)>,
}

impl Home {
    pub fn new(link: Link) -> Self {
        Self { link, moved: None }
    }

    pub fn show(&mut self, canvas: &mut Canvas, mut place: Rect, picture: &Picture) {
        self.switches(canvas, place.top_part(76.0), picture);
        place.top_part(GAP);
        let Some(status) = picture.status() else {
            return self.notice(canvas, place.top_part(220.0), Notice::of(picture));
        };
        self.notice(canvas, place.top_part(80.0), Notice::of(picture));
        place.top_part(GAP);
        let test = place.bottom_part(40.0);
        place.bottom_part(GAP);
        let mut rows = canvas.card(place.bottom_part(3.0 * ROW), canvas.colours.card);
        place.bottom_part(GAP);
        levels::show(canvas, place, status, picture);

        self.microphone(canvas, rows.top_part(ROW), status, &picture.inputs);
        self.strength(canvas, rows.top_part(ROW), status.settings.mu);
        let (about, is_on) =
            ("Removes people across the room", status.settings.voices == "nearest");
        if let Some(is_on) = canvas.switch_row(rows, "Only my voice", about, is_on) {
            self.link.order(Order::set("voices", if is_on { "nearest" } else { "all" }));
        }
        if canvas.button(test, "Hear how I sound", None) {
            self.link.order(Order::Test);
        }
    }

    fn switches(&self, canvas: &Canvas, place: Rect, picture: &Picture) {
        let (mut place, (look, words)) =
            (canvas.card(place, canvas.colours.card), picture.headline());
        // It is asleep here only for the moment that it takes to wake.
        let is_waking = look == Look::Asleep && picture.status().is_some();
        let (look, words) = if is_waking { (Look::Clean, "Cleaning is on") } else { (look, words) };
        canvas.icon(place.left_part(40.0).middle(vec2(40.0, 40.0)), look);
        place.left_part(GAP);
        if let Some(Status { settings, .. }) = picture.status() {
            let mute = place.right_part(78.0).middle(vec2(78.0, 40.0));
            place.right_part(GAP);
            let switch = place.right_part(72.0).middle(vec2(72.0, 40.0));
            place.right_part(6.0);
            if let Some(is_on) = canvas.switch(switch, "Cleaning", !settings.bypass) {
                self.link.order(Order::bypass(!is_on));
            }
            let (words, look) =
                if settings.mute { ("Unmute", Some(Look::Muted)) } else { ("Mute", None) };
            if canvas.button(mute, words, look) {
                self.link.order(Order::mute(!settings.mute));
            }
        }
        canvas.text(place.shrink2(vec2(0.0, 10.0)), &[(words, canvas.body.bold(17.0))]);
    }

    fn notice(&self, canvas: &Canvas, place: Rect, Notice { look, title, detail, cure }: Notice) {
        let fill =
            if look == Look::Asleep { canvas.colours.card } else { canvas.colours.tint(look) };
        let mut place = canvas.card(place, fill).shrink2(vec2(0.0, 5.0));
        if let Some((words, order)) = cure {
            if canvas.button(place.right_part(88.0).middle(vec2(88.0, 34.0)), words, Some(look)) {
                self.link.order(order);
            }
            place.right_part(GAP);
        }
        let detail_style =
            canvas.caption.in_colour(canvas.colours.soft.lerp_to_gamma(canvas.colours.text, 0.4));
        canvas.text(place, &[(&title, canvas.body.bold(14.5)), (&detail, detail_style)]);
    }

    fn microphone(&self, canvas: &mut Canvas, mut row: Rect, status: &Status, inputs: &[Device]) {
        canvas.line_under(row);
        canvas.row(row.left_part(NAME_WIDTH), "Microphone", "");
        let (name, follows) = (plain_name(&status.input), status.follows_default_input);
        let shown = if follows { format!("Default: {name}") } else { name.into() };
        let chosen = if follows { "default" } else { &status.input.id };
        let all = inputs.iter().map(|it| (it.id.as_str(), it.name.as_str()));
        let mut ui =
            canvas.ui.new_child(UiBuilder::new().max_rect(row.middle(vec2(row.width(), 32.0))));
        let list =
            ComboBox::from_id_salt("input").selected_text(&shown).width(row.width()).truncate();
        let list = list.show_ui(&mut ui, |ui| {
            ui.set_max_width(row.width());
            ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Wrap);
            for (id, name) in [("default", "The system's default")].into_iter().chain(all) {
                if ui.selectable_label(id == chosen, name).clicked() {
                    self.link.order(Order::set("input", id));
                    ui.close();
                }
            }
        });
        list.response.widget_info(|| {
            WidgetInfo::labeled(Role::ComboBox, true, format!("Microphone: {shown}"))
        });
    }

    fn strength(&mut self, canvas: &mut Canvas, mut row: Rect, reported: f64) {
        canvas.line_under(row);
        canvas.row(row.left_part(NAME_WIDTH), "Strength", "");
        self.moved.take_if(|(_, then)| *then != reported);
        let mut mu = self.moved.map_or(reported, |it| it.0);
        let (reset, value) = (row.right_part(60.0).middle(vec2(60.0, 30.0)), row.right_part(46.0));
        let mut ui =
            canvas.ui.new_child(UiBuilder::new().max_rect(row.middle(vec2(row.width(), 20.0))));
        ui.spacing_mut().slider_width = row.width();
        let slider =
            Slider::new(&mut mu, MU).logarithmic(true).show_value(false).trailing_fill(true);
        let slider = slider.handle_shape(egui::style::HandleShape::Circle).max_decimals(2);
        let slider = ui.add(slider.clamping(egui::SliderClamping::Edits));
        slider.widget_info(|| WidgetInfo::slider(true, mu, "Strength"));
        if slider.changed() {
            self.moved = Some((mu, reported));
        }
        if slider.drag_stopped() || (slider.changed() && !slider.dragged()) {
            self.link.order(Order::set("mu", mu));
        }
        canvas.text(value, &[(&format!("{mu:.2}"), canvas.caption.centred())]);
        let mut ui = canvas.ui.new_child(UiBuilder::new());
        if mu == USUAL_MU {
            ui.disable();
        }
        if Canvas::new(&mut ui).button(reset, "Reset", None) {
            self.moved = None;
            self.link.order(Order::set("mu", USUAL_MU));
        }
    }
}
