//! What the window and the tray hold: the picture to draw, and the way to give orders without waiting.

use std::sync::{Arc, Mutex, PoisonError};

use crossbeam_channel::{Receiver, Sender, unbounded};
use tdc_control::Change;
use tdc_system::{AtomicF64, now};

use crate::picture::{Picture, Test};
use crate::window::Window;

/// The levels are in view for this many seconds after they were drawn. Wayland does not tell that a
/// window is minimised, but it stops drawing it.
const IN_VIEW: f64 = 2.5;

pub enum Order {
    Change(Change),
    /// Starts the virtual microphone, unless one runs.
    Start,
    OtherSide(bool),
    Test,
    Replay {
        is_cleaned: bool,
    },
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
    watched_until: Arc<AtomicF64>,
    window: Window,
}

impl Link {
    pub fn new(window: Window) -> (Self, Receiver<Order>) {
        let (orders, ordered) = unbounded();
        (Self { orders, picture: Arc::default(), watched_until: Arc::default(), window }, ordered)
    }

    pub fn order(&self, order: Order) {
        let _ = self.orders.send(order);
    }

    pub fn picture(&self) -> Picture {
        self.picture.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The levels have been drawn.
    pub fn watch(&self) {
        let was_watched = self.is_watched();
        self.watched_until.set(now() + IN_VIEW);
        if !was_watched {
            self.order(Order::Look);
        }
    }

    pub fn is_watched(&self) -> bool {
        now() < self.watched_until.get()
    }

    /// The window has been closed.
    pub fn close(&self) {
        self.watched_until.set(0.0);
        self.change(|it| (it.test, it.refusal, it.asks_to_quit) = (Test::None, None, false));
    }

    /// Quits, unless the user has to be asked first.
    pub fn quit(&self) {
        if self.picture().cost_of_quitting().is_none() {
            return self.order(Order::Quit);
        }
        self.change(|it| it.asks_to_quit = true);
        self.window.show();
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
        if has_changed {
            self.window.redraw();
        }
        has_changed
    }
}
