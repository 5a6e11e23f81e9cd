//! A link between two PipeWire nodes, by the four messages of its protocol that this takes.
//!
//! The library offers these only as inline C. The link lasts as long as its connection.

use std::env;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::pod::{dictionary, integer, string, structure};
use crate::pulse::connection::PATIENCE;
use tdc_system::now;

/// The wait before a link is tried again. A node has no port of that name until the session manager has seen it.
const RETRY: Duration = Duration::from_millis(5);

/// An object's id, and the number of one of its methods or events.
type Kind = (u32, u32);
const HELLO: Kind = (0, 1);
const SYNC: Kind = (0, 2);
const CREATE_OBJECT: Kind = (0, 6);
const UPDATE_PROPERTIES: Kind = (1, 2);
const DONE: Kind = (0, 1);
const ERROR: Kind = (0, 3);
/// The first id after those of the core and the client.
const LINK_ID: u32 = 2;
/// Of the core's interface and the link's.
const VERSION: u32 = 3;

pub struct Link(UnixStream);

impl Link {
    /// Between the nodes of these names, both mono.
    pub fn new(from: &str, to: &str) -> Result<Self> {
        let end = now() + PATIENCE.as_secs_f64();
        loop {
            let socket = connect()?;
            match link(&socket, from, to) {
                Ok(()) => return Ok(socket.set_nonblocking(true).map(|()| Self(socket))?),
                Err(error) if now() > end => return Err(error),
                Err(_) => thread::sleep(RETRY),
            }
        }
    }

    /// It reports each change of its state, and those must not pile up in the server.
    pub fn drop_events(&mut self) {
        while self.0.read(&mut [0; 4_096]).is_ok_and(|count| count > 0) {}
    }
}

fn connect() -> Result<UnixStream> {
    let folder = env::var_os("PIPEWIRE_RUNTIME_DIR").map(PathBuf::from).or_else(dirs::runtime_dir);
    let name = env::var_os("PIPEWIRE_REMOTE").unwrap_or("pipewire-0".into());
    let path = folder.unwrap_or_default().join(name);
    let socket = UnixStream::connect(&path).with_context(|| {
        format!("its own socket is not at {}; set PIPEWIRE_REMOTE to it", path.display())
    })?;
    socket.set_read_timeout(Some(PATIENCE))?;
    Ok(socket)
}

fn link(mut socket: &UnixStream, from: &str, to: &str) -> Result<()> {
    let ends = dictionary(&[
        ("link.output.node", from),
        ("link.output.port", "output_MONO"),
        ("link.input.node", to),
        ("link.input.port", "input_MONO"),
    ]);
    let (factory, interface) = (string("link-factory"), string("PipeWire:Interface:Link"));
    let messages = [
        message(HELLO, &[integer(VERSION)]),
        message(UPDATE_PROPERTIES, &[dictionary(&[("application.name", "tdc-live")])]),
        message(CREATE_OBJECT, &[factory, interface, integer(VERSION), ends, integer(LINK_ID)]),
        message(SYNC, &[integer(0), integer(0)]),
    ];
    socket.write_all(&messages.concat())?;
    loop {
        let mut header = [[0; 4]; 4];
        socket.read_exact(header.as_flattened_mut())?;
        let [id, opcode_and_size, ..] = header.map(u32::from_ne_bytes);
        let mut body = vec![0; opcode_and_size as usize & 0xFF_FFFF];
        socket.read_exact(&mut body)?;
        match (id, opcode_and_size >> 24) {
            // Its first field is the id in our request. The server also sends it unasked, with another.
            DONE if body.get(8..24) == Some(&integer(0)) => return Ok(()),
            // Its text comes after the headers of the structure and its own, and three integers.
            ERROR => {
                let text = String::from_utf8_lossy(body.get(64..).unwrap_or_default());
                bail!("{}", text.trim_end_matches('\0'))
            }
            _ => {}
        }
    }
}

fn message((id, opcode): Kind, fields: &[Vec<u8>]) -> Vec<u8> {
    let body = structure(fields);
    let header = [id, opcode << 24 | body.len() as u32, 0, 0].map(u32::to_ne_bytes);
    [header.as_flattened(), &body].concat()
}
