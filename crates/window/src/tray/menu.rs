//! What the tray shows and offers, on any system.

use crate::link::{Link, Order};
use crate::picture::{Look, Picture};
use crate::window::Window;

#[derive(Clone, Copy, PartialEq)]
pub enum Item {
    Show,
    Mute,
    Bypass,
    Quit,
}

pub const ITEMS: [(Item, &str); 4] = [
    (Item::Show, "Show the window"),
    (Item::Mute, "Mute"),
    (Item::Bypass, "Bypass"),
    (Item::Quit, "Quit"),
];

#[derive(Clone, Copy, PartialEq)]
pub struct Shown {
    pub look: Look,
    pub headline: &'static str,
    is_muted: bool,
    is_bypassed: bool,
}

impl Shown {
    pub fn of(picture: &Picture) -> Self {
        let ((look, headline), settings) =
            (picture.headline(), picture.status().map(|it| &it.settings));
        let (is_muted, is_bypassed) = settings.map_or((false, false), |it| (it.mute, it.bypass));
        Self { look, headline, is_muted, is_bypassed }
    }

    /// `None` for an item that has no check mark.
    pub fn is_checked(self, item: Item) -> Option<bool> {
        match item {
            Item::Mute => Some(self.is_muted),
            Item::Bypass => Some(self.is_bypassed),
            Item::Show | Item::Quit => None,
        }
    }

    pub fn choose(self, item: Item, link: &Link, window: &Window) {
        match item {
            Item::Show => window.show(),
            Item::Mute => link.order(Order::mute(!self.is_muted)),
            Item::Bypass => link.order(Order::bypass(!self.is_bypassed)),
            Item::Quit => link.quit(),
        }
    }
}
