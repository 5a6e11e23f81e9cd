//! The server's module behind a virtual device, and the claim to be its only user.
//!
//! A module outlives the program that loaded it. So a crash leaves the device, silent, with its
//! streams in place, and the next start adopts it.

use std::ffi::{CStr, CString};

use anyhow::{Context, Result};
use pulseaudio::protocol::{
    ClientInfo, ClientInfoList, Command, LoadModuleParams, LookupReply, ModuleInfoList, Prop,
};

use super::connection::{Connection, text};
use crate::device::Taken;

/// What call programs use.
pub const RATE: u32 = 48_000;

pub struct Module {
    pub index: u32,
    pub arguments: String,
}

impl Module {
    /// The one that provides the device with this id.
    pub fn find(server: &mut Connection, id: &str) -> Result<Option<Self>> {
        let names_it = |word: &str| {
            word.strip_prefix("sink_name=").or(word.strip_prefix("source_name=")) == Some(id)
        };
        let all: ModuleInfoList = server.ask(&Command::GetModuleInfoList)?;
        let mut all = all
            .into_iter()
            .filter_map(|it| Some(Self { index: it.index, arguments: text(&it.argument?) }));
        Ok(all.find(|module| module.arguments.split_whitespace().any(names_it)))
    }

    pub fn load(server: &mut Connection, name: &CStr, arguments: String) -> Result<Self> {
        log::debug!("loading {} {arguments}", text(name));
        let module =
            LoadModuleParams { name: name.into(), arguments: Some(CString::new(&*arguments)?) };
        let loaded = server.ask::<LookupReply>(&Command::LoadModule(module));
        let loaded =
            loaded.with_context(|| format!("the sound server refused to load {}", text(name)))?;
        Ok(Self { index: loaded.0, arguments })
    }

    pub fn unload(&self, server: &mut Connection) -> Result<()> {
        server.tell(&Command::UnloadModule(self.index))
    }

    /// What the user can type to the same end.
    pub fn how_to_unload(&self) -> String {
        format!("pactl unload-module {}", self.index)
    }
}

/// A module, with the connection whose name claims it. A crash frees the claim at once.
pub struct Claimed {
    pub server: Connection,
    pub module: Module,
}

impl Claimed {
    /// It is not after a restart of the server, or once the user has unloaded it.
    pub fn is_loaded(&mut self, id: &str) -> bool {
        Module::find(&mut self.server, id).is_ok_and(|module| module.is_some())
    }
}

/// Of two instances that start together, the one that the server met first wins.
pub fn claim(name: &CStr, id: &str) -> Result<Connection> {
    let mut server = Connection::named(name)?;
    if let Some(first) = claimant(&mut server, name)?.filter(|it| it.index != server.client) {
        let process = first
            .props
            .get(Prop::ApplicationProcessId)
            .and_then(|id| CStr::from_bytes_until_nul(id).ok());
        return Err(Taken { id: id.into(), process: process.map_or("unknown".into(), text) }.into());
    }
    Ok(server)
}

pub fn claimant(server: &mut Connection, name: &CStr) -> Result<Option<ClientInfo>> {
    let clients: ClientInfoList = server.ask(&Command::GetClientInfoList)?;
    Ok(clients.into_iter().filter(|it| *it.name == *name).min_by_key(|it| it.index))
}
