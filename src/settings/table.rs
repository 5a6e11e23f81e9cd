//! Every setting, one row each.

use std::path::PathBuf;

use super::parse;
use super::row::Row;
use super::text::Text;
use super::uses::Scope;
use crate::denoiser::{Estimator, Gate, Quality, Settings, Voices, Warp};
use crate::error::Error;

const LIVE: bool = true;
const AT_START: bool = false;

/// A row is its help, and `Key name: type = default, values, parser, scope, when it can change;`.
macro_rules! table {
    ($($heading:literal {$(
        #[doc = $help:literal]
        $key:ident $name:ident: $type:ty = $default:expr, $values:literal, $parse:path, $scope:ident, $live:ident;
    )*})*) => {
        /// Names a setting.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Key {$($(#[doc = $help] $key,)*)*}

        /// One source of settings. What it leaves out falls to the layer below.
        #[derive(Clone, Debug, Default, PartialEq)]
        #[non_exhaustive]
        pub struct Layer {$($(#[doc = $help] pub $name: Option<$type>,)*)*}

        /// A value for every setting. `None` stands for `auto`, or for no file.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct Chosen {$($(#[doc = $help] pub $name: $type,)*)*}

        impl Key {
            /// Every key, in the order of the table.
            pub const ALL: &[Self] = &[$($(Self::$key,)*)*];

            /// Its row.
            pub fn row(self) -> Row {
                match self {$($(Self::$key => Row {
                    name: stringify!($name),
                    values: $values,
                    help: $help.trim_ascii(),
                    heading: $heading,
                    is_live: $live,
                    scope: Scope::$scope,
                },)*)*}
            }
        }

        impl Layer {
            /// Sets a value from text, as people type it.
            pub fn set(&mut self, key: Key, text: &str) -> Result<(), Error> {
                let refused =
                    |allowed| Error::BadValue { name: key.row().name, text: text.into(), allowed };
                match key {$($(Key::$key => self.$name = Some($parse(text).map_err(refused)?),)*)*}
                Ok(())
            }

            /// The text that [sets](Self::set) the value that it has.
            pub fn text(&self, key: Key) -> Option<String> {
                match key {$($(Key::$key => self.$name.as_ref().map(Text::text),)*)*}
            }

            /// With only the values whose keys are wanted.
            pub fn only(self, is_wanted: impl Fn(Key) -> bool) -> Self {
                Self {$($($name: self.$name.filter(|_| is_wanted(Key::$key)),)*)*}
            }

            /// With what it leaves out taken from `below`.
            pub fn over(self, below: Self) -> Self {
                Self {$($($name: self.$name.or(below.$name),)*)*}
            }

            /// With what it leaves out at its default.
            pub fn chosen(self) -> Chosen {
                Chosen {$($($name: self.$name.unwrap_or($default),)*)*}
            }
        }

        impl Chosen {
            /// The text that [sets](Layer::set) this value.
            pub fn text(&self, key: Key) -> String {
                match key {$($(Key::$key => self.$name.text(),)*)*}
            }
        }
    };
}

table! {
    "Sound" {
        /// fast has 10 ms of latency, high 20 ms and best 60 ms
        Quality quality: Quality = Quality::Auto, "auto|fast|high|best", parse::named, Filter, LIVE;
        /// Higher removes more noise, and more voice: 0 to 100
        Mu mu: f64 = Settings::default().mu(), "X", parse::mu, Filter, LIVE;
        /// How far pauses are turned down in all; auto is up to 46, unless a floor is given
        Gate gate: Gate = Gate::Auto, "DB|off|auto", parse::gate, Filter, LIVE;
        /// The most that noise is turned down: -100 to 0; auto is -50, or -30 at fast
        Floor floor: Option<f64> = None, "DB|auto", parse::floor, Filter, LIVE;
        /// A fixed gain: -40 to 40
        Gain gain: f64 = 0.0, "DB", parse::gain, Level, LIVE;
        /// Automatic gain control, which evens out soft and loud voices
        Agc agc: bool = false, "on|off", parse::on_off, Level, LIVE;
        /// nearest also removes people who speak further from the microphone
        Voices voices: Voices = Voices::All, "all|nearest", parse::named, Voices, LIVE;
    }
    "The method" {
        /// learned knows voices; tracker removes only steady noise, and suits music
        Estimator estimator: Estimator = Estimator::Auto, "auto|learned|tracker", parse::named, Filter, LIVE;
        /// Dimensions of the phase space: 2 to 512; auto follows the quality
        Window window: Option<usize> = None, "M|auto", parse::window, Filter, AT_START;
        /// Spread of the window over frequency: bark, or 0 (none) to 0.95
        Warp warp: Warp = Warp::Bark, "L|bark", parse::warp, Filter, AT_START;
        /// With --mu 0, which is least squares, how many dimensions to keep
        Dimension dimension: usize = Settings::default().dimension(), "K", parse::dimension, Filter, AT_START;
        /// A recording of the noise alone, for those who never pause
        Noise noise: Option<PathBuf> = None, "FILE|none", parse::file, Noise, AT_START;
    }
    "Devices" {
        /// The microphone: default, or an id or a unique part of a name from `tdc-live devices`
        Input input: String = "default".into(), "DEVICE", parse::device, Input, LIVE;
        /// Make the virtual microphone the default, and move programs to it from the real one
        Route route: bool = false, "on|off", parse::on_off, Call, LIVE;
        /// Use only this channel of the microphone; auto weighs them by their speech
        Channel channel: Option<usize> = None, "N|auto", parse::channel, Input, AT_START;
        /// The speaker, named as the microphone is
        Output output: String = "default".into(), "DEVICE|none", parse::device, Output, AT_START;
        /// The speaker's buffer, 2 to 300; it grows after underruns
        Buffer buffer: Option<f64> = None, "MS|auto", parse::buffer, Output, AT_START;
    }
    "Echo cancellation" {
        /// Remove what the loudspeaker plays from the microphone; auto is on for --virtual-mic
        Echo echo: Option<bool> = None, "auto|on|off", parse::echo, Call, LIVE;
        /// The input that carries what the loudspeaker plays; default is the speaker's monitor
        EchoInput echo_input: String = "default".into(), "DEVICE", parse::device, Call, AT_START;
    }
}

impl Key {
    /// The one with this name, in any letter case, and with `-` or `_`.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_lowercase().replace('-', "_");
        Self::ALL.iter().copied().find(|key| key.row().name == name)
    }
}

impl Layer {
    /// Those that it has a value for.
    pub fn keys(&self) -> impl Iterator<Item = Key> {
        Key::ALL.iter().copied().filter(|key| self.text(*key).is_some())
    }
}

impl Default for Chosen {
    fn default() -> Self {
        Layer::default().chosen()
    }
}
