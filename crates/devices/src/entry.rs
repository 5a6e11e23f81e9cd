//! A device as it is listed.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Input,
    Output,
}

impl fmt::Display for Direction {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(if *self == Self::Input { "microphone" } else { "speaker" })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Entry {
    pub id: String,
    pub name: String,
    pub is_default: bool,
    /// Whether it is a part of the virtual microphone.
    pub is_virtual: bool,
    /// The id of the output that this input only echoes.
    pub monitor_of: Option<String>,
    /// Its rate, if it is a sound server's. The system's own devices must be opened to tell.
    pub served_rate: Option<u32>,
}

impl Entry {
    /// Whether this input is the monitor of `output`.
    pub fn monitors(&self, output: &Self) -> bool {
        self.monitor_of.as_ref() == Some(&output.id)
    }

    /// A headset's speaker may appear before its microphone, and the monitor has the same name.
    pub fn is_meant_by(&self, wanted: &str) -> bool {
        self.monitor_of.is_none() || wanted.to_lowercase().contains("monitor")
    }

    /// Whether it is an end of a loopback cable, such as VB-CABLE or BlackHole.
    pub fn is_cable(&self) -> bool {
        let name = self.name.to_lowercase();
        let marks = [
            "cable in",
            "cable output",
            "virtual cable",
            "virtual audio cable",
            "vb-audio cable",
            "vb-cable",
            "blackhole",
        ];
        self.served_rate.is_none() && marks.iter().any(|mark| name.contains(mark))
    }

    /// For messages, such as `microphone "USB Audio"`.
    pub fn describe(&self, direction: Direction) -> String {
        format!("{direction} \"{}\"", self.name)
    }
}
