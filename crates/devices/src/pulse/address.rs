//! Where the server is, by libpulse's rules: `PULSE_SERVER`, then client.conf, then the usual places.

use std::env;
use std::fs;
use std::net::{TcpStream, ToSocketAddrs};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

const SYSTEM_SOCKET: &str = "/var/run/pulse/native";
const PORT: u16 = 4713;

pub fn connect(patience: Duration) -> Option<UnixStream> {
    // A server that is named is the only one tried.
    let Some(named) = variable("PULSE_SERVER").or_else(|| setting("default-server")) else {
        let own = variable("PULSE_RUNTIME_PATH")
            .map(|folder| format!("{folder}/native"))
            .or_else(|| Some(format!("{}/pulse/native", variable("XDG_RUNTIME_DIR")?)));
        return own
            .into_iter()
            .chain([SYSTEM_SOCKET.into()])
            .find_map(|path| UnixStream::connect(path).ok());
    };
    named.split_whitespace().filter_map(on_this_machine).find_map(|server| {
        match server.strip_prefix("unix:").or(server.starts_with('/').then_some(server)) {
            Some(path) => UnixStream::connect(path).ok(),
            None => over_tcp(server, patience),
        }
    })
}

/// A server of the same user needs no cookie, but wants one of the right length.
pub fn cookie() -> Vec<u8> {
    let named = variable("PULSE_COOKIE").or_else(|| setting("cookie-file")).map(PathBuf::from);
    let own = dirs::config_dir().unwrap_or_default().join("pulse");
    let paths = named.map(|path| own.join(path)).into_iter().chain([own.join("cookie")]);
    let mut cookies =
        paths.chain(pulseaudio::cookie_path_from_env()).filter_map(|path| fs::read(path).ok());
    cookies.find(|cookie| cookie.len() == 256).unwrap_or_else(|| vec![0; 256])
}

/// `{id}address` holds only on the machine with that id or name.
fn on_this_machine(server: &str) -> Option<&str> {
    let Some(rest) = server.strip_prefix('{') else { return Some(server) };
    let (machine, address) = rest.split_once('}')?;
    let is_in = |file| fs::read_to_string(file).is_ok_and(|id| id.trim() == machine);
    ["/etc/machine-id", "/var/lib/dbus/machine-id", "/proc/sys/kernel/hostname"]
        .into_iter()
        .any(is_in)
        .then_some(address)
}

fn over_tcp(server: &str, patience: Duration) -> Option<UnixStream> {
    let host =
        ["tcp:", "tcp4:", "tcp6:"].iter().find_map(|it| server.strip_prefix(it)).unwrap_or(server);
    let bare = host.trim_matches(['[', ']']);
    let mut addresses = host.to_socket_addrs().or_else(|_| (bare, PORT).to_socket_addrs()).ok()?;
    let stream =
        addresses.find_map(|address| TcpStream::connect_timeout(&address, patience).ok())?;
    stream.set_nodelay(true).ok()?;
    // From here on only calls that any stream socket takes are made on it.
    Some(OwnedFd::from(stream).into())
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

/// From the first client.conf that exists, and then the files in its `.d` folder. The last word counts.
fn setting(key: &str) -> Option<String> {
    let usual = [
        dirs::home_dir().map(|home| home.join(".pulse")),
        dirs::home_dir().map(|home| home.join(".config/pulse")),
        dirs::config_dir().map(|folder| folder.join("pulse")),
        Some("/etc/pulse".into()),
    ];
    let usual = usual.into_iter().flatten().map(|folder| folder.join("client.conf"));
    let main = variable("PULSE_CLIENTCONFIG")
        .map(PathBuf::from)
        .into_iter()
        .chain(usual)
        .find(|path| path.exists())?;
    let folder = fs::read_dir(main.with_added_extension("d")).into_iter().flatten().flatten();
    let mut extras: Vec<PathBuf> = folder.map(|entry| entry.path()).collect();
    extras.retain(|path| path.extension().is_some_and(|it| it == "conf"));
    extras.sort();
    extras
        .iter()
        .rev()
        .chain([&main])
        .find_map(|path| last_value(path, key))
        .filter(|value| !value.is_empty())
}

fn last_value(path: &Path, key: &str) -> Option<String> {
    String::from_utf8_lossy(&fs::read(path).ok()?).lines().rev().find_map(|line| {
        let (name, value) = line.split(['#', ';']).next()?.split_once('=')?;
        (name.trim() == key).then(|| value.trim().to_owned())
    })
}
