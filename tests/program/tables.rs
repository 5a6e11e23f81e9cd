//! `series` with several columns, and tables written back.

use std::sync::LazyLock;

use tdc_testkit::folder::Folder;
use tdc_testkit::sound::hiss;

/// Keeping every dimension gives back what was read.
const ECHO: &str = "tdc-live series run.csv --mu 0 --window 2 --dimension 2";

/// Time, two columns of values and one of text, as a German spreadsheet saves them.
fn with_table(change: impl Fn(usize, String) -> String) -> Folder {
    let row = |i: usize| {
        let values = format!(
            "{:.1};{};{}",
            i as f64 / 10.0,
            (i * 37 % 41) as f64 / 4.0,
            (i * i % 23) as f64 / 8.0
        );
        change(i, format!("{};\"a; {i}\"\r\n", values.replace('.', ",")))
    };
    let folder = Folder::new();
    folder.write(
        "run.csv",
        format!("time;volts;amps;remark\r\n{}", (0..200).map(row).collect::<String>()),
    );
    folder
}

fn column(table: &str, index: usize) -> Vec<&str> {
    table.lines().map(|line| line.splitn(4, ';').nth(index).unwrap()).collect()
}

#[test]
fn a_table_comes_back_with_only_its_values_changed() {
    let folder = with_table(|_, row| row);
    let before = String::from_utf8(folder.read("run.csv")).unwrap();
    let clean = |flags: &str| {
        folder.ok(&format!("tdc-live series run.csv --window 8 --dimension 3 {flags}")).0
    };
    let after = clean("--column all --table");
    assert!(
        after == clean("--column volts --column 3 --table") && after.matches("\r\n").count() == 201
    );
    assert!([0, 3].iter().all(|index| column(&after, *index) == column(&before, *index)));
    assert!(!after.contains('.') && after.starts_with("time;volts;amps;remark"));
    for (index, name) in [(1, "volts"), (2, "amps")] {
        let alone = clean(&format!("--column {name}")).replace('.', ",");
        assert!(column(&after, index)[1..] == alone.lines().collect::<Vec<_>>(), "{name}");
    }
}

/// A sine with noise of deviation 10, at step `at` of 240.
fn measured(at: usize) -> f64 {
    static NOISE: LazyLock<Vec<f32>> = LazyLock::new(|| hiss(0.005, 10.0, 1));
    truth(at) + f64::from(NOISE[at])
}

fn truth(at: usize) -> f64 {
    1_000.0 + 100.0 * (at as f64 / 5.0).sin()
}

/// The cleaned values of a table with these rows, and what was said.
fn cleaned(folder: &Folder, rows: impl IntoIterator<Item = String>) -> (Vec<f64>, String) {
    folder.write("run.csv", format!("date;volts\n{}", String::from_iter(rows)));
    let (out, err) = folder.ok("tdc-live series run.csv --column volts --dimension 2");
    (out.lines().map(|line| line.parse().unwrap()).collect(), err)
}

fn dated(at: usize, pattern: &str, step: jiff::SignedDuration) -> String {
    let time = jiff::civil::date(2024, 1, 1).at(22, 0, 0, 0) + step * at as i32;
    format!("{};{:.3}\n", time.strftime(pattern), measured(at))
}

fn daily(at: usize) -> String {
    dated(at, "%F", jiff::SignedDuration::from_hours(24))
}

#[test]
fn a_first_row_with_no_value_is_not_taken_for_a_title() {
    let folder = Folder::new();
    folder.write(
        "run.csv",
        format!("date;volts\n2023-12-31;\n{}", String::from_iter((0..99).map(daily))),
    );
    folder.refuses("tdc-live series run.csv", &["line 2", "missing value"]);
}

#[test]
fn totals_are_no_samples() {
    let (folder, rows) = (Folder::new(), || (0..240).map(daily));
    let expected = cleaned(&folder, rows()).0;
    for footer in ["Total;240123.5\n", "\n合計;240123.5\nMean;1000.5\n", ";240123.5\nSource: us\n"]
    {
        let (values, said) = cleaned(&folder, rows().chain([footer.into()]));
        assert!(values == expected && said.contains("not taken for"), "{footer}: {said}");
        assert!(folder.ok(&format!("{ECHO} --table")).0.ends_with(footer));
    }
    let subtotal = rows().take(100).chain(["Subtotal;99999\n".into()]).chain(rows().skip(100));
    assert!(cleaned(&folder, subtotal).0 == expected);

    let count = |text: String| {
        folder.write("run.csv", text);
        folder.ok(ECHO).0.lines().count()
    };
    let labelled = |label: fn(usize) -> &'static str| {
        (0..30).map(|at| format!("{};{}\n", label(at), 5 + at * at % 7)).collect::<String>()
    };
    assert_eq!(count(labelled(|_| "north") + "Total;207\n"), 30);
    assert_eq!(count(labelled(|at| ["low", "mid", "max"][at % 3])), 30);
    assert_eq!(count("3\n1\n2\n".repeat(10) + "60\n"), 30);
    assert_eq!(count("3\n1\n2\n".repeat(10) + "70\n"), 31);
}

