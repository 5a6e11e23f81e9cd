//! `tdc-live series`: a measured time series through the paper's projectors.

mod columns;
mod input;
mod output;
mod plot;

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use tdc_live::series::{self, Cleaned, Method, Noise};
use tdc_live::settings::{Key, Layer, Use};
use tdc_live::{Error, Settings};

use crate::config::Config;
use crate::config::arguments::{Common, Series};
use columns::{Choice, Needs};
use tdc_media::Kind;
use tdc_media::destination::{Destinations, require_extension};

pub fn run(arguments: Series, common: Common) -> Result<()> {
    let mut flags = Layer::default();
    (flags.mu, flags.window) = (arguments.mu, arguments.window.map(|it| it.0));
    let config = Config::load(common.config.as_deref(), flags)?;
    let noise_path = arguments.noise.as_deref().or(arguments.paired_noise.as_deref());
    let settings = config.layer().only(|key| matches!(key, Key::Mu | Key::Window));
    let settings = settings.chosen().resolve(Use::Stream)?.settings;
    let (window, method) = (settings.window(), method(&arguments, settings, noise_path.is_some())?);

    let inputs = [Some(&*arguments.noisy), noise_path, config.file.as_deref()];
    let destinations = Destinations::new(inputs.into_iter().flatten(), common.force);
    let output = arguments.output.as_deref().filter(|path| *path != "-");
    if let Some(path) = output {
        let is_audio = Kind::of(path).is_ok() || require_extension(path, "aiff").is_ok();
        ensure!(!is_audio, "{} would hold text; name it .txt or .csv", path.display());
        ensure!(
            Some(path) != arguments.plot.as_deref(),
            "-o and --plot name the same file; choose two"
        );
    }
    arguments.plot.as_deref().map(|path| require_extension(path, "svg")).transpose()?;
    let [text, picture] = [output, arguments.plot.as_deref()]
        .map(|path| path.map(|path| destinations.draft(path)).transpose());
    let (text, picture) = (text?, picture?);

    let (choice, missing) =
        (Choice { words: &arguments.column, takes_only: false }, arguments.fill.is_some());
    let data = input::read(
        &arguments.noisy,
        choice,
        Needs { missing, places: arguments.table, time: picture.is_some() },
    )?;
    let (len, count) = (data.columns[0].values.len(), data.columns.len());
    ensure!(
        len >= 2 * window,
        "{} is too short: it ends after {len} values, and a window of {window} needs {}; give more, or a smaller --window",
        arguments.noisy.display(),
        2 * window
    );
    let read_noise = |path| {
        input::read(
            path,
            Choice { takes_only: true, ..choice },
            Needs { missing, ..Needs::default() },
        )
    };
    let records = noise_path.map(read_noise).transpose()?.map_or(Vec::new(), |it| it.columns);
    ensure!(
        records.len() <= 1 || records.len() == count,
        "the noise has {} columns and the series {count}; name them with --column",
        records.len()
    );
    let mut cleaned = Vec::new();
    for (index, column) in data.columns.iter().enumerate() {
        let namesake = records.iter().find(|it| it.name.is_some() && it.name == column.name);
        let record = namesake.or(records.get(index)).or(records.first());
        let noise = noise(&arguments, record.map(|it| &it.values[..]), len)?;
        (count > 1).then(|| say!("{}:", input::title(column)));
        let result = series::clean_with_gaps(&column.values, &data.gaps, window, method, noise)
            .map_err(|error| match error {
                Error::TooShort { len, needed, .. } if !data.gaps.is_empty() => anyhow!(
                    "its longest stretch between gaps in time has {len} values, and {needed} are needed; give a smaller --window, or remove the time column to clean the rows as evenly spaced"
                ),
                other => other.into(),
            })
            .with_context(|| format!("cannot clean {}", arguments.noisy.display()))?;
        explain(&result, window, method, noise);
        cleaned.push(result.values);
    }

    if let Some(picture) = picture {
        plot::series(&data, &cleaned, picture.file()).context("cannot draw the plot")?;
        picture.publish()?;
    }
    match text {
        Some(text) => output::write(&data, &cleaned, text.file())
            .context("cannot write the values (is the disk full?)")
            .and_then(|()| text.publish()),
        None => output::write(&data, &cleaned, &destinations.standard_output()?.0)
            .context("cannot write the values"),
    }
}

