//! A client of what 0.2.0 added to the library.

use tdc_live::{Denoiser, Error, Estimator, Settings};
use tdc_testkit::sound::*;

#[test]
fn the_estimator_and_the_floor_can_be_chosen_and_changed() -> Result<(), Error> {
    fn plain<T: Copy + Eq + std::fmt::Debug + Send + Sync>(value: T) -> T {
        value
    }
    let usual = Settings::default();
    assert_eq!((plain(usual.estimator()), usual.floor_db()), (Estimator::Auto, -30_f64));
    let tracker: Settings = usual.with_estimator(Estimator::Tracker);
    assert_eq!((tracker.estimator(), tracker.floor_db()), (Estimator::Tracker, -20.0));

    let mut denoiser = Denoiser::new(&usual, 48_000)?;
    let settings: Settings = denoiser.settings();
    assert_eq!((settings.estimator(), settings.window()), (Estimator::Learned, 30));
    let () = denoiser.set_estimator(Estimator::Tracker);
    let () = denoiser.set_floor_db(-6_f64)?;
    let () = denoiser.reset();
    let (input, mut output) = (hiss(1.0, 0.01, 1), hiss(1.0, 0.01, 1));
    denoiser.process(&mut output);
    assert!((gain_db(&input, &output, 0.5, 1.0) + 6.0).abs() < 0.5);
    assert_eq!((denoiser.settings().estimator(), denoiser.latency()), (Estimator::Tracker, 480));
    Ok(())
}
