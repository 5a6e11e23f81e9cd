//! The source that other programs can pick: a null sink that we play into, and its monitor remapped
//! as a microphone, because browsers hide plain monitors.
//!
//! The sink shows among the outputs. PipeWire can keep one out of its lists, but then never answers
//! a PulseAudio client that asks to play into it.

use std::ffi::{CStr, CString};

use anyhow::{Context, Result, bail};
use crossbeam_channel::Receiver;
use pulseaudio::protocol::{
    ClientInfoList, Command, LoadModuleParams, LookupReply, ModuleInfo, ModuleInfoList, Prop,
    ServerInfo,
};

use super::connection::{Connection, text};
use super::play;
use super::snapshot::{FEED, SOURCE};
use super::streams::USUAL_BUFFER;
use super::watcher;
use crate::device::{Connect, Device, Review, Speaker, Stream};
use crate::ports::Playback;

/// As menus show them.
const NAME: &str = "Clean microphone (tdc-live)";
const FEED_NAME: &str = "Not a speaker (feeds tdc-live)";
/// The instance that owns the modules stays connected under this name. A crash frees it at once.
const OWNER: &CStr = c"tdc-live virtual microphone";
/// A property of the sink that names the real microphone, in hexadecimal to need no quoting.
const MICROPHONE: &str = "tdc_live.microphone=";
/// What call programs use.
const RATE: u32 = 48_000;

/// The microphone behind a virtual one that is running, or that a crash has left.
pub(super) fn last_microphone(server: &mut Connection) -> Option<String> {
    let arguments = our_modules(server).ok()?.into_iter().filter_map(|module| module.argument);
    let digits: Vec<u8> = arguments.into_iter().find_map(|all| {
        Some(
            text(&all)
                .split_once(MICROPHONE)?
                .1
                .bytes()
                .take_while(u8::is_ascii_hexdigit)
                .collect(),
        )
    })?;
    let bytes =
        digits.chunks(2).map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok());
    String::from_utf8(bytes.collect::<Option<_>>()?).ok()
}

/// Adds the source, to be fed from the input with this id. Dropping the result removes it.
pub fn virtual_microphone(microphone: &str) -> Result<Speaker> {
    let mut device = VirtualMic {
        owner: None,
        microphone: microphone.bytes().map(|byte| format!("{byte:02x}")).collect(),
    };
    device.install().context("cannot add the virtual microphone")?;
    Ok(Box::new(device))
}

struct VirtualMic {
    owner: Option<Connection>,
    microphone: String,
}

impl VirtualMic {
    /// Makes sure of the claim and of both modules, which a restart of the server takes away.
    fn install(&mut self) -> Result<()> {
        let count = self
            .owner
            .as_mut()
            .and_then(|server| our_modules(server).ok())
            .map(|modules| modules.len());
        if count == Some(2) {
            return Ok(());
        }
        self.owner = None;
        self.owner = Some(claim()?);
        self.load()
    }

    fn load(&mut self) -> Result<()> {
        let server = self.owner.as_mut().context("the sound server has gone")?;
        remove(server)?;
        let about: ServerInfo = server.ask(&Command::GetServerInfo)?;
        let is_pipewire = about.server_name.is_some_and(|name| text(&name).contains("PipeWire"));
        // PulseAudio needs this for a short delay. PipeWire refuses an argument that it has no use for.
        let argument = if is_pipewire { "" } else { "norewinds=1" };
        // PulseAudio refuses a property with no value.
        let microphone = if self.microphone.is_empty() {
            String::new()
        } else {
            format!("{MICROPHONE}{}", self.microphone)
        };
        let sink = format!(
            "sink_name={FEED} rate={RATE} channels=1 channel_map=mono format=float32le {argument} \
             sink_properties='device.description=\"{FEED_NAME}\" priority.session=0 {microphone}'"
        );
        let source = format!(
            "source_name={SOURCE} master={FEED}.monitor channels=1 channel_map=mono \
             source_properties='device.description=\"{NAME}\"'"
        );
        for (name, arguments) in [(c"module-null-sink", sink), (c"module-remap-source", source)] {
            let module =
                LoadModuleParams { name: name.into(), arguments: Some(CString::new(arguments)?) };
            server
                .ask::<LookupReply>(&Command::LoadModule(module))
                .with_context(|| format!("the sound server refused to load {}", text(name)))?;
        }
        Ok(())
    }
}

/// Of two instances that start together, the one that the server met first wins.
fn claim() -> Result<Connection> {
    let mut server = Connection::named(OWNER)?;
    let clients: ClientInfoList = server.ask(&Command::GetClientInfoList)?;
    if let Some(first) =
        clients.iter().find(|client| *client.name == *OWNER && client.index < server.client)
    {
        let process = first
            .props
            .get(Prop::ApplicationProcessId)
            .and_then(|id| CStr::from_bytes_until_nul(id).ok());
        bail!(
            "another tdc-live (process {}) is already running and provides {SOURCE}; use that one, or stop it first",
            process.map_or("unknown".into(), text)
        );
    }
    Ok(server)
}

fn our_modules(server: &mut Connection) -> Result<Vec<ModuleInfo>> {
    let marks = [format!("sink_name={FEED}"), format!("source_name={SOURCE}")];
    let is_ours = |module: &ModuleInfo| {
        module.argument.as_deref().map(text).is_some_and(|all| {
            all.split_whitespace().any(|word| marks.iter().any(|mark| mark == word))
        })
    };
    Ok(server
        .ask::<ModuleInfoList>(&Command::GetModuleInfoList)?
        .into_iter()
        .filter(is_ours)
        .collect())
}

fn remove(server: &mut Connection) -> Result<()> {
    for module in our_modules(server)?.iter().rev() {
        // One may have gone with the other already.
        let _ = server.tell(&Command::UnloadModule(module.index));
    }
    Ok(())
}

impl Device<Playback> for VirtualMic {
    fn id(&self) -> String {
        SOURCE.into()
    }

    fn name(&self) -> String {
        format!("virtual microphone \"{SOURCE}\"")
    }

    fn rate(&self) -> u32 {
        RATE
    }

    fn usual_buffer(&self) -> f64 {
        USUAL_BUFFER
    }

    fn open(&mut self, buffer: f64, connect: Connect<Playback>) -> Result<Box<dyn Stream>> {
        self.install()?;
        play::open(Connection::open()?, FEED, RATE, buffer, connect)
    }

    fn changes(&self) -> Option<Receiver<()>> {
        Some(watcher::changes())
    }

    /// Asleep it has no stream whose end would tell that the server has lost it.
    fn review(&mut self) -> Review {
        if watcher::latest().is_some_and(|now| now.source(SOURCE).is_none()) {
            let _ = self.install();
        }
        Review::Unchanged
    }

    fn is_audible(&self) -> bool {
        false
    }

    fn listeners(&self) -> Option<usize> {
        Some(watcher::latest().map_or(0, |now| now.listeners()))
    }
}

impl Drop for VirtualMic {
    fn drop(&mut self) {
        // If the server is gone, so are the modules. If it hangs, the next start clears them.
        let _ = self.owner.as_mut().map(remove);
    }
}
