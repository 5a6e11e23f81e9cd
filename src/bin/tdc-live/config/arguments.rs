//! Every command, and the flags that are no settings of the table.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use tdc_control::Switch;
use tdc_live::settings::Use;
use tdc_media::Encoding;

use super::flags::{Changes, Flags, For};
use super::values::{self, AutoOr, Channels, OutputType};

const GENERAL: &str = "General";
const CONFIG: &str = "Read settings from this file, and not from the one in your config folder";
const FORCE: &str = "Replace an output that exists (never an input)";
const FORCE_UNIT: &str = "Go on even if the unit was changed by hand, and lose those changes";

const EXAMPLES: &str = "\
Examples:
  tdc-live --virtual-mic                give call programs a clean microphone
  tdc-live check                        find out whether it all works
  tdc-live --mu 0.5 --window 30         hear yourself (wear headphones)
  tdc-live --output none --record a.wav record without listening
  tdc-live clean noisy.mp3 clean.wav    clean a file
  tdc-live --demo --record demo.wav     try it without a microphone

Flags override what `set` left on a virtual device, and that overrides your config.toml.";

const CLEAN_EXAMPLES: &str = "\
Examples:
  tdc-live clean episode.wav episode.mp3 --preset podcast
  tdc-live clean talk.mp4 clean.mp4
  tdc-live clean noisy.m4a clean.wav --plot both.png --removed noise.wav
  tdc-live clean interviews --out-dir cleaned --format flac
  arecord -f cd -B 50000 | tdc-live clean - - | aplay -B 50000";

const CHECK_EXAMPLES: &str = "\
Examples:
  tdc-live check
  tdc-live check --input usb --output none";

const STATUS_EXAMPLES: &str = "\
Examples:
  tdc-live status
  tdc-live status --json | jq .settings.mute";

const SET_EXAMPLES: &str = "\
Examples:
  tdc-live set --mu 2
  tdc-live set --mute toggle
  tdc-live set --voices nearest --input usb
  tdc-live set --speaker --quality fast

The virtual devices remember all but --mute and --bypass for their next start.";

const SERIES_EXAMPLES: &str = "\
Examples:
  tdc-live series run.csv --column volts --noise idle.csv -o cleaned.txt
  tdc-live series vowel.wav --noise room.wav --surrogates 9 --plot vowel.svg
  tdc-live series run.csv --column all --table -o cleaned.csv";

/// Removes noise from a microphone as you speak, and from files.
///
/// With no command it cleans the microphone into the speakers, until Ctrl-C. Wear headphones, or
/// the microphone will hear the speakers.
#[derive(Parser)]
#[command(name = "tdc-live", version, after_help = EXAMPLES, max_term_width = 100)]
#[command(args_override_self = true, args_conflicts_with_subcommands = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub listen: Listen,
}

// The flags of live use. A doc comment here would replace the program's own in the help.
#[derive(Args)]
pub struct Listen {
    #[command(flatten)]
    pub live: Live,
    #[command(flatten)]
    pub flags: Flags<Live>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Subcommand)]
pub enum Command {
    /// Clean sound files, videos, folders or a pipe, keeping their rate, channels and length
    #[command(after_help = CLEAN_EXAMPLES, override_usage = "tdc-live clean [OPTIONS] IN OUT\n       tdc-live clean [OPTIONS] IN... --out-dir DIR")]
    Clean {
        #[command(flatten)]
        clean: Box<Clean>,
        #[command(flatten)]
        common: Common,
    },
    /// Record five seconds, play them before and after, and say what was found
    #[command(after_help = CHECK_EXAMPLES)]
    Check {
        #[command(flatten)]
        check: Box<Check>,
        #[arg(long, value_name = "FILE", help = CONFIG, help_heading = GENERAL)]
        config: Option<PathBuf>,
        /// Log devices, formats and xruns on standard error
        #[arg(long, short, help_heading = GENERAL)]
        verbose: bool,
    },
    /// List microphones and speakers
    Devices,
    /// Show the state of the running tdc-live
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
    /// Keep the virtual devices on from login, with systemd (Linux only): install or uninstall
    Service {
        #[command(subcommand)]
        action: Action,
    },
    /// Clean a measured time series with the paper's projectors
    #[command(after_help = SERIES_EXAMPLES)]
    Series {
        #[command(flatten)]
        series: Series,
        #[arg(long, value_name = "FILE", help = CONFIG, help_heading = GENERAL)]
        config: Option<PathBuf>,
        #[arg(long, help = FORCE, help_heading = GENERAL)]
        force: bool,
    },
    /// Print a completion script for a shell
    Completions {
        /// The shell that is to read it
        shell: clap_complete::Shell,
    },
    /// Print the man page
    Man,
}

