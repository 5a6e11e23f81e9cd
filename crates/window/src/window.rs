//! The window's coming and going. While it is closed it does not exist, since Wayland cannot hide one.

use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, Sender, unbounded};
use eframe::egui::{Context, IconData, UserAttentionType, ViewportBuilder, ViewportCommand};

use crate::icon;
use crate::picture::Look;
use crate::theme::{self, Theme};

const ICON_SIZE: u32 = 64;
/// Every page fits in this, in points.
pub const SIZE: [f32; 2] = [420.0, 620.0];

/// What the main thread is to do while there is no window.
#[derive(PartialEq)]
pub enum Call {
    Show,
    End,
}

/// Any thread may hold one.
#[derive(Clone)]
pub struct Window {
    open: Arc<Mutex<Option<Context>>>,
    calls: Sender<Call>,
}

impl Window {
    pub fn new() -> (Self, Receiver<Call>) {
        let (calls, receiver) = unbounded();
        (Self { open: Arc::default(), calls }, receiver)
    }

    /// Opens it, or raises the one that is open.
    pub fn show(&self) {
        let attention = ViewportCommand::RequestUserAttention(UserAttentionType::Informational);
        match self.context() {
            Some(context) => [ViewportCommand::Minimized(false), ViewportCommand::Focus, attention]
                .into_iter()
                .for_each(|command| context.send_viewport_cmd(command)),
            None if self.calls.is_empty() => drop(self.calls.send(Call::Show)),
            None => {}
        }
    }

    pub fn redraw(&self) {
        self.context().inspect(|context| context.request_repaint());
    }

    /// Ends this program.
    pub fn end(&self) {
        let _ = self.calls.send(Call::End);
        self.context().inspect(|context| context.send_viewport_cmd(ViewportCommand::Close));
    }

    /// On the main thread, until it is closed. `open` is called once it is sure that there is a window.
    pub fn run<A: eframe::App + 'static>(
        &self,
        theme: Option<Theme>,
        open: impl FnOnce() -> A,
    ) -> Result<()> {
        let rgba = icon::rgba(Look::Clean, ICON_SIZE);
        let viewport = ViewportBuilder::default()
            .with_app_id("tdc-live")
            .with_icon(IconData { rgba, width: ICON_SIZE, height: ICON_SIZE })
            .with_inner_size(SIZE)
            .with_min_inner_size([SIZE[0] - 40.0, 320.0]);
        let outcome = eframe::run_native(
            "tdc-live",
            eframe::NativeOptions { viewport, ..Default::default() },
            Box::new(|creation| {
                theme::apply(theme, &creation.egui_ctx);
                self.set_context(Some(creation.egui_ctx.clone()));
                Ok(Box::new(open()))
            }),
        );
        self.set_context(None);
        outcome.map_err(|error| {
            anyhow!("cannot open a window: {error}; it needs a desktop and an OpenGL driver. Without those, use `tdc-live --virtual-mic` and `tdc-live set`")
        })
    }

    fn context(&self) -> Option<Context> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn set_context(&self, context: Option<Context>) {
        *self.open.lock().unwrap_or_else(PoisonError::into_inner) = context;
    }
}
