//! The page for files: drop them or pick them, and see how far they are.

use eframe::egui::{self, Rect, Sense, StrokeKind, Ui, UiBuilder, vec2};

use super::widgets::{Canvas, Cut, GAP};
use crate::files::Files;
use crate::picture::{Job, Look, Progress, sentence};

const PRESETS: [(Option<&str>, &str, &str); 4] = [
    (None, "Plain", "Only removes the noise."),
    (Some("podcast"), "Podcast", "Also brings every speaker to one loudness."),
    (Some("video"), "Video", "Also sets the loudness that video sites expect."),
    (Some("transcribe"), "Transcribe", "Mono at 16 kHz, cleaned gently for a speech recogniser."),
];

pub struct Recordings {
    files: Files,
    preset: usize,
}

impl Recordings {
    pub fn new(files: Files) -> Self {
        Self { files, preset: 0 }
    }

    /// Returns whether any file is being dragged over the window, or was dropped on it.
    pub fn take_drops(&self, ui: &Ui) -> bool {
        let dropped = ui.input(|it| it.raw.dropped_files.clone());
        dropped.iter().for_each(|file| self.files.add(file.path().into(), PRESETS[self.preset].0));
        !dropped.is_empty() || is_dragging(ui)
    }

    pub fn show(&mut self, canvas: &mut Canvas, mut place: Rect, jobs: &[Job]) {
        let mut presets = canvas.card(place.top_part(84.0), canvas.colours.card);
        presets.top_part(12.0);
        let chosen =
            canvas.choice(presets.top_part(34.0), &PRESETS.map(|it| it.1), Some(self.preset));
        self.preset = chosen.unwrap_or(self.preset);
        let (preset, _, about) = PRESETS[self.preset];
        canvas.text(presets, &[(about, canvas.caption.centred())]);
        place.top_part(GAP);

        let target = place.top_part(130.0);
        let edge = if is_dragging(canvas.ui) {
            canvas.colours.ink(Look::Clean)
        } else {
            canvas.colours.control
        };
        canvas.ui.painter().rect_stroke(target, 12, (2.0, edge), StrokeKind::Inside);
        let mut target = target.shrink(14.0);
        let pick = target.bottom_part(38.0).middle(vec2(150.0, 36.0));
        let (title, about) = (canvas.body.bold(15.0).centred(), canvas.caption.centred());
        canvas.text(
            target,
            &[("Drop sound or video here", title), ("The clean copy is saved beside it.", about)],
        );
        if canvas.button(pick, "Choose files…", Some(Look::Clean)) {
            self.files.pick(preset);
        }
        place.top_part(GAP);

        let mut ui = canvas.ui.new_child(UiBuilder::new().max_rect(place));
        egui::ScrollArea::vertical().id_salt("jobs").show(&mut ui, |ui| {
            ui.spacing_mut().item_spacing.y = 6.0;
            jobs.iter().enumerate().rev().for_each(|(index, job)| self.job(ui, index, job));
        });
    }

    fn job(&self, ui: &mut Ui, index: usize, Job { input, progress, .. }: &Job) {
        let name = |path: &std::path::Path| {
            path.file_name().unwrap_or_default().to_string_lossy().into_owned()
        };
        let (look, words) = match progress {
            Progress::Waiting => (None, "Waiting".into()),
            Progress::Cleaning(share) => (None, format!("{:.0} %", 100.0 * share)),
            Progress::Cancelled => (None, "Cancelled".into()),
            Progress::Failed(cause) => (Some(Look::Trouble), sentence(cause)),
            Progress::Done { output, warnings, notes } => {
                // What follows a note's semicolon is a flag for the terminal.
                let notes = notes.iter().filter_map(|note| note.split("; --").next());
                let remarks = warnings.iter().map(String::as_str).chain(notes).map(sentence);
                let all = Vec::from_iter(
                    [format!("Saved as {}", name(output))].into_iter().chain(remarks),
                );
                (
                    Some(if warnings.is_empty() { Look::Clean } else { Look::Bypassed }),
                    all.join("\n"),
                )
            }
        };
        let lines: usize = words.lines().map(|line| line.chars().count() / 48 + 1).sum();
        let place = ui
            .allocate_exact_size(
                vec2(ui.available_width(), 42.0 + 18.0 * lines as f32),
                Sense::hover(),
            )
            .0;
        let canvas = Canvas::new(ui);
        let fill = look.map_or(canvas.colours.card, |it| canvas.colours.tint(it));
        let mut row = canvas.card(place, fill).shrink2(vec2(0.0, 6.0));
        if progress.is_open() {
            if canvas.button(row.right_part(74.0).middle(vec2(74.0, 32.0)), "Cancel", None) {
                self.files.cancel(index);
            }
            row.right_part(GAP);
        }
        if let Progress::Cleaning(share) = progress {
            canvas.bar(row.bottom_part(8.0).shrink2(vec2(0.0, 1.5)), *share);
        }
        canvas.text(row, &[(&name(input), canvas.body.bold(13.5)), (&words, canvas.caption)]);
    }
}

fn is_dragging(ui: &Ui) -> bool {
    ui.input(|it| !it.raw.hovered_files.is_empty())
}
