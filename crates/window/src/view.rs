//! What the window shows, from the top down: the state, mute, levels, trouble, settings and the test.

mod settings;

use eframe::egui::{self, Button, Color32, ColorImage, ProgressBar, RichText, TextureHandle, Ui};
use tdc_control::{Readings, Status};

use crate::icon;
use crate::link::{Link, Order};
use crate::picture::{Look, Microphone, Picture, Test, sentence};
use settings::Settings;

const ICON_SIZE: usize = 72;
/// The level at which a meter is empty.
const QUIETEST_DB: f64 = -70.0;
/// What a call program lists the virtual microphone as.
const DEVICE: &str = if cfg!(windows) {
    "CABLE Output"
} else if cfg!(target_os = "macos") {
    "BlackHole 2ch"
} else {
    "Clean microphone (tdc-live)"
};

pub struct View {
    link: Link,
    settings: Settings,
    icon: Option<(Look, TextureHandle)>,
    /// As it was last drawn.
    test: Test,
}

impl View {
    pub fn new(link: Link) -> Self {
        Self { settings: Settings::new(link.clone()), link, icon: None, test: Test::None }
    }

    fn all(&mut self, ui: &mut Ui, picture: &Picture) {
        self.headline(ui, picture);
        if let Some(status) = picture.status() {
            self.mute(ui, status.settings.mute);
            levels(ui, status, picture.readings);
        }
        let refusal = picture.refusal.as_deref().map(sentence);
        picture.advice().into_iter().chain(refusal).for_each(|words| warning(ui, &words));
        if let Some(status) = picture.status() {
            ui.separator();
            self.settings.show(ui, status, picture);
        }
        ui.separator();
        self.buttons(ui, picture);
        match &picture.test {
            Test::None | Test::Running(None) => {}
            Test::Running(Some(step)) => drop(ui.label(step.to_string())),
            Test::Done(Ok(findings)) => {
                for (name, finding) in findings.in_words() {
                    ui.label(sentence(&format!("{name}: {finding}")));
                }
            }
            Test::Done(Err(cause)) => warning(ui, &sentence(cause)),
        }
        if self.test != picture.test {
            self.test = picture.test.clone();
            ui.scroll_to_cursor(None);
        }
    }

    fn headline(&mut self, ui: &mut Ui, picture: &Picture) {
        let (look, words) = picture.headline();
        self.icon.take_if(|(shown, _)| *shown != look);
        let (_, texture) = self.icon.get_or_insert_with(|| {
            let rgba = icon::rgba(look, ICON_SIZE as u32);
            let image = ColorImage::from_rgba_unmultiplied([ICON_SIZE; 2], &rgba);
            (look, ui.ctx().load_texture("icon", image, Default::default()))
        });
        ui.horizontal(|ui| {
            ui.add(egui::Image::new((texture.id(), egui::Vec2::splat(36.0))).alt_text(words));
            ui.heading(words);
        });
    }

    fn mute(&self, ui: &mut Ui, is_muted: bool) {
        let words = RichText::new(if is_muted { "Unmute" } else { "Mute" }).size(24.0);
        let button = match is_muted {
            true => Button::new(words.color(Color32::WHITE)).fill(colour(Look::Muted)),
            false => Button::new(words),
        };
        let response = ui.add_sized([ui.available_width(), 60.0], button.corner_radius(8));
        let is_pressed = ui.input_mut(|it| it.consume_key(egui::Modifiers::COMMAND, egui::Key::M));
        if response.on_hover_text("Ctrl+M").clicked() || is_pressed {
            self.link.order(Order::mute(!is_muted));
        }
    }

    fn buttons(&self, ui: &mut Ui, picture: &Picture) {
        ui.horizontal(|ui| {
            if matches!(picture.microphone, Microphone::Stopped(_)) && ui.button("Start").clicked()
            {
                self.link.order(Order::Start);
            }
            let can_test = picture.status().is_some() && !matches!(picture.test, Test::Running(_));
            let test = ui.add_enabled(can_test, Button::new("Test"));
            if test
                .on_hover_text("Records five seconds, and plays them before and after.")
                .clicked()
            {
                self.link.order(Order::Test);
            }
            let about = "Stops cleaning. Closing the window does not.";
            if ui.button("Quit").on_hover_text(about).clicked() {
                self.link.order(Order::Quit);
            }
        });
    }
}

impl eframe::App for View {
    fn logic(&mut self, context: &egui::Context, _: &mut eframe::Frame) {
        self.link.watch(context.input(|input| input.viewport().visible() != Some(false)));
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut eframe::Frame) {
        // egui leaves the window itself nameless to a screen reader.
        ui.ctx().accesskit_node_builder(egui::accesskit_root_id(), |it| it.set_label("tdc-live"));
        let (picture, frame) = (self.link.picture(), egui::Frame::central_panel(ui.style()));
        egui::CentralPanel::default().frame(frame.inner_margin(16)).show(ui, |ui| {
            egui::ScrollArea::vertical().show(ui, |ui| self.all(ui, &picture));
        });
    }
}

fn colour(look: Look) -> Color32 {
    let [red, green, blue] = icon::colour(look);
    Color32::from_rgb(red, green, blue)
}

fn levels(ui: &mut Ui, status: &Status, readings: Option<Readings>) {
    let [before, after] = readings.map_or([QUIETEST_DB; 2], |it| [it.input_db, it.output_db]);
    egui::Grid::new("levels").num_columns(2).show(ui, |ui| {
        let meters = [("Before", before, Look::Asleep), ("After", after, Look::Clean)];
        for (name, db, look) in meters {
            let (label, share) = (ui.label(name), (1.0 - db / QUIETEST_DB) as f32);
            let fill = if share > 0.0 { colour(look) } else { Color32::TRANSPARENT };
            ui.add(ProgressBar::new(share).desired_height(12.0).fill(fill)).labelled_by(label.id);
            ui.end_row();
        }
    });
    let mut names = status.listener_names.clone();
    names.sort();
    names.dedup();
    match status.listeners {
        Some(0) => drop(ui.label("Nobody is listening.")),
        Some(_) => drop(ui.label(format!("Listening: {}", names.join(", ")))),
        None => {}
    }
    ui.label(format!("In your call program, pick “{DEVICE}”."));
}

fn warning(ui: &mut Ui, words: &str) {
    let frame = egui::Frame::group(ui.style()).stroke((2.0, colour(Look::Trouble)));
    frame.show(ui, |ui| {
        ui.set_width(ui.available_width());
        ui.label(words);
    });
}
