//! The columns of a table, or the channels of a sound file, as series with no value missing.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use tdc_live::series::Gap;
use tdc_media::{Input, Reader, Remark};

use super::columns::{self, Choice, Column, Needs, Places};

pub struct Data {
    pub columns: Vec<Column>,
    pub time: Option<Column>,
    pub gaps: Vec<Gap>,
    /// The file's bytes, and where its cells are in their text, if that was asked for.
    pub original: Option<(Vec<u8>, Places)>,
}

pub fn read(path: &Path, choice: Choice, needs: Needs) -> Result<Data> {
    let read = || {
        let (mut data, remarks) = match Input::open(path)? {
            input if input.is_audio() => {
                ensure!(!needs.places, "--table needs a table, and this is sound; leave it out");
                read_channels(Reader::new(input, None)?, choice)?
            }
            input => read_table(input, choice, needs)?,
        };
        for remark in remarks {
            match remark {
                Remark::Warning(warning) => say!("warning: {}: {warning}", path.display()),
                Remark::Note(note) => say!("note: {}: {note}", path.display()),
            }
        }
        for column in &mut data.columns {
            match column.values.iter().position(|value| !value.is_finite()) {
                Some(index) if !needs.missing => bail!(
                    "sample {} is not a finite number; mend it, or pass --fill linear",
                    index + 1
                ),
                Some(_) => say!(
                    "note: {} missing values in {} were bridged",
                    bridge(&mut column.values)?,
                    title(column)
                ),
                None => {}
            }
        }
        Ok(data)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

pub fn title(column: &Column) -> String {
    column.name.clone().unwrap_or_else(|| format!("column {}", column.index + 1))
}

fn read_table(input: Input, choice: Choice, needs: Needs) -> Result<(Data, Vec<Remark>)> {
    let mut bytes = Vec::new();
    let table = if needs.places {
        input.into_stream().read_to_end(&mut bytes)?;
        columns::read(&bytes[..], choice, needs)?
    } else {
        columns::read(input.into_stream(), choice, needs)?
    };
    let original = needs.places.then_some((bytes, table.places));
    Ok((
        Data { columns: table.columns, time: table.time, gaps: table.gaps, original },
        table.remarks,
    ))
}

fn read_channels(mut reader: Reader, choice: Choice) -> Result<(Data, Vec<Remark>)> {
    let channels = reader.format().channels;
    let advice = || {
        format!("it has {channels} channels; choose with --column, from 1 to {channels}, or all")
    };
    let find = |word: &str| {
        word.trim()
            .parse::<usize>()
            .ok()
            .filter(|it| (1..=channels).contains(it))
            .map(|it| it - 1)
            .with_context(advice)
    };
    let indices = match channels {
        1 if choice.takes_only || !choice.is_given() => vec![0],
        _ => choice.resolve(find, &Vec::from_iter(0..channels))?,
    };
    ensure!(!indices.is_empty(), advice());
    let column = |index| Column {
        index,
        name: (channels > 1).then(|| format!("channel {}", index + 1)),
        values: Vec::new(),
    };
    let (mut columns, mut samples): (Vec<_>, Vec<f64>) =
        (indices.into_iter().map(column).collect(), Vec::new());
    while reader.read_exactly(&mut samples)? {
        for Column { index, values, .. } in &mut columns {
            ensure!(
                values.try_reserve(samples.len()).is_ok(),
                "memory ran out; cut the series into parts"
            );
            values.extend(samples.iter().skip(*index).step_by(channels));
        }
    }
    columns.iter_mut().for_each(|column| column.values.shrink_to_fit());
    let remarks = reader.warning().into_iter().map(Remark::Warning).collect();
    Ok((Data { columns, time: None, gaps: Vec::new(), original: None }, remarks))
}

/// Draws a line over each run of missing values, and holds the nearest over one at either end. Returns how many it filled.
fn bridge(values: &mut [f64]) -> Result<usize> {
    let (mut filled, mut start) = (0, 0);
    while start < values.len() {
        let len = values[start..].iter().take_while(|value| !value.is_finite()).count();
        let (before, after) =
            (start.checked_sub(1).map(|at| values[at]), values.get(start + len).copied());
        let (from, to) =
            before.or(after).zip(after.or(before)).context("a column has no values at all")?;
        for (step, value) in values[start..][..len].iter_mut().enumerate() {
            *value = from + (to - from) * (step + 1) as f64 / (len + 1) as f64;
        }
        (filled, start) = (filled + len, start + len + 1);
    }
    Ok(filled)
}
