//! Columns of numbers from text, as people save it.
//!
//! csv-core splits the fields. No crate finds where a table starts, or what its marks mean.
//! The layout is worked out from the first lines. The rest is read as a stream, and held to it.

mod choice;
mod clock;
mod fields;
mod finding;
mod layout;
mod lines;
mod notation;
mod reading;
mod rewriting;
mod separator;
mod summary;

use std::io::{BufReader, Read};

use anyhow::Result;
use encoding_rs_io::DecodeReaderBytesBuilder;

pub use choice::Choice;
use finding::Found;
use lines::{Line, Lines};
use reading::Reading;
pub use reading::{Column, Needs, Table};
pub use rewriting::Places;

/// `input` is UTF-8, or UTF-16 with a byte-order mark.
pub fn read(input: impl Read, choice: Choice, needs: Needs) -> Result<Table> {
    let input = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(input);
    let mut lines = Lines::new(BufReader::with_capacity(1 << 16, input));
    let found = Found::in_start_of(&mut lines, choice)?;
    let (mut reading, mut line) = (Reading::new(&found, needs), Line::default());
    found.rows().iter().try_for_each(|line| reading.take(line))?;
    while lines.next(&mut line)? {
        reading.take(&line)?;
    }
    Ok(reading.finish(found.heading()))
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// A table, the values of its second column, and the table with 0.5, 1.5 and so on in their place.
    const TABLES: [(&str, [f64; 4], &str); 4] = [
        (
            "Title\n# note\ntime,\"volts\"\n0,\"3.25\"\r\n1,\"-1\"\r\n2,\"4e1\"\r\n3,\"0.125\"\r\n",
            [3.25, -1.0, 40.0, 0.125],
            "Title\n# note\ntime,\"volts\"\n0,\"0.5\"\r\n1,\"1.5\"\r\n2,\"2.5\"\r\n3,\"3.5\"\r\n",
        ),
        (
            "Zeit;Wert;Ort\n0,5; 1.002,25 ;a b\n1,5; 998,5 ;\"c;\nd\"\n2,5;1.000;é\n3,5; -7,75 ;\nSumme;2.993,0;\n",
            [1_002.25, 998.5, 1_000.0, -7.75],
            "Zeit;Wert;Ort\n0,5; 0,5 ;a b\n1,5; 1,5 ;\"c;\nd\"\n2,5;2,5;é\n3,5; 3,5 ;\nSumme;2.993,0;\n",
        ),
        (
            "  0  -2e3 # why\n  1  7.5\n\n  2\t1D2 # not\n  3  −4",
            [-2_000.0, 7.5, 100.0, -4.0],
            "  0  0.5 # why\n  1  1.5\n\n  2\t2.5 # not\n  3  3.5",
        ),
        (
            "t,v\r0,\"1,25\"\r1,3\r2,\"0,75\"\r3,\"2,5\"\r",
            [1.25, 3.0, 0.75, 2.5],
            "t,v\r0,\"0,5\"\r1,\"1,5\"\r2,\"2,5\"\r3,\"3,5\"\r",
        ),
    ];

    fn second_column(text: &[u8]) -> Result<Table> {
        let needs = Needs { missing: false, places: true, time: true };
        read(text, Choice { words: &["2".into()], takes_only: false }, needs)
    }

    #[test]
    fn a_table_gives_the_values_that_it_shows() {
        for (text, values, _) in TABLES {
            assert_eq!(second_column(text.as_bytes()).unwrap().columns[0].values, values, "{text}");
        }
    }

    #[test]
    fn writing_back_changes_those_cells_and_no_other_byte() {
        for (text, _, expected) in TABLES {
            let (places, mut written) =
                (second_column(text.as_bytes()).unwrap().places, Vec::new());
            places.rewrite(text.as_bytes(), &[(1, &[0.5, 1.5, 2.5, 3.5])], &mut written).unwrap();
            assert_eq!(String::from_utf8(written).unwrap(), expected);
        }
    }

    #[test]
    fn a_mistyped_table_is_refused_or_read_and_written_without_a_panic() {
        let (mut random, mut read_count) = (ChaCha8Rng::seed_from_u64(1), 0);
        for _ in 0..4_000 {
            let mut text = TABLES.choose(&mut random).unwrap().0.as_bytes().to_vec();
            let at = random.random_range(0..text.len());
            text[at] = *b"\"#,;.\t\n\r -e1\xFF".choose(&mut random).unwrap();
            let Ok(table) = second_column(&text) else { continue };
            let Column { index, values, .. } = &table.columns[0];
            assert!(values.iter().all(|value| value.is_finite()));
            assert!(table.gaps.iter().all(|gap| (1..values.len()).contains(&gap.next)));
            table.places.rewrite(&text, &[(*index, values)], &mut Vec::new()).unwrap();
            read_count += 1;
        }
        assert!(read_count > 1_000, "{read_count}");
    }
}
