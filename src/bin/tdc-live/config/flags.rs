//! The flags of the table's rows: those of each use, and those of `set`.

use std::marker::PhantomData;
use std::path::PathBuf;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use tdc_control::Change;
use tdc_live::settings::{Chosen, Key, Layer, Row, Use};

use super::values;

/// The use that a command's flags are for.
pub trait For {
    const USE: Use;
}

/// A flag for each setting that a use takes.
pub struct Flags<T>(pub Layer, PhantomData<T>);

/// A flag for each setting that can change live.
pub struct Changes(pub Vec<Change>);

pub fn flag(key: Key) -> String {
    key.row().name.replace('_', "-")
}

fn keys(is_wanted: impl Fn(&Row) -> bool) -> impl Iterator<Item = Key> {
    Key::ALL.iter().copied().filter(move |key| is_wanted(&key.row()))
}

/// Its value is checked, and stays text.
fn argument(key: Key, may_toggle: bool) -> Arg {
    let row = key.row();
    let check = move |text: &str| match values::setting(key, text) {
        Err(_) if may_toggle && is_toggle(text) => Ok(text.to_owned()),
        Err(allowed) if may_toggle => Err(format!("{allowed}, or toggle")),
        outcome => outcome.map(|_| text.to_owned()),
    };
    let is_word = row.values.chars().all(|it| it.is_lowercase() || it == '|');
    Arg::new(row.name)
        .long(flag(key))
        .value_name(format!("{}{}", row.values, if may_toggle { "|toggle" } else { "" }))
        .help(row.help)
        .allow_hyphen_values(!is_word && !row.takes_a_name())
        .value_parser(check)
}

fn is_toggle(text: &str) -> bool {
    text.trim().eq_ignore_ascii_case("toggle")
}

impl<T: For> Args for Flags<T> {
    fn augment_args(command: Command) -> Command {
        command.args(keys(|row| row.is_for(T::USE)).map(|key| {
            let (row, usual) = (key.row(), Chosen::default().text(key));
            let help = format!("{} [default: {usual}]", row.help);
            let argument = argument(key, false).help(help).help_heading(row.heading);
            // A file's name need not be UTF-8.
            let path = clap::value_parser!(PathBuf);
            if key == Key::Noise { argument.value_parser(path) } else { argument }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<T: For> FromArgMatches for Flags<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut layer = Layer::default();
        for key in keys(|row| row.is_for(T::USE)) {
            let Some(given) = matches.get_raw(key.row().name).and_then(Iterator::last) else {
                continue;
            };
            match given.to_str() {
                Some(text) => layer.set(key, text).map_err(std::io::Error::other)?,
                None => layer.noise = Some(Some(given.into())),
            }
        }
        Ok(Self(layer, PhantomData))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

impl Args for Changes {
    fn augment_args(command: Command) -> Command {
        let all = keys(|row| row.is_live).map(|key| argument(key, key.row().is_switch()));
        command.args(all.map(|it| it.group("change")))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Changes {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let change = |row: Row| match matches.get_one::<String>(row.name)? {
            text if row.is_switch() && is_toggle(text) => Some(Change::Toggle(row.name.into())),
            text => Some(Change::set(row.name, text)),
        };
        Ok(Self(keys(|row| row.is_live).map(Key::row).filter_map(change).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}
