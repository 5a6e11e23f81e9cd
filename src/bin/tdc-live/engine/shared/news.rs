//! Lines for the user, from threads that may allocate: devices that go and return, and the like.

use crossbeam_channel::{Receiver, Sender};

#[derive(Clone)]
pub struct News(Sender<String>);

impl News {
    pub fn channel() -> (Self, Receiver<String>) {
        let (sender, receiver) = crossbeam_channel::unbounded();
        (Self(sender), receiver)
    }

    pub fn announce(&self, line: String) {
        // Nobody listens once the session is over.
        let _ = self.0.send(line);
    }
}
