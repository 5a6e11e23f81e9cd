//! The window's three pages, and the dialogs over them.

mod dialogs;
mod home;
mod levels;
mod recordings;
mod settings;
mod widgets;

use std::time::Duration;

use eframe::egui::{self, Rect, Sense, Ui, vec2};

use crate::files::Files;
use crate::link::{Link, Order};
use crate::picture::Picture;
use crate::window::SIZE;
use home::Home;
use recordings::Recordings;
use settings::Settings;
use widgets::{Canvas, Cut};

const MARGIN: f32 = 16.0;
const WIDEST: f32 = 560.0;
/// It is drawn at least this often, which shows that it is in view.
const GLANCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq)]
enum Page {
    Home,
    Recordings,
    Settings,
}

const PAGES: [Page; 3] = [Page::Home, Page::Recordings, Page::Settings];

pub struct View {
    link: Link,
    page: Page,
    home: Home,
    recordings: Recordings,
    settings: Settings,
}

impl View {
    pub fn new(link: Link, files: Files) -> Self {
        let (home, settings) = (Home::new(link.clone()), Settings::new(link.clone()));
        Self { link, page: Page::Home, home, recordings: Recordings::new(files), settings }
    }

    fn pages(&mut self, canvas: &mut Canvas, mut place: Rect, picture: &Picture) {
        let (tabs, names) = (place.top_part(34.0), ["Microphone", "Recordings", "Settings"]);
        let chosen = canvas.choice(tabs, &names, Some(self.page as usize));
        self.page = chosen.map_or(self.page, |index| PAGES[index]);
        place.top_part(12.0);
        match self.page {
            Page::Home => self.home.show(canvas, place, picture),
            Page::Recordings => self.recordings.show(canvas, place, &picture.jobs),
            Page::Settings => self.settings.show(canvas, place, picture),
        }
    }
}

impl eframe::App for View {
    fn ui(&mut self, ui: &mut Ui, _: &mut eframe::Frame) {
        // egui leaves the window itself nameless to a screen reader.
        ui.ctx().accesskit_node_builder(egui::accesskit_root_id(), |it| it.set_label("tdc-live"));
        let picture = self.link.picture();
        if self.recordings.take_drops(ui) {
            self.page = Page::Recordings;
        }
        if self.page != Page::Recordings && ui.input(|it| it.viewport().visible() != Some(false)) {
            self.link.watch();
            ui.ctx().request_repaint_after(GLANCE);
        }
        if ui.input_mut(|it| it.consume_key(egui::Modifiers::COMMAND, egui::Key::M)) {
            picture.status().inspect(|it| self.link.order(Order::mute(!it.settings.mute)));
        }
        let frame = egui::Frame::central_panel(ui.style()).inner_margin(0);
        egui::CentralPanel::default().frame(frame).show(ui, |ui| {
            let size = ui.available_size().max(vec2(0.0, SIZE[1] - 1.0));
            egui::ScrollArea::vertical().show(ui, |ui| {
                let all =
                    ui.allocate_exact_size(size, Sense::hover()).0.shrink2(vec2(MARGIN, 14.0));
                self.pages(&mut Canvas::new(ui), all.middle(vec2(WIDEST, f32::INFINITY)), &picture);
            });
        });
        dialogs::show(ui.ctx(), &self.link, &picture);
    }
}
