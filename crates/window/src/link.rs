//! The thread that talks to tdc-live, so that neither the window nor the tray ever waits for it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use tdc_control::{self as control, Device, Request, State, Status, Switch};
use tdc_system::{memory, now, spawn};

use crate::picture::{Microphone, Picture, Test};
use crate::program::{self, Started};
use crate::window::Window;

/// How often it asks, while the levels are on show and otherwise.
const QUICKLY: Duration = Duration::from_millis(80);
const SLOWLY: Duration = Duration::from_secs(1);
/// The microphones are listed this many seconds apart.
const LISTING: f64 = 2.0;
/// The remembered lines of this name say whether the other side is to be cleaned.
const OTHER_SIDE: &str = "other-side";

pub enum Order {
    Ask(Request),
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
        Self::Ask(Request { set: [(key.into(), value.to_string())].into(), ..Request::default() })
    }

    /// Never a toggle, so that two quick clicks on "Mute" cannot unmute.
    pub fn mute(is_on: bool) -> Self {
        Self::Ask(Request { mute: Some(switch(is_on)), ..Request::default() })
    }

    pub fn bypass(is_on: bool) -> Self {
        Self::Ask(Request { bypass: Some(switch(is_on)), ..Request::default() })
    }
}

fn switch(is_on: bool) -> Switch {
    if is_on { Switch::On } else { Switch::Off }
}

#[derive(Clone)]
pub struct Link {
    orders: Sender<Order>,
    picture: Arc<Mutex<Picture>>,
    is_watched: Arc<AtomicBool>,
    window: Window,
}

impl Link {
    /// The channel is ready whenever the picture has changed.
    pub fn start(window: Window) -> Result<(Self, Receiver<()>)> {
        let ((orders, ordered), (changed, changes)) = (unbounded(), bounded(1));
        let link = Self { orders, picture: Arc::default(), is_watched: Arc::default(), window };
        link.order(Order::Start);
        let agent = Agent {
            link: link.clone(),
            changed,
            started: [None, None],
            inputs: None,
            listed_at: f64::MIN,
        };
        spawn("link", move || agent.run(&ordered))?;
        Ok((link, changes))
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

    /// Returns whether that made a difference.
    fn change(&self, how: impl FnOnce(&mut Picture)) -> bool {
        let mut picture = self.picture.lock().unwrap_or_else(PoisonError::into_inner);
        let before = picture.clone();
        how(&mut picture);
        let has_changed = *picture != before;
        drop(picture);
        if has_changed && self.is_watched.load(Relaxed) {
            self.window.redraw();
        }
        has_changed
    }
}

struct Agent {
    link: Link,
    changed: Sender<()>,
    /// The virtual microphone and the virtual speaker, if we started them.
    started: [Option<Started>; 2],
    inputs: Option<Vec<Device>>,
    listed_at: f64,
}

impl Agent {
    fn run(mut self, orders: &Receiver<Order>) {
        let mut pause = QUICKLY;
        loop {
            if let Ok(order) = orders.recv_timeout(pause)
                && !matches!(order, Order::Look)
            {
                let refusal = self.obey(order).err().map(|error| format!("{error:#}"));
                self.link.change(|picture| picture.refusal = refusal);
            }
            let (microphone, has_other_side) = self.look();
            let is_still =
                matches!(&microphone, Microphone::Running(it) if it.state != State::Cleaning);
            pause = if self.link.is_watched.load(Relaxed) && !is_still { QUICKLY } else { SLOWLY };
            if self
                .link
                .change(|it| (it.microphone, it.has_other_side) = (microphone, has_other_side))
            {
                let _ = self.changed.try_send(());
            }
        }
    }