fn method(arguments: &Series, settings: Settings, knows_noise: bool) -> Result<Method> {
    let mu = if knows_noise { settings.mu() } else { arguments.mu.unwrap_or(0.0) };
    let dimension = arguments.dimension.and_then(|dimension| dimension.0);
    dimension.map(|dimension| settings.with_dimension(dimension)).transpose()?;
    if mu == 0.0 {
        return Ok(Method::LeastSquares(dimension));
    }
    ensure!(
        knows_noise,
        "--mu {mu} needs to know the noise: give --noise or --paired-noise, or use --mu 0, which needs neither"
    );
    if arguments.dimension.is_some() {
        say!("note: --dimension has an effect only with --mu 0");
    }
    Ok(Method::Constrained(mu))
}

fn noise<'a>(arguments: &Series, record: Option<&'a [f64]>, len: usize) -> Result<Noise<'a>> {
    let Some(record) = record else { return Ok(Noise::Unknown) };
    let count = record.len();
    if let Some(path) = &arguments.paired_noise {
        ensure!(
            count == len,
            "{} has {count} values and the series has {len}; paired noise must match in length, so use --noise for a separate stretch",
            path.display()
        );
        return Ok(Noise::Paired(record));
    }
    let least = if arguments.surrogates.is_some() { 32 } else { 2 };
    ensure!(
        count >= least,
        "the noise is too short: it ends after {count} values, and at least {least} are needed"
    );
    Ok(arguments
        .surrogates
        .map_or(Noise::Record(record), |count| Noise::Surrogates(record, count.into())))
}

fn explain(cleaned: &Cleaned, window: usize, method: Method, noise: Noise) {
    let form = match (method, noise) {
        (Method::Constrained(mu), Noise::Paired(_)) => format!("general form, mu = {mu}"),
        (Method::Constrained(mu), _) => format!("covariance form, mu = {mu}"),
        (Method::LeastSquares(Some(dimension)), _) => format!("least squares, K = {dimension}"),
        _ => "least squares".into(),
    };
    say!("{} values, window {window}, {form}", cleaned.values.len());
    if cleaned.untouched > 0 {
        say!(
            "warning: {} values were left as they are, since less than a window lies between their gaps in time; a smaller --window cleans them too",
            cleaned.untouched
        );
    }
    if let Some(found) = &cleaned.embedding {
        say!(
            "K = {} by false nearest neighbours (delay {}, Theiler window {}, {:.1}% still false)",
            found.dimension,
            found.delay,
            found.theiler_window,
            100.0 * found.false_share
        );
    }
    match (cleaned.snr_db, noise) {
        (Some([before, after]), Noise::Paired(_)) => {
            say!("SNR: {before} dB before, {after} dB after")
        }
        (Some([before, _]), _) if before.mean == f64::NEG_INFINITY => say!(
            "warning: the noise record is as strong as the whole series, so no signal is left; is it the right file?"
        ),
        (Some([before, after]), Noise::Surrogates(_, count)) => {
            say!("estimated SNR over {count} surrogates: {before} dB before, {after} dB after")
        }
        (Some([before, after]), _) => say!("estimated SNR: {before} dB before, {after} dB after"),
        (None, _) => {}
    }
}

/// Whether its name says that a file is a table.
pub fn is_table(path: &Path) -> bool {
    path.extension()
        .is_some_and(|given| ["csv", "tsv", "txt"].iter().any(|it| given.eq_ignore_ascii_case(it)))
}