#[derive(Subcommand)]
pub enum Action {
    /// Write the user unit, enable it and start it
    Install {
        /// Run the virtual microphone, as it does when neither flag is given
        #[arg(long)]
        virtual_mic: bool,
        /// Run the virtual speaker
        #[arg(long)]
        virtual_speaker: bool,
        #[arg(long, value_name = "FILE", help = CONFIG, help_heading = GENERAL)]
        config: Option<PathBuf>,
        #[arg(long, help = FORCE_UNIT, help_heading = GENERAL)]
        force: bool,
    },
    /// Stop the user unit and remove it
    Uninstall {
        #[arg(long, help = FORCE_UNIT, help_heading = GENERAL)]
        force: bool,
    },
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
pub struct Set {
    /// Pass on silence, to the recording too
    #[arg(long, value_name = "on|off|toggle", value_parser = values::switch, group = "change")]
    pub mute: Option<Switch>,
    /// Pass the microphone on untouched, at the same latency
    #[arg(long, value_name = "on|off|toggle", value_parser = values::switch, group = "change")]
    pub bypass: Option<Switch>,
    #[command(flatten)]
    pub settings: Changes,
    /// Forget all that was set, and go back to the flags and the config file
    #[arg(long, group = "change")]
    pub reset: bool,
    /// Change the virtual speaker, and not the microphone
    #[arg(long)]
    pub speaker: bool,
    /// Of several that run, the one with this process id
    #[arg(long, value_name = "ID")]
    pub pid: Option<u32>,
}

// The general flags, for a command that has a use for them all. The others declare their own.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = GENERAL)]
pub struct Common {
    #[arg(long, value_name = "FILE", help = CONFIG)]
    pub config: Option<PathBuf>,
    #[arg(long, help = FORCE)]
    pub force: bool,
    /// No live screen, progress bar or report: only plain lines on standard error
    #[arg(long, short)]
    pub quiet: bool,
    /// Log devices, formats, buffer changes and xruns on standard error, in place of the screen
    #[arg(long, short)]
    pub verbose: bool,
}

#[derive(Args)]
pub struct Live {
    /// Be a clean microphone for other programs: tdc_live on Linux, elsewhere through VB-CABLE or
    /// BlackHole. It plays nothing without --output
    #[arg(long)]
    pub virtual_mic: bool,
    /// Be a speaker that cleans what other programs play: tdc_live_speaker, on Linux
    #[arg(long)]
    pub virtual_speaker: bool,
    /// Also write the cleaned sound to a WAV or FLAC file
    #[arg(long, value_name = "OUT")]
    pub record: Option<PathBuf>,
    /// The recording's depth [default: 16]
    #[arg(long, value_name = "16|24", requires = "record", value_parser = values::bits)]
    pub bits: Option<u32>,
    /// Stop after this long: 90, 90s, 5m, 2h or 1:30
    #[arg(long, value_name = "TIME", allow_negative_numbers = true, value_parser = values::seconds)]
    pub duration: Option<f64>,
    /// Use a built-in noisy clip in place of the microphone
    #[arg(long, conflicts_with = "input")]
    pub demo: bool,
    /// If the microphone or the sound server is not there yet, wait for it
    #[arg(long)]
    pub wait: bool,
    /// Start once a client has subscribed, so that it is told of any failure. The window gives this
    #[arg(long, hide = true)]
    pub await_subscriber: bool,
}

impl For for Live {
    const USE: Use = Use::Call;
}

#[derive(Args)]
pub struct Check {
    /// Use a built-in noisy clip in place of the microphone
    #[arg(long, conflicts_with = "input")]
    pub demo: bool,
    #[command(flatten)]
    pub flags: Flags<Check>,
}

impl For for Check {
    const USE: Use = Use::Check;
}

#[derive(Args)]
pub struct Clean {
    /// IN and OUT, or the files and folders for --out-dir; - is standard input or output
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Clean every input into this folder, on all cores
    #[arg(long, value_name = "DIR")]
    pub out_dir: Option<PathBuf>,
    /// The outputs' type where no name gives it: wav, flac, mp3, m4a, m4b, opus, ogg, mp4, mov, mkv,
    /// webm, or same [default: wav, but a video stays one under --preset video]
    #[arg(long, value_name = "TYPE", value_parser = values::output_type)]
    pub format: Option<OutputType>,
    /// Pass over inputs that have been cleaned to their output already
    #[arg(long, conflicts_with = "force")]
    pub skip_existing: bool,
    /// The usual loudness, levelling, rate and floor for a kind of recording; flags override it
    #[arg(long, ignore_case = true)]
    pub preset: Option<Preset>,
    /// Bring the result to this loudness by EBU R 128, under a true peak of -1 dB
    #[arg(long, value_name = "LUFS", allow_hyphen_values = true, value_parser = values::loudness)]
    pub loudness: Option<f64>,
    /// For lossy outputs, in kbit/s
    #[arg(long, value_name = "KBPS", value_parser = values::bitrate)]
    pub bitrate: Option<u32>,
    /// separate suits one person a channel, and linked a stereo image [default: auto]. With --raw,
    /// a number is how many there are [default: 1]
    #[arg(long, value_name = "auto|linked|separate|N", value_parser = values::channels)]
    pub channels: Vec<Channels>,
    /// Leave this stretch as it is, such as 0:00-0:12; may be repeated
    #[arg(long, value_name = "FROM-TO", value_delimiter = ',', value_parser = values::stretch)]
    pub keep: Vec<Range<f64>>,
    /// Of several sound tracks, the one to clean [default: 1]
    #[arg(long, value_name = "N")]
    pub track: Option<usize>,
    /// Cancel the echo of this file, which is what the loudspeaker played meanwhile
    #[arg(long, value_name = "SPEAKER", conflicts_with = "out_dir")]
    pub echo_from: Option<PathBuf>,
    /// Also write what was taken out
    #[arg(long, value_name = "OUT", conflicts_with = "out_dir")]
    pub removed: Option<PathBuf>,
    /// Draw spectrograms before and after
    #[arg(long, value_name = "OUT.png", conflicts_with = "out_dir")]
    pub plot: Option<PathBuf>,
    /// The input has no header, and nor has an output that is - or ends in .raw or .pcm
    #[arg(long, value_name = "f32le|s16le", value_parser = values::raw, requires = "rate", conflicts_with = "out_dir")]
    pub raw: Option<Encoding>,
    /// The output's sample rate, and with --raw also the input's [default: the input's]
    #[arg(long, value_name = "HZ", value_parser = values::rate)]
    pub rate: Option<u32>,
    /// Mix the channels to one
    #[arg(long)]
    pub mono: bool,
    /// The depth of a WAV or FLAC; 32 is floats [default: the input's]
    #[arg(long, value_name = "16|24|32", value_parser = values::depth)]
    pub bits: Option<Encoding>,
    /// Report each file as a line of JSON
    #[arg(long)]
    pub json: bool,
    /// Add lines with the share that is done. The window gives this
    #[arg(long, hide = true, requires = "json")]
    pub progress: bool,
    #[command(flatten)]
    pub flags: Flags<Clean>,
}

impl For for Clean {
    const USE: Use = Use::File;
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Preset {
    /// --loudness -16 --agc on --rate 44100 --floor auto
    Podcast,
    /// --loudness -14 --agc off --rate 48000 --floor auto
    Video,
    /// --loudness -23 --agc on --rate 16000 --floor -12 --gate -46 --mono --bits 16
    Transcribe,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Fill {
    /// By a straight line between their neighbours
    Linear,
}

#[derive(Args)]
pub struct Series {
    /// The series, as text or WAV; - is standard input
    pub noisy: PathBuf,
    /// Write the values to this file, and not to standard output
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// The columns or channels to clean, by name or by number from 1; may be repeated, or a list
    #[arg(long, value_name = "NAME|N|all")]
    pub column: Vec<String>,
    /// Write the whole table back, with those columns cleaned
    #[arg(long)]
    pub table: bool,
    /// Bridge missing values
    #[arg(long, value_name = "linear", ignore_case = true, hide_possible_values = true)]
    pub fill: Option<Fill>,
    /// A stretch of noise alone, of any length: the covariance form
    #[arg(long, value_name = "FILE", conflicts_with = "paired_noise")]
    pub noise: Option<PathBuf>,
    /// The noise sample for sample: the general form
    #[arg(long, value_name = "FILE")]
    pub paired_noise: Option<PathBuf>,
    /// The constraint, 0 to 100; 0 is least squares [default: 1 with noise given, else 0]
    #[arg(long, value_name = "X", allow_hyphen_values = true, value_parser = values::mu)]
    pub mu: Option<f64>,
    /// Dimensions of the phase space, 2 to 512 [default: 30]
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = values::window)]
    pub window: Option<AutoOr<usize>>,
    /// With --mu 0, how many dimensions to keep [default: auto, by false nearest neighbours]
    #[arg(long, value_name = "K|auto", allow_hyphen_values = true, value_parser = values::dimension_or_auto)]
    pub dimension: Option<AutoOr<usize>>,
    /// Use this many surrogates of --noise, 1 to 1000, and report the SNR's spread
    #[arg(long, value_name = "N", requires = "noise", conflicts_with = "paired_noise", value_parser = clap::value_parser!(u16).range(1..=1000))]
    pub surrogates: Option<u16>,
    /// Draw the series before and after
    #[arg(long, value_name = "OUT.svg")]
    pub plot: Option<PathBuf>,
}

/// `words`, with any flags before a command moved behind it, where that command judges them.
///
/// So `tdc-live --config a.toml clean …` works, and `tdc-live --force devices` is refused.
pub fn command_first(mut words: Vec<OsString>) -> Vec<OsString> {
    let finder = clap::Command::new("").allow_external_subcommands(true).args_override_self(true);
    if let Ok(matches) = Listen::augment_args(finder).try_get_matches_from(&words)
        && let Some((name, rest)) = matches.subcommand()
    {
        let after = rest.get_raw("").map_or(0, |words| words.len());
        // `service` takes its flags after a second word.
        let second = usize::from(name == "service").min(after);
        let end = words.len() - after + second;
        words[1..end].rotate_right(1 + second);
    }
    words
}
