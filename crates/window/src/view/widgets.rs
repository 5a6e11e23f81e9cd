//! What the pages are drawn with. Each thing is given its rectangle, so nothing ever moves.

use eframe::egui::text::LayoutJob;
use eframe::egui::{
    Align, Color32, ColorImage, FontFamily, FontId, Id, Rect, Response, Role, Sense, Shape,
    StrokeKind, TextureHandle, Ui, Vec2, WidgetInfo, pos2, vec2,
};

use crate::icon;
use crate::picture::Look;
use crate::theme::{Palette, bold};

pub const GAP: f32 = 10.0;
pub const PADDING: f32 = 14.0;
const SMALLEST_TEXT: f32 = 9.5;
const ICON_PIXELS: usize = 96;

/// Takes a piece off one side of a rectangle.
pub trait Cut {
    fn top_part(&mut self, height: f32) -> Rect;
    fn bottom_part(&mut self, height: f32) -> Rect;
    fn left_part(&mut self, width: f32) -> Rect;
    fn right_part(&mut self, width: f32) -> Rect;
    fn middle(&self, size: Vec2) -> Rect;
}

impl Cut for Rect {
    fn top_part(&mut self, height: f32) -> Rect {
        let (part, rest) = self.split_top_bottom_at_y(self.top() + height);
        *self = rest;
        part
    }

    fn bottom_part(&mut self, height: f32) -> Rect {
        let (rest, part) = self.split_top_bottom_at_y(self.bottom() - height);
        *self = rest;
        part
    }

    fn left_part(&mut self, width: f32) -> Rect {
        let (part, rest) = self.split_left_right_at_x(self.left() + width);
        *self = rest;
        part
    }

    fn right_part(&mut self, width: f32) -> Rect {
        let (rest, part) = self.split_left_right_at_x(self.right() - width);
        *self = rest;
        part
    }

    fn middle(&self, size: Vec2) -> Rect {
        Rect::from_center_size(self.center(), size.min(self.size()))
    }
}

#[derive(Clone, Copy)]
pub struct Text {
    pub size: f32,
    pub is_bold: bool,
    pub colour: Color32,
    pub align: Align,
}

impl Text {
    pub fn bold(self, size: f32) -> Self {
        Self { size, is_bold: true, ..self }
    }

    pub fn in_colour(self, colour: Color32) -> Self {
        Self { colour, ..self }
    }

    pub fn centred(self) -> Self {
        Self { align: Align::Center, ..self }
    }
}

pub struct Canvas<'a> {
    pub ui: &'a mut Ui,
    pub colours: Palette,
    pub body: Text,
    pub caption: Text,
}

impl<'a> Canvas<'a> {
    pub fn new(ui: &'a mut Ui) -> Self {
        let colours = Palette::of(ui.visuals().dark_mode);
        let body = Text { size: 14.0, is_bold: false, colour: colours.text, align: Align::Min };
        Self { ui, colours, body, caption: Text { size: 12.5, colour: colours.soft, ..body } }
    }

    /// Returns what lies within its padding.
    pub fn card(&self, place: Rect, fill: Color32) -> Rect {
        self.ui.painter().rect_filled(
            place.translate(vec2(0.0, 1.0)),
            12,
            Color32::from_black_alpha(18),
        );
        self.ui.painter().rect_filled(place, 12, fill);
        place.shrink2(vec2(PADDING, 0.0))
    }

    pub fn line_under(&self, row: Rect) {
        let colour = self.colours.card.lerp_to_gamma(self.colours.control, 0.7);
        self.ui.painter().hline(row.x_range().expand(PADDING), row.bottom(), (1.0, colour));
    }

    /// Paragraphs, in the middle of their place. All get smaller until they fit.
    fn write(&self, place: Rect, lines: &[(&str, Text)]) {
        let lay_out = |less: f32| {
            Vec::from_iter(lines.iter().filter(|it| !it.0.is_empty()).map(|(words, text)| {
                let family = if text.is_bold { bold() } else { FontFamily::Proportional };
                let font = FontId::new((text.size - less).max(SMALLEST_TEXT), family);
                let mut job = LayoutJob::simple((*words).into(), font, text.colour, place.width());
                job.halign = text.align;
                (self.ui.painter().layout_job(job), text)
            }))
        };
        let height = |less: &f32| lay_out(*less).iter().map(|it| it.0.size().y).sum::<f32>();
        let less = (0..16)
            .map(|step| step as f32 / 2.0)
            .find(|it| height(it) <= place.height())
            .unwrap_or(8.0);
        let mut y = (place.center().y - height(&less) / 2.0).max(place.top());
        for (galley, text) in lay_out(less) {
            let x = if text.align == Align::Center { place.center().x } else { place.left() };
            let at = pos2(x, y);
            y += galley.size().y;
            self.ui.painter_at(place.expand(2.0)).galley(at, galley, text.colour);
        }
    }

    /// The same, and a screen reader has them too.
    pub fn text(&self, place: Rect, lines: &[(&str, Text)]) {
        self.write(place, lines);
        let words = Vec::from_iter(lines.iter().map(|it| it.0)).join(". ");
        let id = self.ui.scope_id().with(("text", place.left() as i32, place.top() as i32));
        self.ui
            .interact(place, id, Sense::hover())
            .widget_info(|| WidgetInfo::labeled(Role::Label, true, &words));
    }

    /// A setting's name over what it means.
    pub fn row(&self, place: Rect, name: &str, about: &str) {
        self.text(place.shrink2(vec2(0.0, 3.0)), &[(name, self.body), (about, self.caption)]);
    }

