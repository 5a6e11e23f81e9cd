//! The programs that run. A socket's name tells what its program is for, so none need be asked.

use std::path::PathBuf;

use anyhow::Result;
use tdc_system::socket;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instance {
    pub pid: u32,
    pub virtual_mic: bool,
    pub virtual_speaker: bool,
}

impl Instance {
    /// Some may have crashed, which shows when they are asked.
    pub fn all() -> Result<Vec<Self>> {
        let names = std::fs::read_dir(socket::folder()?)?.flatten().map(|it| it.file_name());
        let mut all: Vec<Self> = names.filter_map(|it| Self::named(it.to_str()?)).collect();
        all.sort();
        Ok(all)
    }

    /// As by Ctrl-Z. Only Linux tells.
    pub fn is_suspended(&self) -> bool {
        tdc_system::is_suspended(self.pid)
    }

    fn named(name: &str) -> Option<Self> {
        let pid = name.split(['-', '.']).next()?.parse().ok()?;
        let [virtual_mic, virtual_speaker] = ["-mic", "-speaker"].map(|it| name.contains(it));
        Some(Self { pid, virtual_mic, virtual_speaker }).filter(|it| it.name() == name)
    }

    fn name(&self) -> String {
        let microphone = if self.virtual_mic { "-mic" } else { "" };
        let speaker = if self.virtual_speaker { "-speaker" } else { "" };
        format!("{}{microphone}{speaker}.sock", self.pid)
    }

    pub(crate) fn path(&self) -> Result<PathBuf> {
        Ok(socket::folder()?.join(self.name()))
    }
}
