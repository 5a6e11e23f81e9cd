//! `--skip-existing`, when inputs have come or gone since the earlier run.

use tdc_testkit::sound::*;
use tdc_testkit::voices::*;

use crate::{decoded, quick};

const AGAIN: &str = "tdc-live clean takes --out-dir out --skip-existing";

#[test]
fn a_new_namesake_is_cleaned_and_the_old_one_is_not_cleaned_twice() {
    for format in ["wav", "opus"] {
        let (folder, again) = (quick(), format!("{AGAIN} --format {format}"));
        folder.write_wav("man.wav", &MAN.speaking(2.0));
        folder.write_wav("woman.wav", &WOMAN.speaking(2.0));
        folder.ok(&format!("mkdir takes && sox man.wav -r 44100 takes/take.wav && {again}"));
        let first = folder.read(&format!("out/take.{format}"));
        let said = folder.ok(&format!("sox woman.wav -r 44100 takes/take.flac && {again}")).1;
        assert!(said.contains("take.flac goes to") && said.contains("1 skipped"), "{said}");
        assert!(folder.read(&format!("out/take.{format}")) == first);
        folder.ok(&format!("ffmpeg -v error -i out/take-2.{format} -ar 48000 second.wav"));
        assert!(
            snr_db(&WOMAN.speaking(1.5), span(&decoded(&folder, "second.wav"), 0.0, 1.5)) > 6.0
        );
        assert!(folder.ok(&again).1.contains("2 skipped"));
        assert!(folder.ok(&format!("rm takes/take.wav && {again}")).1.contains("1 skipped"));
        assert_eq!(folder.ok("ls out").0.lines().count(), 2);
    }
}

#[test]
fn an_output_that_two_inputs_may_have_made_is_refused_and_both_are_named() {
    let folder = quick();
    folder.ok(&format!("mkdir takes && cp in.wav takes/take.wav && {AGAIN}"));
    folder.write_wav("noisier.wav", &mix(&folder.read_wav("in.wav"), &hiss(2.0, 0.02, 7)));
    folder.ok("sox noisier.wav takes/take.flac && cp in.wav takes/other.wav");
    folder.refuses(AGAIN, &["takes/take.flac or from takes/take.wav", "out/take.wav"]);
    assert_eq!(folder.ok("ls out").0, "other.wav\ntake.wav\n");
    assert!(folder.ok(&format!("rm out/take.wav && {AGAIN}")).1.contains("cleaned 2 of 2"));
    assert!(folder.ok(AGAIN).1.contains("3 skipped"));
}

#[test]
fn a_file_that_is_no_cleaned_input_is_never_taken_for_done() {
    let folder = quick();
    folder.ok("mkdir takes out && cp in.wav takes && touch out/in.wav");
    folder.refuses(AGAIN, &["out/in.wav", "takes/in.wav", "empty"]);
    folder.write_wav("other.wav", &hiss(2.0, 0.1, 5));
    folder.refuses("tdc-live clean in.wav other.wav --skip-existing", &["other.wav", "in.wav"]);
    let line = "tdc-live clean in.wav own.wav --skip-existing";
    assert!(folder.ok(&format!("{line} && {line}")).1.contains("there already"));
}
