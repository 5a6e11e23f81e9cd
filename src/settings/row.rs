//! What the table says of one setting, apart from its value.

use super::uses::{Scope, Use};

/// A setting's row in the table.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Row {
    /// Its key in a config file. Its flag has `-` for `_`.
    pub name: &'static str,
    /// The values that it takes, as help shows them: `DB|auto`.
    pub values: &'static str,
    /// One line of help.
    pub help: &'static str,
    /// The heading that help lists it under.
    pub heading: &'static str,
    /// Whether it can change while the sound runs.
    pub is_live: bool,
    pub(super) scope: Scope,
}

impl Row {
    /// Whether it means anything to this use.
    pub fn is_for(&self, purpose: Use) -> bool {
        purpose.takes(self.scope)
    }

    /// Whether what is set for the microphone holds for the speaker too.
    pub fn is_shared(&self) -> bool {
        self.is_for(Use::Speaker) && self.scope != Scope::Level
    }

    /// Whether it is on or off.
    pub fn is_switch(&self) -> bool {
        self.values.ends_with("on|off")
    }

    /// Whether its value names a device or a file, and so may be any text.
    pub fn takes_a_name(&self) -> bool {
        self.values.starts_with("DEVICE") || self.values.starts_with("FILE")
    }

    /// Its name in the bindings, which carries its unit: `floor_db`.
    pub fn keyword(&self) -> String {
        format!("{}{}", self.name, if self.values.starts_with("DB") { "_db" } else { "" })
    }
}
