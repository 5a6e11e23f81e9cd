//! Devices and streams, as the server describes them.
//!
//! The pulseaudio crate's own lists fail whole on one value that it does not know, such as a
//! TrueHD format or a node in error. These readers pass over every field that we have no use for.

use std::ffi::{CStr, CString};

use pulseaudio::protocol::{
    ChannelMap, ChannelVolume, Props, ProtocolError, SampleSpec, TagStructRead, TagStructReader,
    Volume,
};

use crate::pulse::connection::text;

/// PulseAudio's numbers for headphones, a headset and an earpiece.
const PRIVATE_PORTS: [u32; 3] = [3, 6, 8];

const HDMI_PORT: u32 = 7;
const UNPLUGGED: u32 = 1;

/// How likely the user is to want a device: its kind, and then PipeWire's priority in hundreds.
/// PulseAudio does not tell its priorities, but they follow the same kinds.
pub type Rank = (Kind, u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Unplugged,
    /// It has no port, as a null sink has none.
    #[default]
    Virtual,
    Hdmi,
    Card,
    Headphones,
}

/// Whose sound a device carries.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Role {
    VirtualMicrophone,
    VirtualSpeaker,
    #[default]
    Other,
}

/// What the device and the stream of one filter have in common.
#[derive(Clone, Debug, Default)]
pub struct Family {
    module: Option<u32>,
    group: Option<String>,
}

impl Family {
    fn new(module: u32, properties: &Props) -> Self {
        let module = Some(module).filter(|module| *module != u32::MAX);
        Self { module, group: property(properties, c"node.link-group") }
    }
}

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
    pub is_muted: bool,
    pub rank: Rank,
    pub role: Role,
    pub family: Family,
}

impl Node {
    pub fn is_ours(&self) -> bool {
        self.role != Role::Other
    }

    pub fn is_microphone(&self) -> bool {
        !self.is_ours() && self.twin.is_none()
    }

    /// Whether both are ends of one filter.
    pub fn is_joined_to(&self, stream: &Stream) -> bool {
        let (own, other) = (&self.family, &stream.family);
        (self.master.is_some() && own.module.is_some() && own.module == other.module)
            || (own.group.is_some() && own.group == other.group)
    }
}

/// A stream that records or plays.
#[derive(Clone, Debug, Default)]
pub struct Stream {
    pub index: u32,
    /// The index of its source or sink.
    pub device: u32,
    /// Not paused, and no mere level meter.
    pub is_active: bool,
    pub is_filter: bool,
    pub program: String,
    /// The device that it asked for. Only PipeWire tells.
    pub target: Option<String>,
    family: Family,
}

pub struct Recorder(pub Stream);
pub struct Player(pub Stream);

pub struct List<T>(pub Vec<T>);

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
        let (module, _volume, is_muted, _twins_index) = (
            fields.read_u32()?,
            fields.read::<ChannelVolume>()?,
            fields.read_bool()?,
            fields.read_u32()?,
        );
        let twin = words(fields)?;
        let _delay_driver_and_flags = (fields.read_usec()?, words(fields)?, fields.read_u32()?);
        let properties = fields.read()?;
        let (master, family) =
            (property(&properties, c"device.master_device"), Family::new(module, &properties));
        let _delay_and_base_volume = (fields.read_usec()?, fields.read::<Volume>()?);
        let _state_steps_and_card = (fields.read_u32()?, fields.read_u32()?, fields.read_u32()?);
        let ports = (0..fields.read_u32()?).map(|_| port(fields, version));
        let (ports, active) = (ports.collect::<Result<Vec<_>, _>>()?, words(fields)?);
        let port = ports.iter().find(|port| port.name == active);
        let is_private = port.is_some_and(|port| port.kind == Kind::Headphones);
        let kind = match (port, property(&properties, c"device.form_factor").as_deref()) {
            (Some(port), _) if port.is_unplugged => Kind::Unplugged,
            (_, Some("headphone" | "headset")) => Kind::Headphones,
            (Some(port), _) => port.kind,
            (None, Some(_)) => Kind::Card,
            (None, None) => Kind::Virtual,
        };
        let priority = property(&properties, c"priority.session").and_then(|it| it.parse().ok());
        for _ in 0..fields.read_u8()? {
            pass_over_format(fields)?;
        }
        Ok(Self {
            index,
            id,
            name,
            spec,
            channel_map,
            twin,
            master,
            is_private,
            is_muted,
            rank: (kind, priority.unwrap_or(0) / 100),
            role: Role::Other,
            family,
        })
    }
}

