//! The server's modules that make up one virtual device, and the claim to be their only owner.

use std::ffi::{CStr, CString};

use anyhow::{Context, Result, bail};
use pulseaudio::protocol::{
    ClientInfoList, Command, LoadModuleParams, LookupReply, ModuleInfo, ModuleInfoList, Prop,
    ServerInfo,
};

use super::connection::{Connection, text};

/// What call programs use.
pub const RATE: u32 = 48_000;

/// Dropping it unloads them.
pub struct Modules {
    /// The owner stays connected under this name. A crash frees it at once.
    claim: &'static CStr,
    /// The names of their devices, with the one that users know last.
    names: &'static [&'static str],
    owner: Option<Connection>,
}

impl Modules {
    pub fn new(claim: &'static CStr, names: &'static [&'static str]) -> Self {
        Self { claim, names, owner: None }
    }

    pub fn server(&mut self) -> Result<&mut Connection> {
        self.owner.as_mut().context("the sound server has gone")
    }

    /// Makes sure of the claim and of the `needed` devices, which a restart of the server takes away.
    pub fn install(
        &mut self,
        needed: &[&str],
        load: impl FnOnce(&mut Connection) -> Result<()>,
    ) -> Result<()> {
        if self
            .server()
            .and_then(|server| find(server, needed))
            .is_ok_and(|it| it.len() == needed.len())
        {
            return Ok(());
        }
        self.owner = None;
        let server = self.owner.insert(claim(self.claim, self.names[self.names.len() - 1])?);
        unload(server, self.names)?;
        load(server)
    }
}

impl Drop for Modules {
    fn drop(&mut self) {
        // If the server is gone, so are the modules. If it hangs, the next start clears them.
        let _ = self.owner.as_mut().map(|server| unload(server, self.names));
    }
}

/// Of two instances that start together, the one that the server met first wins.
fn claim(name: &CStr, device: &str) -> Result<Connection> {
    let mut server = Connection::named(name)?;
    let clients: ClientInfoList = server.ask(&Command::GetClientInfoList)?;
    if let Some(first) = clients.iter().find(|it| *it.name == *name && it.index < server.client) {
        let process = first
            .props
            .get(Prop::ApplicationProcessId)
            .and_then(|id| CStr::from_bytes_until_nul(id).ok());
        bail!(
            "another tdc-live (process {}) is already running and provides {device}; use that one, or stop it first",
            process.map_or("unknown".into(), text)
        );
    }
    Ok(server)
}

pub fn load(server: &mut Connection, name: &CStr, arguments: String) -> Result<()> {
    log::debug!("loading {} {arguments}", text(name));
    let module = LoadModuleParams { name: name.into(), arguments: Some(CString::new(arguments)?) };
    let loaded = server.ask::<LookupReply>(&Command::LoadModule(module));
    loaded.map(drop).with_context(|| format!("the sound server refused to load {}", text(name)))
}

/// `channels` are positions such as `front-left`.
pub fn load_sink(
    server: &mut Connection,
    id: &str,
    channels: &[&str],
    properties: &str,
) -> Result<()> {
    let about: ServerInfo = server.ask(&Command::GetServerInfo)?;
    let is_pipewire = about.server_name.is_some_and(|name| text(&name).contains("PipeWire"));
    // PulseAudio needs this for a short delay. PipeWire refuses an argument that it has no use for.
    let argument = if is_pipewire { "" } else { "norewinds=1" };
    let (count, map) = (channels.len(), channels.join(","));
    let arguments = format!(
        "sink_name={id} rate={RATE} channels={count} channel_map={map} format=float32le {argument} \
         sink_properties='{properties}'"
    );
    load(server, c"module-null-sink", arguments)
}

/// The modules of the devices with these names.
pub fn find(server: &mut Connection, names: &[&str]) -> Result<Vec<ModuleInfo>> {
    let is_mark = |word: &str| {
        let name = word.strip_prefix("sink_name=").or(word.strip_prefix("source_name="));
        name.is_some_and(|name| names.contains(&name))
    };
    let is_wanted = |module: &ModuleInfo| {
        module.argument.as_deref().map(text).is_some_and(|all| all.split_whitespace().any(is_mark))
    };
    let all: ModuleInfoList = server.ask(&Command::GetModuleInfoList)?;
    Ok(all.into_iter().filter(is_wanted).collect())
}

pub fn unload(server: &mut Connection, names: &[&str]) -> Result<()> {
    let mut modules = find(server, names)?;
    // In the order of `names`, so that no stream is ever moved onto one that has yet to go.
    let mentions = |module: &ModuleInfo, name| {
        module.argument.as_deref().is_some_and(|it| text(it).contains(&format!("_name={name} ")))
    };
    modules.sort_by_key(|module| names.iter().rev().position(|name| mentions(module, name)));
    for module in modules {
        // One may have gone with another already.
        let _ = server.tell(&Command::UnloadModule(module.index));
    }
    Ok(())
}
