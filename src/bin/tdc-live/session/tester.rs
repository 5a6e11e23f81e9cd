//! A client's test of the microphone, and its replays. Each runs on a thread of its own.

use std::thread::JoinHandle;

use anyhow::{Context, Error, Result, ensure};
use crossbeam_channel::Sender;
use tdc_control::Event;
use tdc_system::spawn;

use super::check::{self, Take};
use super::steering::Steering;
use super::{demo, status};

pub struct Tester {
    /// The speaker that it plays on.
    output: String,
    /// What runs, or last ran. It gives the take back at its end.
    work: Option<JoinHandle<Option<Take>>>,
}

impl Tester {
    pub fn new(output: String) -> Self {
        Self { output, work: None }
    }

    /// Lets go of the user's voice.
    pub fn forget(&mut self) {
        self.work.take_if(|it| it.is_finished());
    }

    fn last_take(&mut self) -> Result<Option<Take>> {
        ensure!(
            self.work.as_ref().is_none_or(JoinHandle::is_finished),
            "a test is running already"
        );
        Ok(self.work.take().and_then(|it| it.join().ok()?))
    }

    pub fn test(&mut self, own: &Steering, reply: Sender<Event>) -> Result<()> {
        ensure!(own.role.hears_the_room(), "the virtual speaker has no microphone to test");
        self.last_take()?;
        let (mut chosen, recipe, resolved) =
            (own.stack.chosen(), own.recipe.clone(), own.controls().resolved);
        let input = status::of(own).input;
        ensure!(input.present, "{} is not there; plug it in, or choose another", input.name);
        ensure!(!own.mute.is_on(), "the microphone is muted; unmute it to test it");
        chosen.input = input.id;
        chosen.output.clone_from(&self.output);
        let run = move || {
            let tell = |event| drop(reply.try_send(event));
            let (is_demo, step) = (chosen.input == demo::ID, |step| tell(Event::Testing(step)));
            let outcome = check::run(&chosen, &recipe, &resolved, is_demo, step);
            let (findings, take) = outcome.map_err(|error| tell(refusal(error))).ok()?;
            tell(Event::Tested(findings));
            Some(take)
        };
        self.work = Some(spawn("test", run)?);
        Ok(())
    }

    /// The client sees the end of its events once it has been played.
    pub fn replay(&mut self, is_cleaned: bool, reply: Sender<Event>) -> Result<()> {
        let take = self.last_take()?.context("the recording is gone; test again")?;
        let play = move || {
            let _ = take.play(is_cleaned).map_err(|error| reply.try_send(refusal(error)));
            Some(take)
        };
        self.work = Some(spawn("test", play)?);
        Ok(())
    }
}

pub fn refusal(error: Error) -> Event {
    Event::Refused(format!("{error:#}"))
}