struct Port {
    name: Option<String>,
    kind: Kind,
    is_unplugged: bool,
}

fn port(fields: &mut TagStructReader, version: u16) -> Result<Port, ProtocolError> {
    let (name, _description, _priority) = (words(fields)?, words(fields)?, fields.read_u32()?);
    let available = (version >= 24).then(|| fields.read_u32()).transpose()?;
    let number = (version >= 34).then(|| words(fields).and_then(|_| fields.read_u32()));
    let number = number.transpose()?.unwrap_or_default();
    let says = |word| name.as_ref().is_some_and(|name| name.to_lowercase().contains(word));
    let kind = if PRIVATE_PORTS.contains(&number) || says("headphone") || says("headset") {
        Kind::Headphones
    } else if number == HDMI_PORT || says("hdmi") {
        Kind::Hdmi
    } else {
        Kind::Card
    };
    Ok(Port { name, kind, is_unplugged: available == Some(UNPLUGGED) })
}

impl TagStructRead for Recorder {
    fn read(fields: &mut TagStructReader, _: u16) -> Result<Self, ProtocolError> {
        let (index, module, device) = opening(fields)?;
        let _delays = (fields.read_usec()?, fields.read_usec()?);
        let (resampler, _driver) = (words(fields)?, words(fields)?);
        let (properties, is_paused) = (fields.read()?, fields.read_bool()?);
        fields.read::<ChannelVolume>()?;
        let _mute_and_volume_flags =
            (fields.read_bool()?, fields.read_bool()?, fields.read_bool()?);
        pass_over_format(fields)?;
        let is_meter = resampler.as_deref() == Some("peaks")
            || property(&properties, c"stream.monitor").as_deref() == Some("true");
        Ok(Self(Stream {
            is_active: !is_paused && !is_meter,
            ..stream(index, module, device, &properties)
        }))
    }
}

impl TagStructRead for Player {
    fn read(fields: &mut TagStructReader, _: u16) -> Result<Self, ProtocolError> {
        let ((index, module, device), _volume) =
            (opening(fields)?, fields.read::<ChannelVolume>()?);
        let _delays = (fields.read_usec()?, fields.read_usec()?);
        let _resampler_and_driver = (words(fields)?, words(fields)?);
        let (_is_muted, properties, is_paused) =
            (fields.read_bool()?, fields.read()?, fields.read_bool()?);
        let _volume_flags = (fields.read_bool()?, fields.read_bool()?);
        pass_over_format(fields)?;
        Ok(Self(Stream { is_active: !is_paused, ..stream(index, module, device, &properties) }))
    }
}

/// The indices of a stream, its module and its device.
fn opening(fields: &mut TagStructReader) -> Result<(u32, u32, u32), ProtocolError> {
    let (index, _name, module) = (fields.read_u32()?, words(fields)?, fields.read_u32()?);
    let (_client, device) = (fields.read_u32()?, fields.read_u32()?);
    let _shape = (fields.read::<SampleSpec>()?, fields.read::<ChannelMap>()?);
    Ok((index, module, device))
}

fn stream(index: u32, module: u32, device: u32, properties: &Props) -> Stream {
    let program = property(properties, c"application.name").unwrap_or("a program".into());
    let target = property(properties, c"target.object").or(property(properties, c"node.target"));
    Stream {
        index,
        device,
        program,
        target,
        family: Family::new(module, properties),
        ..Stream::default()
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
