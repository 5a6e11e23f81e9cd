//! The source that other programs can pick: a null sink that we play into, and its monitor remapped
//! as a microphone, because browsers hide plain monitors.

use std::ffi::{CStr, CString};

use anyhow::{Context, Result, bail};
use pulseaudio::protocol::{
    ClientInfoList, Command, LoadModuleParams, LookupReply, ModuleInfo, ModuleInfoList, Prop,
};

use super::connection::{Connection, text};
use super::play;
use super::streams::USUAL_BUFFER;
use crate::devices::device::{Connect, Device, Speaker, Stream};
use crate::devices::ports::Playback;

const SOURCE: &str = "tdc_live";
const SINK: &str = "tdc_live_feed";
/// The instance that owns the modules stays connected under this name. A crash frees it at once.
const OWNER: &CStr = c"tdc-live virtual microphone";
/// A property of the sink that names the real microphone, in hexadecimal to need no quoting.
const MICROPHONE: &str = "tdc_live.microphone=";
/// What call programs use.
const RATE: u32 = 48_000;

pub(super) fn is_ours(id: &str) -> bool {
    id == SOURCE || id.trim_end_matches(".monitor") == SINK
}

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
        let server = self.owner.insert(claim()?);
        remove(server)?;
        let sink = format!(
            "sink_name={SINK} rate={RATE} channels=1 channel_map=mono format=float32le norewinds=1 \
             sink_properties='device.description=tdc_live_feed {MICROPHONE}{}'",
            self.microphone
        );
        let source = format!(
            "source_name={SOURCE} master={SINK}.monitor channels=1 channel_map=mono source_properties=device.description={SOURCE}"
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
    let marks = [format!("sink_name={SINK}"), format!("source_name={SOURCE}")];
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
        play::open(SINK, buffer, connect)
    }
}

impl Drop for VirtualMic {
    fn drop(&mut self) {
        // If the server is gone, so are the modules. If it hangs, the next start clears them.
        let _ = self.owner.as_mut().map(remove);
    }
}
