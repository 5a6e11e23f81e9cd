//! The server's devices and streams at one moment.

mod reading;

use anyhow::Result;
use pulseaudio::protocol::{Command, ServerInfo};

use super::connection::{Connection, text};
pub use reading::{Kind, Node, Role, Stream};
use reading::{List, Player, Recorder};

/// The virtual microphone and the virtual speaker.
pub const SOURCE: &str = "tdc_live";
pub const SPEAKER: &str = "tdc_live_speaker";
/// What a server with no sound card offers in place of one.
const DUMMY: &str = "auto_null";
/// More filters than anyone puts in a row.
const DEEPEST_CHAIN: usize = 8;

#[derive(Debug, Default)]
pub struct Snapshot {
    pub recorders: Vec<Stream>,
    pub players: Vec<Stream>,
    pub sources: Vec<Node>,
    pub sinks: Vec<Node>,
    pub default_source: Option<String>,
    pub default_sink: Option<String>,
    /// A number that the server draws at its start.
    pub cookie: u32,
    pub taken_at: f64,
}

impl Snapshot {
    /// The streams are asked for first, so that a move is never seen without its cause.
    pub fn take(server: &mut Connection) -> Result<Self> {
        let taken_at = tdc_system::now();
        let List::<Recorder>(recorders) = server.ask(&Command::GetSourceOutputInfoList)?;
        let List::<Player>(players) = server.ask(&Command::GetSinkInputInfoList)?;
        let List::<Node>(sources) = server.ask(&Command::GetSourceInfoList)?;
        let List::<Node>(sinks) = server.ask(&Command::GetSinkInfoList)?;
        let about: ServerInfo = server.ask(&Command::GetServerInfo)?;
        let [default_source, default_sink] =
            [about.default_source_name, about.default_sink_name].map(|id| id.as_deref().map(text));
        let mut now = Self {
            recorders: recorders.into_iter().map(|it| it.0).collect(),
            players: players.into_iter().map(|it| it.0).collect(),
            cookie: about.cookie,
            taken_at,
            sources,
            sinks,
            default_source,
            default_sink,
        };
        for (nodes, streams) in
            [(&mut now.sources, &mut now.recorders), (&mut now.sinks, &mut now.players)]
        {
            nodes.retain(|node| node.id.trim_end_matches(".monitor") != DUMMY);
            find_filters(nodes, streams);
            assign_roles(nodes);
        }
        Ok(now)
    }

    pub fn source(&self, id: &str) -> Option<&Node> {
        self.sources.iter().find(|source| source.id == id)
    }

    pub fn sink(&self, id: &str) -> Option<&Node> {
        self.sinks.iter().find(|sink| sink.id == id)
    }

    /// The server's default, unless that is ours or a monitor.
    pub fn default_microphone(&self) -> Option<&Node> {
        self.source(self.default_source.as_ref()?).filter(|source| source.is_microphone())
    }

    /// The server's default, unless that is ours.
    pub fn default_speaker(&self) -> Option<&Node> {
        self.sink(self.default_sink.as_ref()?).filter(|sink| !sink.is_ours())
    }

    pub fn microphones(&self) -> impl Iterator<Item = &Node> + Clone {
        self.sources.iter().filter(|source| source.is_microphone())
    }

    pub fn speakers(&self) -> impl Iterator<Item = &Node> + Clone {
        self.sinks.iter().filter(|sink| !sink.is_ours())
    }

    /// Where the recording stream with this index is.
    pub fn source_of(&self, stream: u32) -> Option<&Node> {
        let stream = self.recorders.iter().find(|it| it.index == stream)?;
        self.sources.iter().find(|source| source.index == stream.device)
    }

    /// The program of each stream that hears the virtual microphone.
    pub fn listeners(&self) -> Vec<String> {
        users(&self.recorders, &self.sources, Role::VirtualMicrophone)
    }

    /// The program of each stream that plays into the virtual speaker.
    pub fn talkers(&self) -> Vec<String> {
        users(&self.players, &self.sinks, Role::VirtualSpeaker)
    }
}

/// What a filter passes on counts only if someone uses the filter.
fn users(streams: &[Stream], nodes: &[Node], role: Role) -> Vec<String> {
    let uses =
        |stream: &&Stream| nodes.iter().any(|it| it.index == stream.device && it.role == role);
    let own = streams.iter().filter(|stream| stream.is_active && !stream.is_filter).filter(uses);
    own.map(|stream| stream.program.clone()).collect()
}

/// PipeWire names no master, but a filter's device and its stream share a group or a module.
fn find_filters(nodes: &mut [Node], streams: &mut [Stream]) {
    for stream in streams {
        let Some(master) =
            nodes.iter().find(|node| node.index == stream.device).map(|it| it.id.clone())
        else {
            continue;
        };
        for node in nodes.iter_mut() {
            if node.is_joined_to(stream) && node.id != master {
                node.master.get_or_insert_with(|| master.clone());
                stream.is_filter = true;
            }
        }
    }
}

/// A filter has the role of what it filters.
pub fn assign_roles(nodes: &mut [Node]) {
    let by_id = |id: &str| match id.trim_end_matches(".monitor") {
        SOURCE => Role::VirtualMicrophone,
        SPEAKER => Role::VirtualSpeaker,
        _ => Role::Other,
    };
    for index in 0..nodes.len() {
        let master = |id: &&String| nodes.iter().find(|node| node.id == **id)?.master.as_ref();
        let chain = std::iter::successors(Some(&nodes[index].id), master).take(DEEPEST_CHAIN);
        nodes[index].role =
            chain.map(|id| by_id(id)).find(|role| *role != Role::Other).unwrap_or_default();
    }
}
