//! `tdc-live series`, and text as people save it.

use tdc_live::series::{self, Contamination, Method, Noise};

use tdc_testkit::folder::Folder;

/// Keeping every dimension gives back what was read.
const ECHO: &str = "tdc-live series table.txt --mu 0 --window 2 --dimension 2";

fn values() -> Vec<f64> {
    (0..40).map(|i| f64::from(i * 37 % 41 - 20) / 16.0).collect()
}

fn table(head: &str, row: impl Fn(usize, f64) -> String) -> String {
    values()
        .into_iter()
        .enumerate()
        .fold(head.into(), |text: String, (i, value)| text + &row(i, value))
}

fn comma(value: f64) -> String {
    value.to_string().replace('.', ",")
}

fn lines(values: &[f64]) -> String {
    values.iter().map(|value| format!("{value}\n")).collect()
}

fn parsed(text: &str) -> Vec<f64> {
    text.lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn each_form_prints_the_librarys_values_to_the_last_bit() {
    let (folder, clean) = (Folder::new(), series::rossler(2_000));
    let [noise, record] = [1, 2].map(|seed| Contamination::White.noise(&clean, 0.0, seed));
    let noisy: Vec<f64> = clean.iter().zip(&noise).map(|(d, n)| d + n + 50.0).collect();
    [("s", &noisy[..]), ("n", &noise), ("r", &record[..700])]
        .iter()
        .for_each(|(name, values)| folder.write(name, lines(values)));
    let cases = [
        (
            "--paired-noise n --mu 0.5",
            Method::Constrained(0.5),
            Noise::Paired(&noise),
            "general form",
        ),
        ("--noise r", Method::Constrained(1.0), Noise::Record(&record[..700]), "estimated SNR"),
        (
            "--noise r --surrogates 3",
            Method::Constrained(1.0),
            Noise::Surrogates(&record[..700], 3),
            " ± ",
        ),
        ("--mu 0 --dimension 5", Method::LeastSquares(Some(5)), Noise::Unknown, "K = 5"),
        ("", Method::LeastSquares(None), Noise::Unknown, "by false nearest neighbours"),
    ];
    for (flags, method, noise, note) in cases {
        let (out, err) = folder.ok(&format!("tdc-live series s --window 20 {flags}"));
        assert!(
            parsed(&out) == series::clean(&noisy, 20, method, noise).unwrap().values
                && err.contains(note),
            "{flags}: {err}"
        );
    }
    assert_eq!(folder.ok("tdc-live series - --noise r -o out.txt --plot out.svg < s").0, "");
    assert_eq!(folder.ok("tdc-live series s --noise r").0.as_bytes(), folder.read("out.txt"));
    assert_eq!(folder.ok("grep -c -e Noisy -e Cleaned -e Sample out.svg").0.trim(), "4");
    folder.refuses("tdc-live series s --noise r -o out.txt", &["--force"]);
    folder.refuses("tdc-live series s --noise r -o r --force", &["is an input"]);
    folder.refuses("tdc-live series s --mu 1", &["--noise"]);
    folder.refuses("tdc-live series s --paired-noise r", &["700", "2000"]);
    folder.refuses("tdc-live series r --noise r --window 400", &["too short", "700", "800"]);
}

#[test]
fn a_wav_is_read_by_channel() {
    let folder = Folder::new();
    folder.write_wav(
        "one.wav",
        &values().iter().map(|value| *value as f32 / 2.0).collect::<Vec<_>>(),
    );
    folder.ok("ffmpeg -v error -i one.wav -af 'pan=stereo|c1=c0' -f wav table.txt");
    let read = parsed(&folder.ok(&format!("{ECHO} --column 2")).0);
    assert!(
        read.len() == 40 && read.iter().zip(values()).all(|(a, b)| (2.0 * a - b).abs() < 1e-12)
    );
    folder.refuses(ECHO, &["2 channels", "--column"]);
}

#[test]
fn text_is_read_as_people_save_it() {
    let folder = Folder::new();
    let cases = [
        (table("", |_, v| format!("{v}\r")), ""),
        (table("\u{FEFF}Run 3, 5\" pipe\r\n\r\nvolts\r\n", |_, v| format!(" {v:e} \r\n\r\n")), ""),
        (table("# a comment\n% another\n", |_, v| format!("{v} # why\n// and\n")), ""),
        (table("", |_, v| format!("{}\n", comma(v))), ""),
        (table("time,volts\n", |i, v| format!("{i},{v},\n,,\n")), "--column volts"),
        (
            table("Rate,1000\ntime, \"volts, raw\"\ns,V\n", |i, v| format!("{i}, \"{v}\"\n")),
            "--column 'Volts, raw'",
        ),
        (table("sep=;\nZeit;Wert\n", |i, v| format!("{i},5;{}\n", comma(v))), "--column Wert"),
        (
            table("t\tv\tnote\n", |i, v| {
                format!("{i}\t{}\t{}\n", comma(v), if i == 7 { "\"two\nlines\"" } else { "" })
            }),
            "--column 2",
        ),
        (table("# time volts\n", |i, v| format!("  {i}.0   {v}\n")), "--column volts"),
        (table("", |i, v| format!("{i},25 {}\n", comma(v))), "--column 2"),
        (table("when,volts\n", |i, v| format!("2026-01-01 12:00:{i:02},{v}\n")), ""),
        (table(",0\n", |i, v| format!("{i},{v}\n")), "--column 2"),
        (
            table("\"t\",\"v\"\n", |i, v| format!("\"{i}\",\"{}\"\n", comma(v).replace('-', "−"))),
            "--column v",
        ),
    ];
    for (text, flags) in cases {
        let wide: Vec<u8> = format!("\u{FEFF}{}", text.trim_start_matches('\u{FEFF}'))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        for bytes in [text.as_bytes(), &wide] {
            folder.write("table.txt", bytes);
            let read = parsed(&folder.ok(&format!("{ECHO} {flags}")).0);
            assert!(
                read.len() == 40 && read.iter().zip(values()).all(|(a, b)| (a - b).abs() < 1e-12),
                "{text}"
            );
        }
    }
}

#[test]
fn what_is_no_valid_text_is_refused_with_the_way_out() {
    let (folder, text) = (Folder::new(), table("volts\n", |_, v| format!("{v}\n")));
    let cases = [
        ([b"run 1\n\xB5", text.as_bytes()].concat(), "line 2 "),
        (text.encode_utf16().flat_map(u16::to_le_bytes).collect(), "line 1 "),
        (
            ['\u{FEFF}']
                .into_iter()
                .chain(text.chars())
                .flat_map(|it| u32::from(it).to_le_bytes())
                .collect(),
            "line 1 ",
        ),
    ];
    for (bytes, line) in cases {
        folder.write("table.txt", bytes);
        folder.refuses(ECHO, &[line, "not UTF-8", "save"]);
    }
}

#[test]
fn a_faulty_first_row_is_never_dropped_in_silence() {
    let folder = Folder::new();
    folder.write("table.txt", table("volts\nabout 0.5\n", |_, v| format!("{v}\n")));
    assert!(folder.ok(ECHO).1.contains("line 2 (\"about 0.5\") was taken for a heading"));
    folder.write("table.txt", table("t,v\nabout 0,0.5\n", |i, v| format!("{i},{v}\n")));
    assert_eq!(parsed(&folder.ok(&format!("{ECHO} --column v")).0).len(), 41);
    folder.refuses(&format!("{ECHO} --column t"), &["line 2 ", "about 0"]);
}

#[test]
fn what_is_missing_or_ambiguous_is_reported_with_its_line() {
    let folder = Folder::new();
    let with_row = |head: &str, at: usize, odd: &str, row: fn(usize, f64) -> String| {
        table(head, |i, v| if i == at { format!("{odd}\n") } else { row(i, v) })
    };
    let (one, two) = (|_, v| format!("{v}\n"), |i, v| format!("{i},{v}\n"));
    let cases = [
        (with_row("", 0, "NaN", one), "", ["line 1 ", "missing"]),
        (with_row("v\n", 9, "#N/A", one), "", ["line 11 ", "missing"]),
        (with_row("v\n", 9, "\"\"", one), "", ["line 11 ", "missing"]),
        (with_row("", 4, "1e999", one), "", ["line 5 ", "finite"]),
        (with_row("", 4, "oops", one), "", ["line 5 ", "oops"]),
        (with_row("", 4, "1,5", one), "", ["line 5 ", "ambiguous"]),
        (with_row("t,v\n", 0, "0,", two), "--column v", ["line 2 ", "missing"]),
        (with_row("t,v\n", 20, "20,1,5", two), "--column v", ["line 22 ", "3 fields"]),
        (with_row("", 3, "0.5", |i, v| format!("{i} {v}\n")), "--column 1", ["line 4 ", "missing"]),
        (table("", |i, _| format!("{i},{}\n", i % 9 + 1)), "", ["line 1 ", "ambiguous"]),
        (
            table("", |i, _| if i % 2 == 0 { "\"1,234\"\n".into() } else { "987\n".into() }),
            "",
            ["line 21 ", "thousands"],
        ),
        (table("t,v\n", two), "", ["line 2 ", "2 (v)"]),
        (table("t,v\n", two), "--column amps", ["amps", "2 (v)"]),
        (table("v,v\n", two), "--column v", ["several", "number"]),
        (table("", |_, v| format!("{v},")), "", ["line 1 ", "in a row"]),
        ("only words\n".into(), "", ["no numbers", "table.txt"]),
    ];
    for (text, flags, words) in cases {
        folder.write("table.txt", text);
        folder.refuses(&format!("{ECHO} {flags}"), &words);
    }
}

#[test]
fn thousands_marks_are_read_where_they_can_mean_nothing_else() {
    let folder = Folder::new();
    let number = |row: usize, thousands: &str, decimal: &str| match 700 + row * 37 % 900 {
        whole @ ..1_000 => format!("{whole}{decimal}{:03}", row * 7),
        whole => format!("1{thousands}{:03}{decimal}{:03}", whole - 1_000, row * 7),
    };
    let cleaned = |text: String| {
        folder.write("table.txt", text);
        folder.ok("tdc-live series table.txt --window 4 --dimension 2").0
    };
    let expected = cleaned(table("", |i, _| number(i, "", ".") + "\n"));
    for (thousands, decimal) in
        [(",", "."), (".", ","), ("\u{A0}", ","), ("\u{202F}", "."), ("'", ".")]
    {
        let cell = |row| number(row, thousands, decimal);
        assert_eq!(cleaned(table("", |i, _| cell(i) + "\n")), expected, "{thousands}");
        assert_eq!(cleaned(table("day,volts\n", |i, _| format!("x,\"{}\"\n", cell(i)))), expected);
        assert_eq!(cleaned(table("day;volts\n", |i, _| format!("x;{}\n", cell(i)))), expected);
    }
    folder.write("table.txt", table("", |i, _| format!("1,{}.5\n", 100 + i * 7)));
    folder.refuses("tdc-live series table.txt", &["comma", "thousands", "--column"]);
    assert!(
        folder
            .ok("tdc-live series table.txt --window 4 --dimension 4 --column 2")
            .0
            .starts_with("100.")
    );
}
