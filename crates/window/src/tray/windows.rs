//! The tray as an icon in the notification area, on a thread with a message loop of its own.

use std::ptr::null_mut;

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender, bounded};
use tray_icon::menu::{CheckMenuItem, Menu, MenuEvent, MenuItem};
use tray_icon::{Icon, MouseButton, MouseButtonState, TrayIconBuilder, TrayIconEvent};
use windows_sys::Win32::UI::WindowsAndMessaging::{DispatchMessageW, GetMessageW, MSG, SetTimer};

use super::menu::{ITEMS, Shown};
use crate::icon;
use crate::link::Link;
use crate::window::Window;

const SIZE: u32 = 32;
/// The loop wakes this often to follow the picture.
const GLANCE_MS: u32 = 300;

pub fn start(link: Link, window: Window, _changes: Receiver<()>, _waits: bool) -> bool {
    let (report, has_started) = bounded(1);
    let thread = tdc_system::spawn("tray", move || run(&link, &window, &report));
    thread.is_ok() && has_started.recv().is_ok()
}

fn run(link: &Link, window: &Window, has_started: &Sender<()>) -> Result<()> {
    let (menu, mut checks, first) = (Menu::new(), Vec::new(), Shown::of(&link.picture()));
    for (item, label) in ITEMS {
        if let Some(is_checked) = first.is_checked(item) {
            let check = CheckMenuItem::with_id(label, label, true, is_checked, None);
            menu.append(&check)?;
            checks.push((item, check));
        } else {
            menu.append(&MenuItem::with_id(label, label, true, None))?;
        }
    }
    let tray =
        TrayIconBuilder::new().with_menu(Box::new(menu)).with_menu_on_left_click(false).build()?;
    has_started.send(())?;
    let (mut message, mut shown) = (MSG::default(), None);
    // SAFETY: the timer belongs to no window and has no callback, and `message` outlives each call.
    unsafe { SetTimer(null_mut(), 0, GLANCE_MS, None) };
    while unsafe { GetMessageW(&mut message, null_mut(), 0, 0) } > 0 {
        unsafe { DispatchMessageW(&message) };
        let now = Shown::of(&link.picture());
        for event in MenuEvent::receiver().try_iter() {
            let chosen = ITEMS.into_iter().filter(|(_, label)| event.id == *label);
            chosen.for_each(|(item, _)| now.choose(item, link, window));
            // A click moves the check mark by itself, though the order may be refused.
            shown = None;
        }
        // The press and the release are an event each.
        let is_click = |it: &_| {
            matches!(
                it,
                TrayIconEvent::Click {
                    button: MouseButton::Left,
                    button_state: MouseButtonState::Up,
                    ..
                }
            )
        };
        if TrayIconEvent::receiver().try_iter().filter(is_click).count() > 0 {
            window.show();
        }
        if shown.replace(now) != Some(now) {
            tray.set_icon(Some(Icon::from_rgba(icon::rgba(now.look, SIZE), SIZE, SIZE)?))?;
            tray.set_tooltip(Some(format!("tdc-live: {}", now.headline)))?;
            checks
                .iter()
                .for_each(|(item, it)| it.set_checked(now.is_checked(*item) == Some(true)));
        }
    }
    Ok(())
}
