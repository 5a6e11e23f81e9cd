//! Every flag, and the help that goes with it.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use tdc_live::Estimator;

use super::values::{AutoOr, OutputType, bits, estimator, output_type, seconds, warp};
use crate::control::Switch;

const EXAMPLES: &str = "\
Examples:
  tdc-live --demo --record demo.wav     try it without a microphone
  tdc-live --mu 0.5 --window 30         hear yourself (wear headphones)
  tdc-live --virtual-mic                give call programs a clean microphone
  tdc-live set --mute toggle            mute it, as from a key
  tdc-live --output none --record a.wav record without listening
  tdc-live clean noisy.mp3 clean.wav    clean a file

Defaults come from config.toml: the built-in one, then your own, then flags.";

const CLEAN_EXAMPLES: &str = "\
Examples:
  tdc-live clean noisy.m4a clean.wav --plot both.png
  tdc-live clean talk.mp4 clean.mp4
  tdc-live clean song.wav clean.wav --noise room.wav
  tdc-live clean interviews --out-dir cleaned --format flac
  arecord -f cd -B 50000 | tdc-live clean - - | aplay -B 50000";

const STATUS_EXAMPLES: &str = "\
Examples:
  tdc-live status
  tdc-live status --json | jq .settings.mute";

const SET_EXAMPLES: &str = "\
Examples:
  tdc-live set --mu 2
  tdc-live set --mute toggle";

const SERIES_EXAMPLES: &str = "\
Examples:
  tdc-live series run.csv --column volts --noise idle.csv -o cleaned.txt
  tdc-live series vowel.wav --noise room.wav --surrogates 9 --plot vowel.svg
  tdc-live series run.txt --mu 0 --dimension auto";

/// Removes noise from a microphone as you speak, and from files.
///
/// With no command it cleans the microphone into the speakers, until Ctrl-C. Wear headphones, or
/// the microphone will hear the speakers.
#[derive(Parser)]
#[command(name = "tdc-live", version, after_help = EXAMPLES, args_override_self = true, max_term_width = 100)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub filter: Filter,
    #[command(flatten)]
    pub live: Live,
}

#[derive(Subcommand)]
pub enum Command {
    /// Clean sound files, videos, folders or a pipe, keeping their rate, channels and length
    #[command(after_help = CLEAN_EXAMPLES, override_usage = "tdc-live clean [OPTIONS] IN OUT\n       tdc-live clean [OPTIONS] IN... --out-dir DIR")]
    Clean(Clean),
    /// Clean a measured time series with the paper's projectors
    #[command(after_help = SERIES_EXAMPLES)]
    Series(Series),
    /// Show how the running tdc-live is
    #[command(after_help = STATUS_EXAMPLES)]
    Status {
        /// Print it as JSON
        #[arg(long)]
        json: bool,
        /// Of several that run, the one with this process id
        #[arg(long, value_name = "ID")]
        pid: Option<u32>,
    },
    /// Change the running tdc-live at once
    #[command(after_help = SET_EXAMPLES)]
    Set(Set),
    /// Keep the virtual microphone on from login, with systemd (Linux only): install or uninstall
    Service {
        #[command(subcommand)]
        action: Service,
    },
    /// List microphones and speakers
    Devices,
    /// Print a completion script for a shell
    Completions {
        /// The shell that is to read it
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
}

#[derive(Subcommand)]
pub enum Service {
    /// Write the user unit, enable it and start it
    Install,
    /// Stop the user unit and remove it
    Uninstall,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
pub struct Set {
    /// Noise against distortion, 0 to 100: higher removes more
    #[arg(long, value_name = "X", allow_negative_numbers = true, group = "change")]
    pub mu: Option<f64>,
    /// Pass the microphone on untouched, at the same delay
    #[arg(
        long,
        value_name = "on|off|toggle",
        ignore_case = true,
        hide_possible_values = true,
        group = "change"
    )]
    pub bypass: Option<Switch>,
    /// Pass on silence, to the recording too
    #[arg(
        long,
        value_name = "on|off|toggle",
        ignore_case = true,
        hide_possible_values = true,
        group = "change"
    )]
    pub mute: Option<Switch>,
    /// Of several that run, the one with this process id
    #[arg(long, value_name = "ID")]
    pub pid: Option<u32>,
}

