//! `series` with several columns, and tables written back.

use tdc_testkit::folder::Folder;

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
