//! Light or dark, and the sizes of things.

use eframe::egui::{self, Color32, Context, TextStyle};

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
    context.all_styles_mut(|style| {
        for (kind, size) in
            [(TextStyle::Body, 15.0), (TextStyle::Button, 15.0), (TextStyle::Heading, 22.0)]
        {
            style.text_styles.entry(kind).and_modify(|font| font.size = size);
        }
        style.spacing.item_spacing = egui::vec2(10.0, 9.0);
        style.spacing.button_padding = egui::vec2(10.0, 4.0);
        style.interaction.selectable_labels = false;
        let text = Color32::from_gray(if style.visuals.dark_mode { 220 } else { 30 });
        style.visuals.widgets.noninteractive.fg_stroke.color = text;
        style.visuals.widgets.inactive.fg_stroke.color = text;
        style.visuals.widgets.inactive.bg_stroke = egui::Stroke::new(1.0, Color32::from_gray(130));
        style.visuals.extreme_bg_color = style.visuals.widgets.inactive.bg_fill;
    });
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
