//! What the window and the tray hold: the picture to draw, and the way to give orders without waiting.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use crossbeam_channel::{Receiver, Sender, unbounded};
use tdc_control::Change;

use crate::picture::Picture;
use crate::window::Window;

pub enum Order {
    Change(Change),
    /// Starts the virtual microphone, unless one runs.
    Start,
    OtherSide(bool),
    Test,
    /// Stops tdc-live, and then this program.
    Quit,
    Look,
}

impl Order {
    pub fn set(key: &str, value: impl ToString) -> Self {
        Self::Change(Change::set(key, value))
    }

    /// Never a toggle, so that two quick clicks on "Mute" cannot unmute.
    pub fn mute(is_on: bool) -> Self {
        Self::Change(Change::Mute(is_on.into()))
    }

    pub fn bypass(is_on: bool) -> Self {
        Self::Change(Change::Bypass(is_on.into()))
    }
}

#[derive(Clone)]
pub struct Link {
    orders: Sender<Order>,
    picture: Arc<Mutex<Picture>>,
    is_watched: Arc<AtomicBool>,
    window: Window,
}

impl Link {
    pub fn new(window: Window) -> (Self, Receiver<Order>) {
        let (orders, ordered) = unbounded();
        (Self { orders, picture: Arc::default(), is_watched: Arc::default(), window }, ordered)
    }

    pub fn order(&self, order: Order) {
        let _ = self.orders.send(order);
    }

    pub fn picture(&self) -> Picture {
        self.picture.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Says whether the window is in view.
    pub fn watch(&self, is_watched: bool) {
        if !self.is_watched.swap(is_watched, Relaxed) && is_watched {
            self.order(Order::Look);
        }
    }

    pub fn is_watched(&self) -> bool {
        self.is_watched.load(Relaxed)
    }

    pub fn end(&self) {
        self.window.end();
    }

    /// Returns whether that made a difference.
    pub fn change(&self, how: impl FnOnce(&mut Picture)) -> bool {
        let mut picture = self.picture.lock().unwrap_or_else(PoisonError::into_inner);
        let before = picture.clone();
        how(&mut picture);
        let has_changed = *picture != before;
        drop(picture);
        if has_changed && self.is_watched() {
            self.window.redraw();
        }
        has_changed
    }
}
