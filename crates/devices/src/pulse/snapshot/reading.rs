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
    pub is_at_full_volume: bool,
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
    /// Whether it is this process's.
    pub is_ours: bool,
    pub is_turned_down: bool,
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
        let (module, volume, is_muted, _twins_index) = (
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
            is_at_full_volume: is_full(&volume),
            role: Role::Other,
            family,
        })
    }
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
        let ((index, module, device), volume) = (opening(fields)?, fields.read()?);
        let _delays = (fields.read_usec()?, fields.read_usec()?);
        let _resampler_and_driver = (words(fields)?, words(fields)?);
        let (is_muted, properties, is_paused) =
            (fields.read_bool()?, fields.read()?, fields.read_bool()?);
        let _volume_flags = (fields.read_bool()?, fields.read_bool()?);
        pass_over_format(fields)?;
        let is_turned_down = is_muted || !is_full(&volume);
        Ok(Self(Stream {
            is_active: !is_paused,
            is_turned_down,
            ..stream(index, module, device, &properties)
        }))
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
    let is_ours =
        property(properties, c"application.process.id") == Some(std::process::id().to_string());
    Stream { index, device, is_ours, family: Family::new(module, properties), ..Stream::default() }
}

fn is_full(volume: &ChannelVolume) -> bool {
    volume.channels().iter().all(|channel| channel.as_u32() == Volume::NORM.as_u32())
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
