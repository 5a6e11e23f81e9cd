//! Rows that sum a table up, and are no samples.

use super::fields::Fields;

const LABELS: &str = "total totals subtotal grand sum average avg mean median min minimum max maximum \
    count std stdev summe gesamt gesamtergebnis ergebnis mittelwert somme moyenne suma promedio totale totaal";
/// More rows than this at a table's end are not its footer.
pub const MOST_FOOTER_ROWS: usize = 10;
/// A sum that has no label is this many times any sample, and right to this share of itself.
const OUTSTANDING: f64 = 5.0;
const ROUNDING: f64 = 1e-4;

/// Whether the row starts with a word such as "Total", and has a figure.
pub fn has_label(fields: &Fields) -> bool {
    let mut cells = (0..fields.len()).map(|index| fields.get(index));
    let first = cells.clone().find(|cell| !cell.is_empty()).unwrap_or_default();
    let word = first.split(|it: char| !it.is_alphabetic()).next().unwrap_or_default();
    !word.is_empty()
        && LABELS.split(' ').any(|label| word.eq_ignore_ascii_case(label))
        && cells.any(|cell| cell.contains(|it: char| it.is_ascii_digit()))
}

/// Whether the last value is the sum of the others, as a spreadsheet's SUM under a column is.
pub fn ends_in_sum(values: &[f64]) -> bool {
    values.split_last().is_some_and(|(last, rest)| {
        rest.iter().all(|value| OUTSTANDING * value.abs() < last.abs())
            && (rest.iter().sum::<f64>() - last).abs() < ROUNDING * last.abs()
    })
}