    pub fn icon(&self, place: Rect, look: Look) {
        let (context, id) = (self.ui.ctx(), Id::unique(("icon", look as u8)));
        let texture = context.data(|it| it.get_temp::<TextureHandle>(id)).unwrap_or_else(|| {
            let image = ColorImage::from_rgba_unmultiplied(
                [ICON_PIXELS; 2],
                &icon::rgba(look, ICON_PIXELS as u32),
            );
            context.load_texture("icon", image, Default::default())
        });
        self.ui.painter().image(
            texture.id(),
            place,
            Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)),
            Color32::WHITE,
        );
        context.data_mut(|it| it.insert_temp(id, texture));
    }

    /// The ground of anything that can be pressed, with its hover and its ring of focus.
    fn pressable(&self, place: Rect, name: &str, radius: f32, fill: Color32) -> Response {
        let response = self.ui.interact(
            place,
            self.ui.scope_id().with((name, place.top() as i32)),
            Sense::click(),
        );
        let pressure =
            f32::from(response.hovered()) + f32::from(response.is_pointer_button_down_on());
        self.ui.painter().rect_filled(
            place,
            radius,
            fill.lerp_to_gamma(self.colours.text, 0.08 * pressure),
        );
        if response.has_focus() {
            self.ui.painter().rect_stroke(
                place.expand(2.0),
                radius + 2.0,
                (2.0, self.colours.text),
                StrokeKind::Middle,
            );
        }
        response
    }

    /// With a `look` it is filled in that colour.
    pub fn button(&self, place: Rect, words: &str, look: Option<Look>) -> bool {
        let fill = look.map_or(self.colours.control, |it| self.colours.fill(it));
        let response = self.pressable(place, words, 9.0, fill);
        let colour = if look.is_some() { Color32::WHITE } else { self.colours.text };
        self.write(
            place.shrink2(vec2(5.0, 2.0)),
            &[(words, self.body.bold(13.5).in_colour(colour).centred())],
        );
        response.widget_info(|| WidgetInfo::labeled(Role::Button, self.ui.is_enabled(), words));
        response.clicked()
    }

    /// Returns its new state, if the user has changed it.
    pub fn switch(&self, place: Rect, name: &str, is_on: bool) -> Option<bool> {
        let along = self.ui.ctx().animate_bool(Id::unique(name), is_on);
        let off = self.colours.control.lerp_to_gamma(self.colours.text, 0.15);
        let radius = place.height() / 2.0;
        let response = self.pressable(
            place,
            name,
            radius,
            off.lerp_to_gamma(self.colours.fill(Look::Clean), along),
        );
        let x = place.left() + radius + along * (place.width() - 2.0 * radius);
        self.ui.painter().circle_filled(pos2(x, place.center().y), 0.8 * radius, Color32::WHITE);
        response
            .widget_info(|| WidgetInfo::selected(Role::Switch, self.ui.is_enabled(), is_on, name));
        response.clicked().then_some(!is_on)
    }

    pub fn switch_row(
        &self,
        mut place: Rect,
        name: &str,
        about: &str,
        is_on: bool,
    ) -> Option<bool> {
        let switch = place.right_part(46.0).middle(vec2(46.0, 26.0));
        place.right_part(GAP);
        self.row(place, name, about);
        self.switch(switch, name, is_on)
    }

    /// One of a few, side by side. Returns the one that was clicked.
    pub fn choice(&self, place: Rect, names: &[&str], chosen: Option<usize>) -> Option<usize> {
        let Palette { control, text, soft, .. } = self.colours;
        self.ui.painter().rect_filled(place, 9, control);
        let (mut rest, mut clicked) = (place.shrink(3.0), None);
        let width = rest.width() / names.len() as f32;
        for (index, name) in names.iter().enumerate() {
            let (own, is_chosen) = (rest.left_part(width), chosen == Some(index));
            let response = self.pressable(
                own,
                name,
                7.0,
                if is_chosen { self.colours.raised() } else { control },
            );
            let style = self.body.bold(13.0).centred().in_colour(if is_chosen {
                text
            } else {
                soft.lerp_to_gamma(text, 0.3)
            });
            self.write(own.shrink2(vec2(2.0, 2.0)), &[(name, style)]);
            response.widget_info(|| WidgetInfo::selected(Role::RadioButton, true, is_chosen, name));
            clicked = clicked.or(response.clicked().then_some(index));
        }
        clicked
    }

    pub fn bar(&self, place: Rect, share: f32) {
        let radius = place.height() / 2.0;
        self.ui.painter().rect_filled(place, radius, self.colours.control);
        let filled = place.with_max_x(place.left() + share.clamp(0.0, 1.0) * place.width());
        self.ui.painter().rect_filled(filled, radius, self.colours.ink(Look::Clean));
    }

    /// Clockwise from the top.
    pub fn ring(&self, place: Rect, share: f32, look: Look) {
        let (centre, radius) = (place.center(), place.height() / 2.0 - 4.0);
        self.ui.painter().circle_stroke(centre, radius - 3.0, (6.0, self.colours.control));
        let point = |step: i32| {
            centre
                + radius * Vec2::angled(std::f32::consts::TAU * (share * step as f32 / 64.0 - 0.25))
        };
        self.ui
            .painter()
            .add(Shape::line((0..=64).map(point).collect(), (6.0, self.colours.ink(look))));
    }
}

/// How full a meter is at this level in dBFS.
pub fn share_of(db: f64) -> f32 {
    (1.0 + db / 80.0).clamp(0.0, 1.0).powf(1.5) as f32
}
