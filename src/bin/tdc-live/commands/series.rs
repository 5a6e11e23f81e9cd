//! `tdc-live series`: a measured time series through the paper's projectors.

mod columns;
mod plot;

use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use tdc_live::series::{self, Cleaned, Method, Noise};

use super::arguments::{Common, Filter, Series};
use super::config::{Config, Layer};
use columns::Choice;
use tdc_media::destination::{Destinations, require_extension};
use tdc_media::{Input, Kind, Reader};

pub fn run(arguments: Series, common: Common) -> Result<()> {
    let flags = Filter { mu: arguments.mu, window: arguments.window, ..Default::default() };
    let config =
        Config::load(common.config.as_deref(), Layer { filter: flags, ..Default::default() })?;
    let noise_path = arguments.noise.as_deref().or(arguments.paired_noise.as_deref());
    let (window, method) =
        (config.settings.window(), method(&arguments, &config, noise_path.is_some())?);

    let inputs = [Some(&*arguments.noisy), noise_path, config.file.as_deref()];
    let destinations = Destinations::new(inputs.into_iter().flatten(), common.force);
    let output = arguments.output.as_deref().filter(|path| *path != "-");
    if let Some(path) = output {
        let is_audio = Kind::of(path).is_ok() || require_extension(path, "aiff").is_ok();
        ensure!(
            !is_audio,
            "{} would hold text, one value a line; name it .txt or .csv",
            path.display()
        );
        ensure!(
            Some(path) != arguments.plot.as_deref(),
            "-o and --plot name the same file; choose two"
        );
    }
    arguments.plot.as_deref().map(|path| require_extension(path, "svg")).transpose()?;
    let [text, picture] = [output, arguments.plot.as_deref()]
        .map(|path| path.map(|path| destinations.draft(path)).transpose());
    let (text, picture) = (text?, picture?);

    let column = arguments.column.as_deref();
    let noisy = read(&arguments.noisy, column.map_or(Choice::Only, Choice::Named))?;
    ensure!(
        noisy.len() >= 2 * window,
        "{} is too short: it ends after {} values, and a window of {window} needs {}; give more, or a smaller --window",
        arguments.noisy.display(),
        noisy.len(),
        2 * window
    );
    let record = noise_path
        .map(|path| read(path, column.map_or(Choice::Only, Choice::OnlyOr)))
        .transpose()?;
    let noise = noise(&arguments, record.as_deref(), noisy.len())?;
    let cleaned = series::clean(&noisy, window, method, noise)
        .with_context(|| format!("cannot clean {}", arguments.noisy.display()))?;
    explain(&cleaned, window, method, noise);

    if let Some(picture) = picture {
        plot::series(&noisy, &cleaned.values, picture.file()).context("cannot draw the plot")?;
        picture.publish()?;
    }
    match text {
        Some(text) => write(&cleaned.values, text.file())
            .context("cannot write the values (is the disk full?)")
            .and_then(|()| text.publish()),
        None => write(&cleaned.values, destinations.standard_output()?.0)
            .context("cannot write the values"),
    }
}

fn method(arguments: &Series, config: &Config, knows_noise: bool) -> Result<Method> {
    let mu = if knows_noise { config.settings.mu() } else { arguments.mu.unwrap_or(0.0) };
    let dimension = arguments.dimension.and_then(|dimension| dimension.0);
    dimension.map(|dimension| config.settings.with_dimension(dimension)).transpose()?;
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

fn read(path: &Path, choice: Choice) -> Result<Vec<f64>> {
    let read = || {
        let input = Input::open(path)?;
        if input.is_audio() {
            read_channel(Reader::new(input, None)?, choice)
        } else {
            columns::read(input.into_stream(), choice)
        }
    };
    let (values, warning) = read().with_context(|| format!("cannot read {}", path.display()))?;
    if let Some(warning) = warning {
        say!("warning: {}: {warning}", path.display());
    }
    Ok(values)
}

fn read_channel(mut reader: Reader, choice: Choice) -> Result<(Vec<f64>, Option<String>)> {
    let channels = reader.format().channels;
    let channel = match choice {
        Choice::Only | Choice::OnlyOr(_) if channels == 1 => Some(1),
        Choice::Only => None,
        Choice::Named(number) | Choice::OnlyOr(number) => {
            number.parse().ok().filter(|number| (1..=channels).contains(number))
        }
    };
    let channel = channel.with_context(|| {
        format!("it has {channels} channels; choose one with --column, from 1 to {channels}")
    })?;
    let (mut values, mut samples) = (Vec::new(), Vec::<f64>::new());
    while reader.read_exactly(&mut samples)? {
        ensure!(
            values.try_reserve(samples.len()).is_ok(),
            "memory ran out; cut the series into parts"
        );
        values.extend(samples.iter().skip(channel - 1).step_by(channels));
    }
    if let Some(index) = values.iter().position(|value: &f64| !value.is_finite()) {
        bail!("sample {} is not a finite number; mend it, or cut the series there", index + 1);
    }
    values.shrink_to_fit();
    Ok((values, reader.warning()))
}

/// Each value in the fewest digits that read back to the same bits.
fn write(values: &[f64], output: impl Write) -> io::Result<()> {
    let mut output = BufWriter::with_capacity(1 << 16, output);
    values.iter().try_for_each(|value| writeln!(output, "{value:?}"))?;
    output.flush()
}
