//! Named pipes that only their user can open. An empty file in the user's folder stands for each.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::windows::ffi::OsStrExt;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::path::{Path, PathBuf};
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result};
use windows_sys::Win32::Foundation::*;
use windows_sys::Win32::Security::Authorization::*;
use windows_sys::Win32::Security::*;
use windows_sys::Win32::Storage::FileSystem::*;
use windows_sys::Win32::System::Pipes::*;
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcessToken};

/// It holds any answer, so that writing one never waits.
const BUFFER_LEN: u32 = 1 << 16;

pub fn folder() -> Result<PathBuf> {
    let path = dirs::data_local_dir().context("there is no AppData folder")?.join("tdc-live");
    fs::create_dir_all(&path).with_context(|| format!("cannot create {}", path.display()))?;
    Ok(path)
}

pub fn connect(path: &Path) -> io::Result<File> {
    let (name, mut options) = (pipe_name(path)?, File::options());
    // Whoever is at the other end cannot then act as this user.
    options.read(true).write(true).security_qos_flags(SECURITY_IDENTIFICATION);
    loop {
        match options.open(&name) {
            Err(error) if is(&error, ERROR_PIPE_BUSY) => {
                std::thread::sleep(Duration::from_millis(5))
            }
            other => return other,
        }
    }
}

pub struct Listener {
    name: String,
    /// The instance of the pipe that the next client gets. Without one, the name would be free.
    next: Mutex<File>,
}

impl Listener {
    pub fn bind(path: &Path) -> io::Result<Self> {
        let name = pipe_name(path)?;
        let next = Mutex::new(instance(&name, FILE_FLAG_FIRST_PIPE_INSTANCE)?);
        File::create(path)?;
        Ok(Self { name, next })
    }

    pub fn accept(&self) -> io::Result<Caller> {
        let mut next = self.next.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the handle is open. If the call fails, a client has come already, or come and gone.
        unsafe { ConnectNamedPipe(next.as_raw_handle(), null_mut()) };
        Ok(Caller(std::mem::replace(&mut next, instance(&self.name, 0)?)))
    }
}

/// A client's stream, as the server has it. Reading it never waits.
pub struct Caller(File);

impl Read for Caller {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut waiting = 0;
        // SAFETY: the handle is open, and only the count is asked for.
        check(unsafe {
            PeekNamedPipe(
                self.0.as_raw_handle(),
                null_mut(),
                0,
                null_mut(),
                &mut waiting,
                null_mut(),
            )
        })?;
        if waiting == 0 { Err(ErrorKind::WouldBlock.into()) } else { self.0.read(buffer) }
    }
}

impl Write for Caller {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn pipe_name(path: &Path) -> io::Result<String> {
    Ok(format!(r"\\.\pipe\tdc-live-{}-{}", user()?, path.file_stem().unwrap_or_default().display()))
}

fn instance(name: &str, flags: u32) -> io::Result<File> {
    let wide = |text: &str| OsStr::new(text).encode_wide().chain([0]).collect::<Vec<u16>>();
    let (name, rule) = (wide(name), wide(&format!("D:P(A;;GA;;;{})", user()?)));
    let mut access = SECURITY_ATTRIBUTES {
        nLength: size_of::<SECURITY_ATTRIBUTES>() as u32,
        ..Default::default()
    };
    // SAFETY: the texts end in zero, the descriptor is freed once and after its use, and a valid
    // handle is new and ours.
    unsafe {
        let descriptor = &mut access.lpSecurityDescriptor;
        check(ConvertStringSecurityDescriptorToSecurityDescriptorW(
            rule.as_ptr(),
            SDDL_REVISION_1,
            descriptor,
            null_mut(),
        ))?;
        let (mode, most) = (PIPE_TYPE_BYTE | PIPE_REJECT_REMOTE_CLIENTS, PIPE_UNLIMITED_INSTANCES);
        let pipe = CreateNamedPipeW(
            name.as_ptr(),
            PIPE_ACCESS_DUPLEX | flags,
            mode,
            most,
            BUFFER_LEN,
            BUFFER_LEN,
            0,
            &access,
        );
        let made = check((pipe != INVALID_HANDLE_VALUE).into());
        LocalFree(access.lpSecurityDescriptor);
        made.map(|()| File::from_raw_handle(pipe))
    }
}

/// This user's security identifier, such as `S-1-5-21-…`.
fn user() -> io::Result<String> {
    let (mut token, mut text, mut room, mut len) = (null_mut(), null_mut(), [0_u64; 32], 0);
    // SAFETY: `room` is aligned for a TOKEN_USER and as long as is said. The text that Windows
    // allocates ends in zero, and is freed after it is copied.
    unsafe {
        check(OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &mut token))?;
        let _closed_at_the_end = OwnedHandle::from_raw_handle(token);
        check(GetTokenInformation(
            token,
            TokenUser,
            room.as_mut_ptr().cast(),
            size_of_val(&room) as u32,
            &mut len,
        ))?;
        check(ConvertSidToStringSidA((*room.as_ptr().cast::<TOKEN_USER>()).User.Sid, &mut text))?;
        let user = std::ffi::CStr::from_ptr(text.cast()).to_string_lossy().into_owned();
        LocalFree(text.cast());
        Ok(user)
    }
}

fn check(succeeded: i32) -> io::Result<()> {
    if succeeded == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

fn is(error: &io::Error, code: u32) -> bool {
    error.raw_os_error() == Some(code as i32)
}
