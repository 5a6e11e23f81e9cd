//! The tray as a StatusNotifierItem.

use crossbeam_channel::Receiver;
use ksni::blocking::TrayMethods;
use ksni::menu::{CheckmarkItem, StandardItem};

use super::menu::{ITEMS, Item, Shown};
use crate::icon;
use crate::link::Link;
use crate::window::Window;

const SIZES: [u32; 3] = [22, 32, 48];

struct Tray {
    shown: Shown,
    link: Link,
    window: Window,
}

/// With `waits`, a tray that is not there yet is waited for.
pub fn start(link: Link, window: Window, changes: Receiver<()>, waits: bool) -> bool {
    let mut shown = Shown::of(&link.picture());
    let tray = Tray { shown, link: link.clone(), window };
    let Ok(handle) = tray.assume_sni_available(waits).spawn() else { return waits };
    let follow = move || {
        for now in changes.iter().map(|()| Shown::of(&link.picture())) {
            if std::mem::replace(&mut shown, now) != now {
                handle.update(|tray| tray.shown = now);
            }
        }
    };
    tdc_system::spawn("tray", follow).is_ok()
}

impl ksni::Tray for Tray {
    fn id(&self) -> String {
        "tdc-live".into()
    }

    fn title(&self) -> String {
        format!("tdc-live: {}", self.shown.headline)
    }

    fn tool_tip(&self) -> ksni::ToolTip {
        ksni::ToolTip { title: self.title(), ..Default::default() }
    }

    fn icon_pixmap(&self) -> Vec<ksni::Icon> {
        let sized = |size: u32| {
            let mut data = icon::rgba(self.shown.look, size);
            data.chunks_exact_mut(4).for_each(|pixel| pixel.rotate_right(1));
            ksni::Icon { width: size as i32, height: size as i32, data }
        };
        SIZES.map(sized).into()
    }

    fn activate(&mut self, _: i32, _: i32) {
        self.window.show();
    }

    fn menu(&self) -> Vec<ksni::MenuItem<Self>> {
        let entry = |(item, label): (Item, &str)| {
            let (label, activate) = (
                label.into(),
                Box::new(move |it: &mut Self| it.shown.choose(item, &it.link, &it.window)),
            );
            match self.shown.is_checked(item) {
                Some(checked) => {
                    CheckmarkItem { label, checked, activate, ..Default::default() }.into()
                }
                None => StandardItem { label, activate, ..Default::default() }.into(),
            }
        };
        ITEMS.map(entry).into()
    }
}
