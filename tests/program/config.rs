//! The built-in defaults, the user's file, and flags.

use crate::with_speech;
use tdc_testkit::folder::Folder;

fn result(folder: &Folder, flags: &str) -> Vec<u8> {
    folder.ok(&format!("tdc-live clean in.wav out.wav --force {flags}"));
    folder.read("out.wav")
}

#[test]
fn the_shipped_file_is_the_defaults() {
    let folder = with_speech();
    folder.write("shipped.toml", include_str!("../../config.toml"));
    let flags =
        "--mu 1 --window auto --warp bark --floor auto --estimator auto --quality best --gate auto";
    let usual = result(&folder, "");
    assert!(usual == result(&folder, "--config shipped.toml") && usual == result(&folder, flags));
}

#[test]
fn flags_override_the_users_file_which_overrides_the_defaults() {
    let folder = with_speech();
    let expected = ["--mu 2 --window 12", "--mu 0.5 --window 12", "--floor -9"]
        .map(|flags| result(&folder, flags));
    folder.write(".home/tdc-live/config.toml", "mu = 2\nwindow = 12");
    folder.write("other.toml", "floor = -9");
    assert!(
        expected == ["", "--mu 0.5", "--config other.toml"].map(|flags| result(&folder, flags))
    );
    assert!(expected[0] != expected[1] && expected[1] != expected[2]);
    for (line, index) in [
        ("--mu 0.5 clean in.wav out.wav", 1),
        ("--mu 3 clean --mu 0.5 -- in.wav out.wav", 1),
        ("-q --config other.toml clean in.wav out.wav", 2),
    ] {
        folder.ok(&format!("tdc-live --force {line}"));
        assert!(folder.read("out.wav") == expected[index], "{line}");
    }
}

#[test]
fn a_flag_that_a_command_has_no_use_for_is_refused_before_it_and_after() {
    let folder = Folder::new();
    for (command, flag) in [
        ("devices", "--force"),
        ("status", "--config=a.toml"),
        ("set --mu 2", "--quiet"),
        ("man", "--verbose"),
        ("check", "--force"),
        ("series a.csv", "--quiet"),
        ("series a.csv", "--gate=off"),
        ("service uninstall", "--config=a.toml"),
        ("clean a.wav b.wav", "--demo"),
    ] {
        let name = flag.split('=').next().unwrap();
        folder.refuses(&format!("tdc-live {command} {flag}"), &["unexpected", name]);
        folder.refuses(&format!("tdc-live {flag} {command}"), &["unexpected", name]);
    }
}

#[test]
fn a_series_keeps_its_window_whatever_the_quality() {
    let folder = Folder::new();
    folder.write_wav("a.wav", &crate::sound::hiss(0.01, 0.1, 1));
    folder.write("best.toml", "quality = 'best'");
    let series = |flags| folder.ok(&format!("tdc-live series a.wav --dimension 3 {flags}")).0;
    assert!(series("--config best.toml") == series("--window 30"));
}

#[test]
fn a_noise_path_starts_at_the_config_files_folder() {
    let folder = with_speech();
    folder.write_wav("studio/room.wav", &crate::sound::hiss(1.0, 0.03, 1));
    folder.write("studio/config.toml", "noise = 'room.wav'");
    assert!(
        result(&folder, "--config studio/config.toml")
            == result(&folder, "--noise studio/room.wav")
    );
    assert!(result(&folder, "--config studio/config.toml --noise none") == result(&folder, ""));
}

#[test]
fn notepads_encodings_work() {
    let (folder, text) = (with_speech(), "\u{FEFF}# café\r\nmu = 0.3\r\n");
    let wide = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let ansi = b"# caf\xE9\r\nmu = 0.3\r\n".to_vec();
    let expected = result(&folder, "--mu 0.3");
    for bytes in [text.into(), wide(text, u16::to_le_bytes), wide(text, u16::to_be_bytes), ansi] {
        folder.write("notepad.toml", bytes);
        assert!(result(&folder, "--config notepad.toml") == expected);
    }
    for bytes in [wide(&text[3..], u16::to_le_bytes), b"input = 'caf\xE9'".to_vec()] {
        folder.write("bad.toml", bytes);
        folder.refuses("tdc-live clean in.wav a.wav --config bad.toml", &["bad.toml", "as UTF-8"]);
    }
}

#[test]
fn a_fault_is_named_with_what_is_allowed() {
    let folder = with_speech();
    let faults = [
        ("windw = 3", ["windw", "window"]),
        ("mu = -1", ["mu", "0 to 100"]),
        ("mu = nan", ["mu", "0 to 100"]),
        ("mu = 'high'", ["mu", "0 to 100"]),
        ("window = 2.5", ["window", "2 to 512"]),
        ("window = -4", ["window", "2 to 512"]),
        ("warp = 1", ["warp", "0.95"]),
        ("floor = 20", ["floor", "-100 to 0"]),
        ("dimension = 0", ["dimension", "from 1"]),
        ("buffer = 0", ["buffer", "2 to 300"]),
        ("input = 3", ["input", "quotes"]),
        ("\nmu = = 1", ["line 2", "mu"]),
    ];
    for (text, [name, allowed]) in faults {
        folder.write("bad.toml", text);
        folder.refuses(
            "tdc-live clean in.wav out.wav --config bad.toml",
            &["bad.toml", name, allowed],
        );
    }
    folder.refuses("tdc-live clean in.wav out.wav --config absent.toml", &["absent.toml"]);
    folder
        .refuses("tdc-live clean in.wav out.wav --mu 0 --dimension 31", &["dimension", "1 to 30"]);
    folder.refuses("tdc-live --demo --duration -1", &["--duration", "above 0"]);
    folder.refuses("tdc-live --demo --buffer 1e9", &["buffer", "2 to 300"]);
}

#[test]
fn words_and_keys_ignore_letter_case() {
    let folder = with_speech();
    folder.write(
        "upper.toml",
        "Estimator = 'TRACKER'\nNOISE = 'None'\nwarp = 'Bark'\noutput = 'NONE'\n",
    );
    folder.ok("tdc-live clean in.wav a.wav --config upper.toml && tdc-live clean in.wav b.wav --estimator tracker");
    assert!(folder.read("a.wav") == folder.read("b.wav"));
    assert!(!folder.ok("tdc-live --demo --duration 0.1 --config upper.toml").1.contains("speaker"));
}

#[test]
fn a_windows_path_in_double_quotes_is_explained() {
    let folder = with_speech();
    folder.write("c.toml", r#"noise = "C:\Users\me\room.wav""#);
    folder.refuses("tdc-live clean in.wav out.wav --config c.toml", &["line 1", "single quotes"]);
}
