//! The usual choices for a kind of recording. They lie under the flags, and over the config file.

use tdc_live::Gate;
use tdc_media::Encoding;

use crate::config::arguments::{Clean, Preset};
use crate::config::values::{Channels, OutputType};

pub fn apply(preset: Preset, arguments: &mut Clean) {
    let (lufs, agc, rate, floor_db) = match preset {
        Preset::Podcast => (-16.0, true, 44_100, None),
        Preset::Video => (-14.0, false, 48_000, None),
        Preset::Transcribe => (-23.0, true, 16_000, Some(-12.0)),
    };
    arguments.loudness.get_or_insert(lufs);
    arguments.rate.get_or_insert(rate);
    match preset {
        Preset::Video if arguments.out_dir.is_some() => {
            arguments.format.get_or_insert(OutputType::WithPicture);
        }
        // Whoever reads samples with no header counts on their shape.
        Preset::Transcribe if arguments.raw.is_none() => {
            arguments.mono |=
                !arguments.channels.iter().any(|it| matches!(it, Channels::Linking(_)));
            arguments.bits.get_or_insert(Encoding::I16);
        }
        _ => {}
    }
    let sound = &mut arguments.flags.0;
    sound.agc.get_or_insert(agc);
    sound.floor.get_or_insert(floor_db);
    if floor_db.is_some() {
        // A floor would otherwise turn the gate off, and a transcriber makes words of noisy pauses.
        sound.gate.get_or_insert(Gate::Db(-46.0));
    }
}
