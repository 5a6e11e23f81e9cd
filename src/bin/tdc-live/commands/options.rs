//! Every setting that a config file or a flag can give: its key, its help and its parser.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use clap::Args;
use tdc_control::Choices;
use tdc_live::{Estimator, Gate, Quality, Voices, Warp};

use super::values::{self, AutoOr, EchoMode, Parsed};

/// Declares a group of options. Each field's name is its key and its flag, and `=` gives its parser.
macro_rules! options {
    ($group:ident, $heading:literal { $($(#[$about:meta])* $key:ident: $type:ty = $parse:path,)* }) => {
        /// What it leaves out falls to the layer below.
        #[derive(Args, Clone, Default, PartialEq)]
        #[command(next_help_heading = $heading)]
        pub struct $group {
            $($(#[$about])* #[arg(long, value_parser = $parse)] pub $key: Option<$type>,)*
        }

        impl $group {
            pub const KEYS: &[&str] = &[$(stringify!($key)),*];

            pub fn over(self, below: Self) -> Self {
                Self { $($key: self.$key.or(below.$key),)* }
            }

            fn has(&self, key: &str) -> bool {
                $((key == stringify!($key) && self.$key.is_some()))||*
            }

            /// `None` if the key is not one of its own.
            fn set(&mut self, key: &str, text: &str) -> Option<Parsed<()>> {
                match key {
                    $(stringify!($key) => Some($parse(text).map(|value| self.$key = Some(value))),)*
                    _ => None,
                }
            }
        }
    };
}

options!(Sound, "Sound" {
    /// fast has 10 ms of latency, high 20 ms and best 60 ms [default: auto]
    #[arg(value_name = "auto|fast|high|best")]
    quality: Quality = values::named::<Quality>,
    /// Higher removes more noise, and more voice: 0 to 100 [default: 1]
    #[arg(value_name = "X", allow_hyphen_values = true)]
    mu: f64 = values::mu,
    /// How far pauses are turned down in all [default: auto, which is 46 unless a floor is given]
    #[arg(value_name = "DB|off|auto", allow_hyphen_values = true)]
    gate: Gate = values::gate,
    /// The most that noise is turned down: -100 to 0 [default: auto, which is -50, or -30 at fast]
    #[arg(value_name = "DB|auto", allow_hyphen_values = true)]
    floor: AutoOr<f64> = values::floor,
    /// A fixed gain: -40 to 40 [default: 0]
    #[arg(value_name = "DB", allow_hyphen_values = true)]
    gain: f64 = values::gain,
    /// Automatic gain control, which evens out soft and loud voices [default: off]
    #[arg(value_name = "on|off")]
    agc: bool = values::on_off,
    /// nearest also removes people who speak further from the microphone [default: all]
    #[arg(value_name = "all|nearest")]
    voices: Voices = values::named::<Voices>,
});

options!(Method, "The method" {
    /// learned knows voices; tracker removes only steady noise, and suits music [default: auto]
    #[arg(value_name = "auto|learned|tracker")]
    estimator: Estimator = values::named::<Estimator>,
    /// Dimensions of the phase space: 2 to 512 [default: auto, which follows the quality]
    #[arg(value_name = "M|auto", allow_hyphen_values = true)]
    window: AutoOr<usize> = values::window,
    /// Spread of the window over frequency: bark, or 0 (none) to 0.95 [default: bark]
    #[arg(value_name = "L|bark", allow_hyphen_values = true)]
    warp: Warp = values::warp,
    /// With --mu 0, which is least squares, how many dimensions to keep [default: 8]
    #[arg(value_name = "K", allow_hyphen_values = true)]
    dimension: usize = values::dimension,
});

options!(Wiring, "Devices" {
    /// The microphone: an id or a unique part of a name from `tdc-live devices` [default: default]
    #[arg(value_name = "DEVICE")]
    input: String = values::device,
    /// Use only this channel of the microphone [default: auto, which weighs them by their speech]
    #[arg(value_name = "N|auto")]
    channel: AutoOr<usize> = values::channel,
    /// The speaker, named as the microphone is [default: default]
    #[arg(value_name = "DEVICE|none")]
    output: String = values::device,
    /// The speaker's buffer, 2 to 300; it grows after underruns [default: auto]
    #[arg(value_name = "MS|auto", allow_hyphen_values = true)]
    buffer: AutoOr<f64> = values::buffer,
});

options!(Echo, "Echo cancellation" {
    /// Remove what the loudspeaker plays from the microphone [default: auto, on for --virtual-mic]
    #[arg(value_name = "auto|on|off")]
    echo: EchoMode = values::echo,
    /// The input that carries what the loudspeaker plays [default: default, the speaker's monitor]
    #[arg(value_name = "DEVICE")]
    echo_input: String = values::device,
});

#[derive(Args, Clone, Default, PartialEq)]
pub struct Filter {
    #[command(flatten)]
    pub sound: Sound,
    #[command(flatten)]
    pub method: Method,
    /// A recording of the noise alone, for those who never pause [default: none]
    #[arg(long, value_name = "FILE|none", help_heading = "The method")]
    pub noise: Option<PathBuf>,
}

impl Filter {
    pub fn over(self, below: Self) -> Self {
        let (sound, method) = (self.sound.over(below.sound), self.method.over(below.method));
        Self { sound, method, noise: self.noise.or(below.noise) }
    }
}

/// One source of settings.
#[derive(Clone, Default)]
pub struct Layer {
    pub filter: Filter,
    pub devices: Wiring,
    pub echo: Echo,
}

impl Layer {
    pub fn of(choices: &Choices) -> Result<Self> {
        let mut layer = Self::default();
        for (key, text) in choices {
            let outcome = layer.set(key, text).ok_or_else(|| anyhow!("unknown key {key:?}"))?;
            outcome.map_err(|allowed| anyhow!("{key} is {text:?}, but {allowed}"))?;
        }
        Ok(layer)
    }

    pub fn has(&self, key: &str) -> bool {
        let Self { filter, devices, echo } = self;
        filter.sound.has(key) || filter.method.has(key) || devices.has(key) || echo.has(key)
    }

    /// `None` if there is no such key.
    pub fn set(&mut self, key: &str, text: &str) -> Option<Parsed<()>> {
        let Self { filter, devices, echo } = self;
        let set = filter.sound.set(key, text).or_else(|| filter.method.set(key, text));
        set.or_else(|| devices.set(key, text)).or_else(|| echo.set(key, text))
    }

    pub fn over(self, below: Self) -> Self {
        Self {
            filter: self.filter.over(below.filter),
            devices: self.devices.over(below.devices),
            echo: self.echo.over(below.echo),
        }
    }
}
