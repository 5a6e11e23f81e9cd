//! A microphone of the server's: one that was named, or whichever is the default.

use std::sync::Arc;

use anyhow::Result;
use crossbeam_channel::Receiver;

use super::defaults::{self, MICROPHONES};
use super::record::{self, Placement, Tap};
use super::snapshot::{Node, SOURCE, Snapshot};
use super::streams::USUAL_BUFFER;
use super::watcher;
use crate::device::{Connect, Device, Review, Stream};
use crate::entry::{Direction, Entry};
use crate::ports::Capture;

pub struct ServedMicrophone {
    entry: Entry,
    /// `None` for one that was named, which cannot be moved at all.
    follows: Option<Following>,
    placement: Option<Arc<Placement>>,
    changes: Receiver<()>,
}

struct Following {
    /// The default microphone as last seen.
    last_default: Option<String>,
    /// The user's last choice, which is taken back when it returns.
    preferred: String,
}

impl ServedMicrophone {
    pub fn new(entry: Entry, follows: bool) -> Self {
        let following =
            Following { last_default: Some(entry.id.clone()), preferred: entry.id.clone() };
        Self {
            follows: follows.then_some(following),
            entry,
            placement: None,
            changes: watcher::subscribe(),
        }
    }
}

impl Device<Capture> for ServedMicrophone {
    fn id(&self) -> String {
        self.entry.id.clone()
    }

    fn name(&self) -> String {
        self.entry.describe(Direction::Input)
    }

    fn rate(&self) -> u32 {
        self.entry.served_rate.unwrap_or_default()
    }

    fn usual_buffer(&self) -> f64 {
        USUAL_BUFFER
    }

    fn open(&mut self, buffer: f64, connect: Connect<Capture>) -> Result<Box<dyn Stream>> {
        self.placement = None;
        let (stream, placement) = record::open(
            &self.entry.id,
            Tap::Microphone { may_move: self.follows.is_some() },
            buffer,
            connect,
        )?;
        self.placement = Some(placement);
        Ok(stream)
    }

    fn changes(&self) -> Option<Receiver<()>> {
        Some(self.changes.clone())
    }

    fn is_present(&self) -> bool {
        watcher::latest().is_none_or(|now| now.source(&self.entry.id).is_some())
    }

    fn review(&mut self) -> Review {
        let (Some(following), Some(now)) = (&mut self.follows, watcher::latest()) else {
            return Review::Unchanged;
        };
        // Only the stream's own thread holds another, so a closed stream is not looked for.
        self.placement.take_if(|placement| Arc::strong_count(placement) == 1);
        let placed = self.placement.as_ref().and_then(|it| now.source_of(it.stream));
        let is_ours = now.default_source.as_deref() == Some(SOURCE);
        let behind_ours = || MICROPHONES.latest(now.microphones()).filter(|_| is_ours);
        let default = now.default_microphone().or_else(behind_ours);
        let Some(wanted) = choose(&now, default, &self.entry.id, following, placed) else {
            return if self.placement.is_some() { Review::Lost } else { Review::Unchanged };
        };
        let is_another = wanted.id != self.entry.id;
        (self.entry.id, self.entry.name) = (wanted.id.clone(), wanted.name.clone());
        match (placed, &self.placement) {
            (Some(placed), Some(stream)) if placed.id == wanted.id && stream.suits(wanted) => {
                stream.approve(wanted);
                if is_another { Review::Moved } else { Review::Unchanged }
            }
            _ if is_another => Review::Replaced,
            (Some(_), _) => Review::Astray,
            (None, _) => Review::Unchanged,
        }
    }
}

/// Which source to listen to, given the real `default`, the one in use and where the stream is `placed` now.
///
/// The server moves a stream when its source goes or the default changes, even onto a monitor or
/// onto ourselves. Any other move is the user's, and stands.
fn choose<'a>(
    now: &'a Snapshot,
    default: Option<&'a Node>,
    current: &str,
    Following { last_default, preferred }: &mut Following,
    placed: Option<&'a Node>,
) -> Option<&'a Node> {
    let id = default.map(|source| source.id.clone());
    let is_new = std::mem::replace(last_default, id) != *last_default;
    // Until PipeWire has linked it, a filter on ourselves passes for a microphone.
    let other = |id: &str| now.source(id).filter(|source| !source.is_ours());
    let (usual, current) = (other(preferred), other(current));
    if let Some(default) = default.filter(|_| is_new) {
        // A default that only stands in for one that has gone is nobody's choice.
        if usual.is_some() || current.is_some() {
            preferred.clone_from(&default.id);
        }
        return Some(default);
    }
    let Some(current) = current else {
        return usual.or_else(|| defaults::microphone(now));
    };
    let is_users_choice = |source: &&Node| {
        source.is_microphone()
            || !(source.is_ours() || now.default_source.as_ref() == Some(&source.id))
    };
    if let Some(moved) = placed.filter(is_users_choice).filter(|source| source.id != current.id) {
        preferred.clone_from(&moved.id);
        return Some(moved);
    }
    usual.or(Some(current))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pulse::snapshot::assign_roles;

    #[test]
    fn the_user_and_a_new_default_move_it_but_never_onto_itself_or_unasked_onto_a_monitor() {
        let all = "out.monitor tdc_live echo desk usb";
        // The sources, the default before and now, where the stream is, and where it should be.
        let cases = [
            (all, "desk", "desk", "desk", Some("desk")),
            (all, "desk", "usb", "desk", Some("usb")),
            (all, "desk", "desk", "usb", Some("usb")),
            (all, "usb", "usb", "desk", Some("desk")),
            (all, "desk", "desk", "out.monitor", Some("out.monitor")),
            (all, "desk", "out.monitor", "out.monitor", Some("desk")),
            (all, "desk", "tdc_live", "tdc_live", Some("desk")),
            (all, "desk", "desk", "tdc_live", Some("desk")),
            (all, "desk", "echo", "echo", Some("desk")),
            ("out.monitor tdc_live echo usb", "desk", "tdc_live", "tdc_live", Some("usb")),
            ("out.monitor tdc_live", "desk", "out.monitor", "out.monitor", None),
        ];
        for (sources, before, default, placed, expected) in cases {
            let node = |id: &str| Node {
                id: id.into(),
                twin: id.strip_suffix(".monitor").map(Into::into),
                master: (id == "echo").then(|| "tdc_live".into()),
                ..Node::default()
            };
            let mut now = Snapshot {
                sources: sources.split(' ').map(node).collect(),
                default_source: Some(default.into()),
                ..Snapshot::default()
            };
            assign_roles(&mut now.sources);
            let following =
                &mut Following { last_default: Some(before.into()), preferred: "desk".into() };
            let chosen =
                choose(&now, now.default_microphone(), "desk", following, now.source(placed));
            assert_eq!(chosen.map(|it| &it.id[..]), expected, "{default}, at {placed}");
            if sources == all && default == "echo" {
                let misled =
                    &mut Following { last_default: Some("echo".into()), preferred: "echo".into() };
                assert_eq!(
                    choose(&now, None, "echo", misled, now.source("echo")).unwrap().id,
                    "desk"
                );
            }
        }
    }
}