    fn look(&mut self) -> (Microphone, bool) {
        let running = match control::running() {
            Ok(running) => running,
            Err(error) => return (Microphone::Stopped(Some(format!("{error:#}"))), false),
        };
        let [microphone, speaker] = &mut self.started;
        if let Some(error) = speaker.take_if(|it| it.has_ended()).and_then(|it| it.error()) {
            self.link.change(|picture| picture.refusal = Some(error));
        }
        let is_cleaned = |it: &Status| it.speaker_settings.as_ref().is_some_and(|it| !it.bypass);
        let has_other_side = running.iter().any(is_cleaned);
        let Some(mut status) = running.into_iter().find(|it| it.virtual_mic) else {
            let state = match microphone.as_mut().map(|it| (it.has_ended(), it)) {
                Some((false, it)) if it.awaits_server() => Microphone::AwaitsServer,
                Some((false, _)) => Microphone::Starting,
                Some((true, it)) => Microphone::Stopped(it.error()),
                None => Microphone::Stopped(None),
            };
            return (state, has_other_side);
        };
        if self.link.is_watched.load(Relaxed) && now() - self.listed_at > LISTING {
            let listing = Request { lists_inputs: true, ..Request::default() };
            self.inputs = control::ask(&listing, Some(status.pid)).ok().and_then(|it| it.inputs);
            self.listed_at = now();
        }
        status.inputs = self.inputs.clone();
        (Microphone::Running(Box::new(status)), has_other_side)
    }

    fn obey(&mut self, order: Order) -> Result<()> {
        let running = control::running();
        if let Order::Quit = order {
            self.quit(running.unwrap_or_default());
            return Ok(());
        }
        let running = running?;
        let microphone = running.iter().find(|it| it.virtual_mic);
        let speaker = running.iter().find(|it| it.speaker_settings.is_some());
        match (order, microphone) {
            (Order::Ask(request), Some(status)) => drop(control::ask(&request, Some(status.pid))?),
            (Order::Test, Some(status)) => self.test(status.clone())?,
            (Order::Ask(_) | Order::Test, None) => bail!("tdc-live is not running"),
            (Order::Start, _) => {
                if microphone.is_none() {
                    self.start(0, "virtual-mic")?;
                }
                if speaker.is_none() && memory::recall(OTHER_SIDE) == ["on"] {
                    self.start(1, "virtual-speaker")?;
                }
            }
            (Order::OtherSide(is_on), _) => {
                memory::remember(OTHER_SIDE, &[if is_on { "on" } else { "off" }.into()]);
                self.other_side(is_on, speaker)?;
            }
            (Order::Quit | Order::Look, _) => {}
        }
        Ok(())
    }

    fn start(&mut self, slot: usize, device: &str) -> Result<()> {
        if self.started[slot].as_mut().is_none_or(Started::has_ended) {
            self.started[slot] = Some(Started::new(device)?);
        }
        Ok(())
    }

    /// A virtual speaker that shares its process with the microphone cannot stop alone, and is bypassed.
    fn other_side(&mut self, is_on: bool, speaker: Option<&Status>) -> Result<()> {
        let Some(status) = speaker else {
            return if is_on { self.start(1, "virtual-speaker") } else { Ok(()) };
        };
        let (bypass, quit) = (Some(switch(!is_on)), !is_on && !status.virtual_mic);
        let request = Request { bypass, quit, speaker: true, ..Request::default() };
        control::ask(&request, Some(status.pid)).map(drop)
    }

    fn test(&self, status: Status) -> Result<()> {
        let link = self.link.clone();
        let show = move |test| _ = link.change(|picture| picture.test = test);
        show(Test::Running(String::new()));
        let run = move || {
            let outcome = program::check(&status, |step| show(Test::Running(step)));
            show(Test::Done(outcome.map_err(|error| format!("{error:#}"))));
        };
        spawn("test", run).map(drop).context("cannot test")
    }

    fn quit(&mut self, running: Vec<Status>) {
        if running.is_empty() {
            self.started.iter_mut().filter_map(Option::take).for_each(Started::kill);
        }
        for status in running.iter().filter(|it| it.virtual_mic || it.speaker_settings.is_some()) {
            // One that has just ended needs no telling.
            let _ = control::ask(&Request { quit: true, ..Request::default() }, Some(status.pid));
        }
        self.link.window.end();
    }
}
