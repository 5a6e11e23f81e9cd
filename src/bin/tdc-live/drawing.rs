//! What all plots share.

use anyhow::{Result, anyhow};
use plotters::style::FontStyle;

pub const FONT: &str = "sans-serif";
pub const SIZE: (u32, u32) = (1200, 720);

/// The font is built in, so that a machine without any still draws labels.
pub fn load_font() -> Result<()> {
    plotters::style::register_font(FONT, FontStyle::Normal, epaint_default_fonts::HACK_REGULAR)
        .map_err(|_| anyhow!("the built-in font is damaged"))
}