#[derive(Args)]
pub struct Common {
    /// Read settings from this file, and not from the one in your config folder
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Replace an output that exists (never an input)
    #[arg(long, global = true)]
    pub force: bool,
    /// No live screen or progress bar: only plain lines on standard error
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Filter")]
pub struct Filter {
    /// Noise against distortion, 0 to 100: higher removes more; 0 is least squares
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub mu: Option<f64>,
    /// Dimensions of the phase space, 2 to 512
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    pub window: Option<i64>,
    /// Spread of the window over frequency: bark, or 0 (none) to 0.95
    #[arg(long, value_name = "L", allow_negative_numbers = true, value_parser = warp)]
    pub warp: Option<AutoOr<f64>>,
    /// What tells speech from noise: learned knows voices; tracker suits music
    #[arg(long, value_name = "auto|learned|tracker", value_parser = estimator)]
    pub estimator: Option<Estimator>,
    /// The most that any frequency is turned down: -100 to 0, or auto
    #[arg(long, value_name = "DB", allow_negative_numbers = true)]
    pub floor: Option<AutoOr<f64>>,
    /// With --mu 0, how many dimensions to keep
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    pub dimension: Option<i64>,
    /// Fix the noise from a recording of the room, for those who never pause; or none
    #[arg(long, value_name = "FILE")]
    pub noise: Option<PathBuf>,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Live")]
pub struct Live {
    /// Also write the cleaned sound to a WAV or FLAC file
    #[arg(long, value_name = "OUT")]
    pub record: Option<PathBuf>,
    /// The recording's depth; 16 unless given
    #[arg(long, value_name = "16|24", requires = "record", value_parser = bits)]
    pub bits: Option<u32>,
    /// The microphone: an id or a unique part of a name from `tdc-live devices`
    #[arg(long, value_name = "DEVICE")]
    pub input: Option<String>,
    /// The speaker, named in the same way
    #[arg(long, value_name = "DEVICE|none")]
    pub output: Option<String>,
    /// Feed other programs, and play nothing without --output: on Linux as a microphone named
    /// tdc_live, elsewhere through VB-CABLE or BlackHole
    #[arg(long)]
    pub virtual_mic: bool,
    /// If the microphone or the sound server is not there yet, wait for it
    #[arg(long)]
    pub wait: bool,
    /// Use a built-in noisy clip in place of the microphone
    #[arg(long, conflicts_with = "input")]
    pub demo: bool,
    /// Stop after this long: 90, 90s, 5m, 2h or 1:30
    #[arg(long, value_name = "TIME", allow_negative_numbers = true, value_parser = seconds)]
    pub duration: Option<f64>,
    /// The speaker's buffer, 2 to 300 or auto; it grows if gaps keep coming
    #[arg(long, value_name = "MS", allow_negative_numbers = true)]
    pub buffer: Option<AutoOr<f64>>,
}

#[derive(Args)]
pub struct Clean {
    /// IN and OUT, or the files and folders for --out-dir; - is standard input or output
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Clean every input into this folder, on all cores
    #[arg(long, value_name = "DIR")]
    pub out_dir: Option<PathBuf>,
    /// The outputs' type where no name gives it: wav (the default), flac, mp3, m4a, opus, ogg, mp4,
    /// mov, mkv, webm, or same
    #[arg(long, value_name = "TYPE", value_parser = output_type)]
    pub format: Option<OutputType>,
    /// Pass over inputs whose output is there already
    #[arg(long, conflicts_with = "force")]
    pub skip_existing: bool,
    /// Of several sound tracks, the one to clean, from 1
    #[arg(long, value_name = "N")]
    pub track: Option<usize>,
    /// Draw spectrograms before and after
    #[arg(long, value_name = "OUT.png", conflicts_with = "out_dir")]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub filter: Filter,
}

#[derive(Args)]
pub struct Series {
    /// The series, as text or WAV; - is standard input
    pub noisy: PathBuf,
    /// A stretch of noise alone, of any length: the covariance form
    #[arg(long, value_name = "FILE", conflicts_with = "paired_noise")]
    pub noise: Option<PathBuf>,
    /// The noise sample for sample: the general form
    #[arg(long, value_name = "FILE")]
    pub paired_noise: Option<PathBuf>,
    /// The constraint, 0 to 100; 0 is least squares, the default when no noise is given
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub mu: Option<f64>,
    /// Dimensions of the phase space, 2 to 512
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    pub window: Option<i64>,
    /// With --mu 0, how many dimensions to keep; auto, the default, asks false nearest neighbours
    #[arg(long, value_name = "K|auto", allow_negative_numbers = true)]
    pub dimension: Option<AutoOr<usize>>,
    /// The column or channel to read, by name or by number from 1
    #[arg(long, value_name = "NAME|N")]
    pub column: Option<String>,
    /// Use this many surrogates of --noise, 1 to 1000, and report the SNR's spread
    #[arg(long, value_name = "N", requires = "noise", conflicts_with = "paired_noise", value_parser = clap::value_parser!(u16).range(1..=1000))]
    pub surrogates: Option<u16>,
    /// Draw the series before and after
    #[arg(long, value_name = "OUT.svg")]
    pub plot: Option<PathBuf>,
    /// Write the values to this file, and not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
}
