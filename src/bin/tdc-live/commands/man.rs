//! `tdc-live man`.

use std::io::{self, Write};

use clap::CommandFactory;

use crate::config::arguments::Arguments;

/// One page, with a section for each command that takes arguments of its own.
pub fn write(page: &mut Vec<u8>) -> io::Result<()> {
    let mut program = Arguments::command().disable_help_subcommand(true);
    program.build();
    let top = clap_mangen::Man::new(program.clone());
    top.render_title(page)?;
    top.render_name_section(page)?;
    top.render_synopsis_section(page)?;
    top.render_description_section(page)?;
    top.render_options_section(page)?;
    top.render_extra_section(page)?;
    for command in program.get_subcommands() {
        let (part, mut text) = (clap_mangen::Man::new(command.clone()), Vec::new());
        part.render_synopsis_section(&mut text)?;
        part.render_description_section(&mut text)?;
        if command.get_after_help().is_some() {
            part.render_options_section(&mut text)?;
            part.render_extra_section(&mut text)?;
        }
        writeln!(page, ".SH \"COMMAND: {}\"", command.get_name())?;
        page.extend(String::from_utf8_lossy(&text).replace("\n.SH ", "\n.SS ").bytes());
    }
    *page = String::from_utf8_lossy(page).replace(" EXTRA\n", " USAGE\n").into_bytes();
    Ok(())
}
