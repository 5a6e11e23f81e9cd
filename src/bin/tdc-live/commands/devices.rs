//! `tdc-live devices`.

use std::io::{self, Write};

use tdc_devices::{self as devices, Direction};

pub fn list(text: &mut impl Write) -> io::Result<()> {
    for (title, direction) in [("Inputs", Direction::Input), ("Outputs", Direction::Output)] {
        let entries = devices::list(direction);
        let width = entries.iter().map(|entry| entry.id.chars().count()).max().unwrap_or(0);
        writeln!(text, "{title}:")?;
        for entry in &entries {
            let (mark, note) = if entry.is_default { ('*', " (default)") } else { (' ', "") };
            writeln!(text, "{mark} {:width$}  {}{note}", entry.id, entry.name)?;
        }
        if entries.is_empty() {
            writeln!(
                text,
                "  none found{}",
                if direction == Direction::Input { "; `tdc-live --demo` needs none" } else { "" }
            )?;
        }
    }
    Ok(())
}
