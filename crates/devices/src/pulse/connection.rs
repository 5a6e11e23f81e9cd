//! A connection to the sound server, for one question at a time.

use std::ffi::CStr;
use std::io::{BufReader, Read};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use anyhow::{Context, Result};
use pulseaudio::protocol::{
    self, AuthParams, AuthReply, Command, CommandTag, DESCRIPTOR_SIZE, Prop, Props, ProtocolError,
    ServerInfo, SetClientNameReply, TagStructRead, TagStructReader,
};

use super::address;

/// A server that takes longer to answer is as good as gone.
pub const PATIENCE: Duration = Duration::from_secs(2);
/// The channel of packets that hold a command, and not audio.
pub const CONTROL: u32 = u32::MAX;

pub struct Connection {
    pub socket: BufReader<UnixStream>,
    pub version: u16,
    pub client: u32,
}

impl Connection {
    pub fn open() -> Result<Self> {
        Self::named(c"tdc-live")
    }

    pub fn named(name: &CStr) -> Result<Self> {
        let socket =
            address::connect(PATIENCE).context("no PulseAudio or PipeWire server is running")?;
        // This sends our user's id with the greeting, which a server of the same user accepts.
        let _ = rustix::net::sockopt::set_socket_passcred(&socket, true);
        socket.set_read_timeout(Some(PATIENCE))?;
        socket.set_write_timeout(Some(PATIENCE))?;
        let mut this = Self {
            socket: BufReader::with_capacity(1 << 15, socket),
            version: protocol::MAX_VERSION,
            client: 0,
        };

        let greeting = AuthParams {
            version: this.version,
            supports_shm: false,
            supports_memfd: false,
            cookie: address::cookie(),
        };
        this.version = this.version.min(this.ask::<AuthReply>(&Command::Auth(greeting))?.version);
        let mut properties = Props::new();
        properties.set(Prop::ApplicationName, name);
        properties.set(
            Prop::ApplicationProcessId,
            std::ffi::CString::new(std::process::id().to_string())?,
        );
        this.client =
            this.ask::<SetClientNameReply>(&Command::SetClientName(properties))?.client_id;
        Ok(this)
    }

    pub fn is_pipewire(&mut self) -> Result<bool> {
        let about: ServerInfo = self.ask(&Command::GetServerInfo)?;
        Ok(about.server_name.is_some_and(|name| text(&name).contains("PipeWire")))
    }

    /// Whether a packet has come, or begun to.
    pub fn has_input(&self) -> bool {
        !self.socket.buffer().is_empty()
            || rustix::io::ioctl_fionread(self.socket.get_ref()).is_ok_and(|count| count > 0)
    }

    pub fn ask<T: TagStructRead>(&mut self, command: &Command) -> Result<T> {
        self.exchange(command, |mut packet, version| {
            let mut body = &packet[DESCRIPTOR_SIZE..];
            let mut fields = TagStructReader::new(&mut body, version);
            let (tag, _sequence) = (fields.read_u32()?, fields.read_u32()?);
            if tag != CommandTag::Reply as u32 {
                // This gives the error that it is.
                protocol::read_ack_message(&mut packet)?;
            }
            fields.read()
        })
    }

    /// For a command whose answer is only that it was done.
    pub fn tell(&mut self, command: &Command) -> Result<()> {
        self.exchange(command, |mut packet, _| protocol::read_ack_message(&mut packet).map(drop))
    }

    /// Its channel and all its bytes, so that fields of a newer server cannot put the stream out of step.
    pub fn next_packet(&mut self) -> Result<(u32, Vec<u8>)> {
        let mut packet = vec![0; DESCRIPTOR_SIZE];
        self.socket.read_exact(&mut packet).context("the sound server does not answer")?;
        let descriptor = protocol::read_descriptor(&mut &packet[..])?;
        (&mut self.socket).take(descriptor.length.into()).read_to_end(&mut packet)?;
        Ok((descriptor.channel, packet))
    }

    fn exchange<T>(
        &mut self,
        command: &Command,
        parse: impl Fn(&[u8], u16) -> Result<T, ProtocolError>,
    ) -> Result<T> {
        protocol::write_command_message(self.socket.get_mut(), 0, command, self.version)?;
        loop {
            let (channel, packet) = self.next_packet()?;
            match (channel == CONTROL).then(|| parse(&packet, self.version)) {
                None | Some(Err(ProtocolError::UnexpectedCommand(_))) => {}
                Some(answer) => return Ok(answer?),
            }
        }
    }
}

pub fn text(string: &CStr) -> String {
    string.to_string_lossy().into_owned()
}
