//! What cpal does not ask of Windows: an endpoint's sessions, its mute, and the default for calls.

use std::path::Path;

use anyhow::{Context, Result};
use windows::Win32::Media::Audio::Endpoints::IAudioEndpointVolume;
use windows::Win32::Media::Audio::{
    AudioSessionStateActive, IAudioSessionControl2, IAudioSessionManager2, IMMDeviceEnumerator,
    MMDeviceEnumerator, eCapture, eCommunications, eRender,
};
use windows::Win32::System::Com::{
    CLSCTX_ALL, COINIT_APARTMENTTHREADED, CoCreateInstance, CoInitializeEx, CoTaskMemFree,
};
use windows::Win32::System::Threading::{
    OpenProcess, PROCESS_NAME_WIN32, PROCESS_QUERY_LIMITED_INFORMATION, QueryFullProcessImageNameW,
};
use windows::core::{HSTRING, Interface, Owned, PWSTR};

use crate::entry::Direction;

/// What cpal puts before an endpoint's id.
const HOST: &str = "wasapi:";

fn enumerator() -> Result<IMMDeviceEnumerator> {
    // SAFETY: neither call takes a pointer. COM is started once for each thread, as cpal starts it.
    thread_local!(static COM: () = _ = unsafe { CoInitializeEx(None, COINIT_APARTMENTTHREADED) });
    COM.with(|()| Ok(unsafe { CoCreateInstance(&MMDeviceEnumerator, None, CLSCTX_ALL) }?))
}

fn activate<T: Interface>(id: &str) -> Result<T> {
    let id = HSTRING::from(id.strip_prefix(HOST).context("it is no endpoint")?);
    // SAFETY: the string outlives the call.
    Ok(unsafe { enumerator()?.GetDevice(&id)?.Activate(CLSCTX_ALL, None) }?)
}

pub fn default_for_calls(direction: Direction) -> Option<String> {
    let flow = if direction == Direction::Input { eCapture } else { eRender };
    // SAFETY: `GetId` gives a terminated string of ours, which is copied before it is freed.
    unsafe {
        let endpoint = enumerator().ok()?.GetDefaultAudioEndpoint(flow, eCommunications).ok()?;
        let id = endpoint.GetId().ok()?;
        let text = id.to_string();
        CoTaskMemFree(Some(id.0.cast()));
        Some(format!("{HOST}{}", text.ok()?))
    }
}

pub fn users(id: &str) -> Option<Vec<String>> {
    // A manager lists only the sessions that it knew of, so each look takes a new one.
    let (manager, mut names) = (activate::<IAudioSessionManager2>(id).ok()?, Vec::new());
    // SAFETY: these are calls on live interfaces, and none takes a pointer.
    unsafe {
        let sessions = manager.GetSessionEnumerator().ok()?;
        for index in 0..sessions.GetCount().ok()? {
            let session: IAudioSessionControl2 = sessions.GetSession(index).ok()?.cast().ok()?;
            let process = session.GetProcessId().unwrap_or(0);
            if session.GetState().ok()? == AudioSessionStateActive && process != std::process::id()
            {
                names.push(program(process).unwrap_or("a program".into()));
            }
        }
    }
    Some(names)
}

fn program(process: u32) -> Option<String> {
    let mut path = [0; 1024];
    let mut len = path.len() as u32;
    // SAFETY: the handle is ours to close, and `len` is the length of the buffer.
    unsafe {
        let handle =
            Owned::new(OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, false, process).ok()?);
        QueryFullProcessImageNameW(*handle, PROCESS_NAME_WIN32, PWSTR(path.as_mut_ptr()), &mut len)
            .ok()?;
    }
    let path = String::from_utf16_lossy(&path[..len as usize]);
    Some(Path::new(&path).file_stem()?.to_string_lossy().into())
}

pub fn mute(id: &str, is_on: Option<bool>) -> Result<Option<bool>> {
    let volume: IAudioEndpointVolume = activate(id)?;
    // SAFETY: the event's context may be null.
    unsafe {
        is_on.map(|is_on| volume.SetMute(is_on, std::ptr::null())).transpose()?;
        Ok(Some(volume.GetMute()?.as_bool()))
    }
}
