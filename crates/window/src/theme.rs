//! Light or dark: the colours, and the desktop's own font.

use std::sync::Arc;

use eframe::egui::epaint::text::VariationCoords;
use eframe::egui::{
    self, Color32, Context, FontData, FontDefinitions, FontFamily, Stroke, TextStyle,
};
use fontique::{
    Collection, CollectionOptions, FontWeight, GenericFamily, QueryStatus, SourceCache,
};

use crate::icon;
use crate::picture::Look;

const BOLD: &str = "bold";

#[derive(Clone, Copy)]
pub struct Palette {
    pub ground: Color32,
    pub card: Color32,
    /// Of buttons and tracks, and of the lines between rows.
    pub control: Color32,
    pub text: Color32,
    pub soft: Color32,
    is_dark: bool,
}

impl Palette {
    pub fn of(is_dark: bool) -> Self {
        let [ground, card, control, text, soft] = match is_dark {
            true => [[34, 34, 38], [50, 50, 55], [72, 72, 78], [245, 245, 247], [176, 176, 184]],
            false => {
                [[243, 243, 245], [255, 255, 255], [226, 226, 230], [36, 36, 42], [98, 98, 108]]
            }
        }
        .map(|[red, green, blue]| Color32::from_rgb(red, green, blue));
        Self { ground, card, control, text, soft, is_dark }
    }

    /// Of what stands out of a track.
    pub fn raised(self) -> Color32 {
        self.control.lerp_to_gamma(Color32::WHITE, if self.is_dark { 0.16 } else { 1.0 })
    }

    /// Under white text.
    pub fn fill(self, look: Look) -> Color32 {
        let [red, green, blue] = icon::colour(look);
        Color32::from_rgb(red, green, blue)
    }

    /// For text and lines.
    pub fn ink(self, look: Look) -> Color32 {
        self.fill(look).lerp_to_gamma(Color32::WHITE, if self.is_dark { 0.42 } else { 0.0 })
    }

    /// Under ordinary text.
    pub fn tint(self, look: Look) -> Color32 {
        self.card.lerp_to_gamma(self.fill(look), if self.is_dark { 0.25 } else { 0.11 })
    }
}

pub fn bold() -> FontFamily {
    FontFamily::Name(BOLD.into())
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Theme {
    Light,
    Dark,
}

pub fn apply(chosen: Option<Theme>, context: &Context) {
    match chosen.or_else(of_desktop) {
        Some(Theme::Light) => context.set_theme(egui::Theme::Light),
        Some(Theme::Dark) => context.set_theme(egui::Theme::Dark),
        None => context.options_mut(|options| options.fallback_theme = egui::Theme::Light),
    }
    context.set_fonts(fonts());
    context.all_styles_mut(|style| {
        for kind in [TextStyle::Body, TextStyle::Button] {
            style.text_styles.entry(kind).and_modify(|font| font.size = 13.0);
        }
        (style.spacing.button_padding, style.spacing.slider_rail_height) =
            (egui::vec2(10.0, 7.0), 5.0);
        let (colours, visuals) = (Palette::of(style.visuals.dark_mode), &mut style.visuals);
        (visuals.panel_fill, visuals.window_fill) = (colours.ground, colours.card);
        (visuals.selection.bg_fill, visuals.menu_corner_radius) =
            (colours.fill(Look::Clean), 10.into());
        visuals.selection.stroke.color = Color32::WHITE;
        let egui::style::Widgets { inactive, hovered, active, open, .. } = &mut visuals.widgets;
        for (widget, pressure) in [(inactive, 0.0), (hovered, 0.08), (active, 0.16), (open, 0.16)] {
            let fill = colours.control.lerp_to_gamma(colours.text, pressure);
            (widget.bg_fill, widget.weak_bg_fill, widget.expansion) = (fill, fill, 0.0);
            (widget.bg_stroke, widget.corner_radius) = (Stroke::NONE, 8.into());
            widget.fg_stroke = Stroke::new(1.0, colours.text);
        }
    });
}

/// egui's own stand in where the desktop has none, and eframe finds one for each other script.
fn fonts() -> FontDefinitions {
    let mut all = FontDefinitions::default();
    let fallbacks = all.families[&FontFamily::Proportional].clone();
    let (mut system, mut cache) =
        (Collection::new(CollectionOptions::default()), SourceCache::default());
    for (family, weight) in [(FontFamily::Proportional, 400.0), (bold(), 650.0)] {
        let (mut query, mut names) = (system.query(&mut cache), fallbacks.clone());
        query.set_families([GenericFamily::SystemUi, GenericFamily::SansSerif]);
        query.set_attributes(fontique::Attributes {
            weight: FontWeight::new(weight),
            ..Default::default()
        });
        query.matches_with(|font| {
            let mut data = FontData::from_blob(font.blob.clone().into_raw_parts().0, font.index);
            data.tweak.coords = VariationCoords::new([(b"wght", weight)]);
            all.font_data.insert(family.to_string(), Arc::new(data));
            names.insert(0, family.to_string());
            QueryStatus::Stop
        });
        all.families.insert(family, names);
    }
    all
}

/// Only the desktop's portal knows it here. Elsewhere the window system does.
#[cfg(target_os = "linux")]
fn of_desktop() -> Option<Theme> {
    let reply = zbus::blocking::connection::Builder::session()
        .and_then(|bus| bus.method_timeout(std::time::Duration::from_secs(1)).build())
        .and_then(|bus| {
            bus.call_method(
                Some("org.freedesktop.portal.Desktop"),
                "/org/freedesktop/portal/desktop",
                Some("org.freedesktop.portal.Settings"),
                "Read",
                &("org.freedesktop.appearance", "color-scheme"),
            )
        });
    let scheme: zbus::zvariant::OwnedValue = reply.ok()?.body().deserialize().ok()?;
    Some(if scheme.downcast_ref::<u32>().ok()? == 1 { Theme::Dark } else { Theme::Light })
}

#[cfg(not(target_os = "linux"))]
fn of_desktop() -> Option<Theme> {
    None
}
