//! The server's devices and listeners at one moment.
//!
//! The pulseaudio crate's own lists fail whole on one value that it does not know, such as a
//! TrueHD format or a node in error. These readers pass over every field that we have no use for.

use std::ffi::{CStr, CString};

use anyhow::Result;
use pulseaudio::protocol::{
    ChannelMap, ChannelVolume, Command, Props, ProtocolError, SampleSpec, ServerInfo,
    TagStructRead, TagStructReader, Volume,
};

use super::connection::{Connection, text};

/// The virtual microphone, and the sink that feeds it.
pub const SOURCE: &str = "tdc_live";
pub const FEED: &str = "tdc_live_feed";
/// What a server with no sound card offers in place of one.
const DUMMY: &str = "auto_null";
/// PulseAudio's numbers for headphones, a headset and an earpiece.
const PRIVATE_PORTS: [u32; 3] = [3, 6, 8];

/// A source or a sink.
#[derive(Clone, Debug, Default)]
pub struct Node {
    pub index: u32,
    pub id: String,
    pub name: String,
    pub spec: SampleSpec,
    pub channel_map: ChannelMap,
    /// A sink's monitor, or the sink that a source is the monitor of.
    pub twin: Option<String>,
    /// The device that it filters.
    pub master: Option<String>,
    /// Whether it now plays into the ears alone.
    pub is_private: bool,
}

impl Node {
    /// Whether its sound comes from us.
    pub fn is_ours(&self) -> bool {
        let is_ours = |id: &String| id == SOURCE || id.trim_end_matches(".monitor") == FEED;
        is_ours(&self.id) || self.master.as_ref().is_some_and(is_ours)
    }

    pub fn is_microphone(&self) -> bool {
        !self.is_ours() && self.twin.is_none()
    }
}

/// A stream that records.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    pub index: u32,
    pub source: u32,
    /// Not paused, and not the server's own way from the feed to the virtual microphone.
    pub listens: bool,
}

#[derive(Debug, Default)]
pub struct Snapshot {
    pub recordings: Vec<Recording>,
    pub sources: Vec<Node>,
    pub sinks: Vec<Node>,
    pub default_source: Option<String>,
    pub default_sink: Option<String>,
}

impl Snapshot {
    /// The streams are asked for first, so that a move is never seen without its cause.
    pub fn take(server: &mut Connection) -> Result<Self> {
        let List(recordings) = server.ask(&Command::GetSourceOutputInfoList)?;
        let mut nodes = |command| -> Result<Vec<Node>> {
            let List::<Node>(mut nodes) = server.ask(&command)?;
            nodes.retain(|node| node.id.trim_end_matches(".monitor") != DUMMY);
            Ok(nodes)
        };
        let (sources, sinks) =
            (nodes(Command::GetSourceInfoList)?, nodes(Command::GetSinkInfoList)?);
        let about: ServerInfo = server.ask(&Command::GetServerInfo)?;
        let [default_source, default_sink] =
            [about.default_source_name, about.default_sink_name].map(|id| id.as_deref().map(text));
        Ok(Self { recordings, sources, sinks, default_source, default_sink })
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

    /// Where the recording stream with this index is.
    pub fn source_of(&self, stream: u32) -> Option<&Node> {
        let stream = self.recordings.iter().find(|it| it.index == stream)?;
        self.sources.iter().find(|source| source.index == stream.source)
    }

    /// How many streams hear the virtual microphone.
    pub fn listeners(&self) -> usize {
        let hears_us = |stream: &&Recording| {
            let is_its = |source: &&Node| source.index == stream.source;
            stream.listens && self.sources.iter().find(is_its).is_some_and(Node::is_ours)
        };
        self.recordings.iter().filter(hears_us).count()
    }
}

struct List<T>(Vec<T>);

impl<T: TagStructRead> TagStructRead for List<T> {
    fn read(fields: &mut TagStructReader, _: u16) -> Result<Self, ProtocolError> {
        let mut all = Vec::new();
        while fields.has_data_left()? {
            all.push(fields.read()?);
        }
        Ok(Self(all))
    }
}

impl TagStructRead for Node {
    fn read(fields: &mut TagStructReader, version: u16) -> Result<Self, ProtocolError> {
        let (index, id) = (fields.read_u32()?, text(&fields.read_string_non_null()?));
        let name = words(fields)?.unwrap_or_else(|| id.clone());
        let (spec, channel_map) = (fields.read()?, fields.read()?);
        let _module_volume_mute_and_twins_index = (
            fields.read_u32()?,
            fields.read::<ChannelVolume>()?,
            fields.read_bool()?,
            fields.read_u32()?,
        );
        let twin = words(fields)?;
        let _delay_driver_and_flags = (fields.read_usec()?, words(fields)?, fields.read_u32()?);
        let master = property(&fields.read()?, c"device.master_device");
        let _delay_and_base_volume = (fields.read_usec()?, fields.read::<Volume>()?);
        let _state_steps_and_card = (fields.read_u32()?, fields.read_u32()?, fields.read_u32()?);
        let mut private_ports = Vec::new();
        for _ in 0..fields.read_u32()? {
            let (port, _name, _priority) = (words(fields)?, words(fields)?, fields.read_u32()?);
            let _available = (version >= 24).then(|| fields.read_u32()).transpose()?;
            let kind = (version >= 34).then(|| words(fields).and_then(|_| fields.read_u32()));
            let says_so = |port: &String| {
                ["headphone", "headset"].iter().any(|it| port.to_lowercase().contains(it))
            };
            if kind.transpose()?.is_some_and(|kind| PRIVATE_PORTS.contains(&kind))
                || port.as_ref().is_some_and(says_so)
            {
                private_ports.push(port);
            }
        }
        let is_private = private_ports.contains(&words(fields)?);
        for _ in 0..fields.read_u8()? {
            pass_over_format(fields)?;
        }
        Ok(Self { index, id, name, spec, channel_map, twin, master, is_private })
    }
}

impl TagStructRead for Recording {
    fn read(fields: &mut TagStructReader, _: u16) -> Result<Self, ProtocolError> {
        let (index, _name, _module) = (fields.read_u32()?, words(fields)?, fields.read_u32()?);
        let (_client, source) = (fields.read_u32()?, fields.read_u32()?);
        let _shape = (fields.read::<SampleSpec>()?, fields.read::<ChannelMap>()?);
        let _delays = (fields.read_usec()?, fields.read_usec()?);
        let (_resampler, driver) = (words(fields)?, words(fields)?);
        let (properties, is_paused) = (fields.read()?, fields.read_bool()?);
        fields.read::<ChannelVolume>()?;
        let _mute_and_volume_flags =
            (fields.read_bool()?, fields.read_bool()?, fields.read_bool()?);
        pass_over_format(fields)?;
        // What a filter passes on is heard only if someone records from the filter.
        let is_filter = driver.is_some_and(|driver| driver.contains("remap-source"))
            || property(&properties, c"node.name") == Some(format!("input.{SOURCE}"));
        Ok(Self { index, source, listens: !is_paused && !is_filter })
    }
}

fn words(fields: &mut TagStructReader) -> Result<Option<String>, ProtocolError> {
    Ok(fields.read_string()?.as_deref().map(text))
}

fn pass_over_format(fields: &mut TagStructReader) -> Result<(), ProtocolError> {
    let _tag_and_encoding = (fields.read_tag()?, fields.read_u8()?);
    fields.read::<Props>().map(drop)
}

fn property(properties: &Props, key: &CStr) -> Option<String> {
    let value = properties.get_bytes(CString::from(key))?;
    CStr::from_bytes_until_nul(value).ok().map(text)
}
