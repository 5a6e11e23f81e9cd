//! The usual choices for a kind of recording. They lie under the flags, and over the config file.

use tdc_live::Gate;

use crate::config::arguments::{Clean, Preset};

pub fn apply(preset: Preset, arguments: &mut Clean) {
    let (lufs, agc, rate, floor_db) = match preset {
        Preset::Podcast => (-16.0, true, 44_100, None),
        Preset::Video => (-14.0, false, 48_000, None),
        Preset::Transcribe => (-23.0, true, 16_000, Some(-12.0)),
    };
    arguments.loudness.get_or_insert(lufs);
    arguments.rate.get_or_insert(rate);
    let sound = &mut arguments.flags.0;
    sound.agc.get_or_insert(agc);
    sound.floor.get_or_insert(floor_db);
    if floor_db.is_some() {
        // A floor would otherwise turn the gate off, and a transcriber makes words of noisy pauses.
        sound.gate.get_or_insert(Gate::Db(-46.0));
    }
}