#[test]
fn values_beside_a_gap_in_time_are_cleaned_as_well_as_the_others() {
    let folder = Folder::new();
    let gaps: [fn(&usize) -> bool; 3] =
        [|at| (118..134).contains(at), |at| at % 7 >= 5, |at| at % 41 == 20];
    for is_missing in gaps {
        let steps: Vec<usize> = (0..240).filter(|at| !is_missing(at)).collect();
        let (values, said) = cleaned(&folder, steps.iter().map(|at| daily(*at)));
        let error = |is_beside: bool| {
            let near = |at: usize| (at.saturating_sub(8)..at + 9).any(|it| is_missing(&it));
            let own = steps.iter().zip(&values).filter(|(at, _)| !is_beside || near(**at));
            let squares = Vec::from_iter(own.map(|(at, value)| (value - truth(*at)).powi(2)));
            (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
        };
        let (beside, all) = (error(true), error(false));
        assert!(values.len() == steps.len() && beside.max(all) < 4.0, "{beside} {all}: {said}");
    }
}

#[test]
fn a_gap_is_found_however_the_time_is_written() {
    let (folder, steps) = (Folder::new(), || (0..118).chain(134..240));
    let (expected, said) = cleaned(&folder, steps().map(daily));
    assert!(said.contains("gap at line 120;"), "{said}");
    let patterns = [
        ("%d.%m.%Y", 24 * 60),
        ("%-m/%-d/%y", 24 * 60),
        ("%d/%m/%Y %H:%M", 90),
        ("%m/%d/%Y %-I:%M:%S %p", 90),
        ("%d-%b-%Y", 24 * 60),
        ("%Y%m%d", 24 * 60),
        ("%FT%T.250+02:00", 1),
        ("%F %T", 1),
        ("%T", 5),
    ];
    for (pattern, minutes) in patterns {
        let step = jiff::SignedDuration::from_mins(minutes);
        let (values, said) = cleaned(&folder, steps().map(|at| dated(at, pattern, step)));
        assert!(values == expected, "{pattern}: {said}");
    }
    let times: [fn(usize) -> String; 3] = [
        |at| format!("{}:00:00", at + 1),
        |at| (1_000 - at).to_string(),
        |at| (at % 134).to_string(),
    ];
    for time in times {
        let rows = steps().map(|at| format!("{};{:.3}\n", time(at), measured(at)));
        assert!(cleaned(&folder, rows).0 == expected, "{}", time(200));
    }
}

#[test]
fn too_few_rows_between_gaps_are_left_with_a_warning_or_refused() {
    let folder = Folder::new();
    let (values, said) = cleaned(&folder, (0..100).chain(230..240).map(daily));
    assert!(
        said.contains("warning: 10 values were left") && (values[105] - measured(235)).abs() < 1e-3
    );
    let rows: String = (0..240).filter(|at| at % 40 < 20).map(daily).collect();
    folder.write("run.csv", rows);
    folder.refuses("tdc-live series run.csv", &["has 20 values", "--window"]);
}

#[test]
fn control_characters_reach_neither_the_terminal_nor_the_plot() {
    let folder = with_table(|_, row| row);
    let table = String::from_utf8(folder.read("run.csv")).unwrap();
    folder.write("a\x1b[2J.csv", table.replace("volts", "v\x1b[2J\u{9b}\u{FFFF}<olts"));
    let mut shown = folder.ok("tdc-live series a*.csv --column all --plot out.svg").1;
    shown += &folder.ok("! tdc-live series a*.csv --column none").1;
    shown += &folder.ok("script -qec 'tdc-live series a*.csv --column 2 --table' /dev/null").0;
    let plot = String::from_utf8(folder.read("out.svg")).unwrap();
    assert!(
        shown.contains("a\\u{1b}[2J.csv") && plot.contains("v\\u{1b}[2J\\u{9b}\\u{ffff}&lt;olts")
    );
    assert!(!(shown + &plot).contains(['\x1b', '\u{9b}', '\u{FFFF}']));
}

#[test]
fn a_table_comes_back_in_its_own_encoding() {
    let folder = Folder::new();
    let text = "µV\r\n1\r\n3\r\n2\r\n4\r\n";
    let line = "tdc-live series run.csv --window 2 --dimension 1 --table";
    folder.write("run.csv", text);
    let cleaned = folder.ok(line).0;
    assert!(cleaned.starts_with("µV\r\n") && cleaned != text);
    let encodings: [fn(String) -> Vec<u8>; 3] = [
        String::into_bytes,
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for encode in encodings {
        folder.write("run.csv", encode(format!("\u{FEFF}{text}")));
        assert_eq!(folder.run(line).stdout, encode(format!("\u{FEFF}{cleaned}")));
    }
}

#[test]
fn a_jump_in_time_and_a_blank_line_are_named() {
    let folder = with_table(|i, row| if (50..60).contains(&i) { String::new() } else { row });
    assert!(folder.ok(&format!("{ECHO} --column volts")).1.contains("at line 52"));
    folder.write("run.csv", "1\n5\n2\n\n7\n3\n9\n4\n");
    assert!(folder.ok(ECHO).1.contains("line 4 is blank"));
}

#[test]
fn missing_values_are_refused_or_bridged() {
    let folder = Folder::new();
    folder.write("run.csv", "t,v\n0,1\n1,2\n2,\n3,nan\n4,8\n5,3\n6,1\n");
    folder.refuses(&format!("{ECHO} --column v"), &["line 4", "--fill linear"]);
    let filled = folder.ok(&format!("{ECHO} --column v --fill linear --plot v.svg")).0;
    let values: Vec<f64> = filled.lines().map(|line| line.parse().unwrap()).collect();
    assert!((values[2] - 4.0).abs() < 1e-9 && (values[3] - 6.0).abs() < 1e-9, "{values:?}");
}
