//! Keeps the virtual microphone's feed to ourselves, and open.
//!
//! To the server the feed is an output like any other. It may become the default, and its volume
//! and that of our stream can be changed and are remembered.

use std::ffi::CString;

use anyhow::{Context, Result};
use pulseaudio::protocol::{
    ChannelVolume, Command, MoveStreamParams, SetDeviceMuteParams, SetDeviceVolumeParams,
    SetStreamMuteParams, SetStreamVolumeParams,
};

use super::connection::Connection;
use super::modules;
use super::snapshot::{FEED, NOWHERE, Node, Snapshot, Stream};

#[derive(Default)]
pub struct FeedGuard {
    /// The last default output that was not the feed.
    last_default: String,
}

impl FeedGuard {
    /// An order may fail because `now` is already out of date. The next snapshot then mends that.
    pub fn restore(&mut self, now: &Snapshot, server: &mut Connection) -> Result<()> {
        let feed = now.sink(FEED).context("it is absent")?;
        let others = || now.sinks.iter().filter(|sink| sink.id != FEED);
        let default = now.default_sink.as_deref().unwrap_or_default();
        let named = [default, &self.last_default]
            .into_iter()
            .find_map(|id| others().find(|it| it.id == id));
        let refuge = named.or(others().next()).map_or(NOWHERE, |sink| &sink.id).to_owned();
        if refuge != NOWHERE {
            self.last_default.clone_from(&refuge);
        } else if modules::find(server, &[NOWHERE])?.is_empty() {
            let properties = "device.description=\"No speaker (tdc-live)\" priority.session=1";
            modules::load_sink(server, NOWHERE, &["front-left", "front-right"], properties)?;
        }
        let device_name = Some(CString::new(&*refuge)?);
        for stream in now.players.iter().filter(|stream| stream.device == feed.index) {
            if stream.is_ours {
                open_stream(server, stream)?;
                continue;
            }
            log::info!("moving another program's stream from {FEED} to {refuge}");
            let order = MoveStreamParams {
                index: Some(stream.index),
                device_index: None,
                device_name: device_name.clone(),
            };
            if server.tell(&Command::MoveSinkInput(order)).is_err() {
                server.tell(&Command::KillSinkInput(stream.index))?;
            }
        }
        if default == FEED {
            log::info!("{FEED} was made the default output; going back to {refuge}");
            server.tell(&Command::SetDefaultSink(CString::new(&*refuge)?))?;
        }
        if refuge != NOWHERE && now.has_nowhere {
            modules::unload(server, &[NOWHERE])?;
        }
        open_sink(server, feed)
    }
}

fn open_stream(server: &mut Connection, stream: &Stream) -> Result<()> {
    if stream.is_turned_down {
        let (index, volume) = (stream.index, ChannelVolume::norm(1));
        server.tell(&Command::SetSinkInputMute(SetStreamMuteParams { index, mute: false }))?;
        server.tell(&Command::SetSinkInputVolume(SetStreamVolumeParams { index, volume }))?;
    }
    Ok(())
}

fn open_sink(server: &mut Connection, sink: &Node) -> Result<()> {
    let (device_index, volume) = (Some(sink.index), ChannelVolume::norm(sink.spec.channels));
    if sink.is_muted {
        server.tell(&Command::SetSinkMute(SetDeviceMuteParams {
            device_index,
            device_name: None,
            mute: false,
        }))?;
    }
    if !sink.is_at_full_volume {
        server.tell(&Command::SetSinkVolume(SetDeviceVolumeParams {
            device_index,
            device_name: None,
            volume,
        }))?;
    }
    Ok(())
}
