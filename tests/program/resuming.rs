//! `--skip-existing`, when inputs have come or gone since the earlier run.

use tdc_testkit::sound::*;

use crate::quick;

const AGAIN: &str = "tdc-live clean takes --out-dir out --skip-existing";

#[test]
fn an_output_that_is_there_is_skipped_and_a_new_input_is_cleaned() {
    for format in ["wav", "opus"] {
        let (folder, again) = (quick(), format!("{AGAIN} --format {format}"));
        folder.ok(&format!("mkdir takes && sox in.wav -r 44100 takes/take.wav && {again}"));
        let first = folder.read(&format!("out/take.{format}"));
        let said = folder.ok(&format!("cp in.wav takes/take-2.wav && {again} --mu 9")).1;
        assert!(said.contains("cleaned 1 of 1") && said.contains("1 skipped"), "{said}");
        assert!(folder.read(&format!("out/take.{format}")) == first);
        assert!(folder.ok(&again).1.contains("2 skipped"));
    }
}

#[test]
fn an_output_that_two_inputs_may_have_made_is_refused_and_both_are_named() {
    let folder = quick();
    folder.ok("mkdir takes && cp in.wav takes/take.wav && sox in.wav takes/take.flac");
    folder.ok("tdc-live clean takes --out-dir out && cp in.wav takes/other.wav");
    // The numbered output has this new input's name and length, but is not its own.
    folder.ok("cp in.wav takes/take-2.wav");
    let named = ["takes/take.flac or from takes/take.wav", "out/take.wav", "take-2.wav was not"];
    folder.refuses(AGAIN, &named);
    assert_eq!(folder.ok("ls out").0, "other.wav\ntake-2.wav\ntake.wav\n");
    let said = folder.ok(&format!("rm out/take* && mv takes/take.flac takes/b.flac && {AGAIN}")).1;
    assert!(said.contains("cleaned 3 of 3") && said.contains("1 skipped"), "{said}");
}

#[test]
fn a_file_that_is_no_cleaned_input_is_never_taken_for_done() {
    let folder = quick();
    folder.ok("mkdir takes out && cp in.wav takes && touch out/in.wav");
    folder.refuses(AGAIN, &["out/in.wav", "takes/in.wav", "empty"]);
    folder.write_wav("other.wav", &hiss(5.0, 0.1, 5));
    folder.refuses(
        "tdc-live clean in.wav other.wav --skip-existing",
        &["other.wav", "in.wav", "length"],
    );
    let line = "tdc-live clean in.wav own.wav --skip-existing";
    assert!(folder.ok(&format!("{line} && {line}")).1.contains("there already"));
}
