//! What a stage is, and what one stage hands to the next.

pub const MASK_BANDS: usize = 80;
/// The echo mask's bands are even steps of 42 Hz at first, and even ratios above about this.
const KNEE_HZ: f64 = 1_000.0;
const STEP: f64 = 0.04;

/// One block on its way through the stages.
pub(crate) struct Block<'a> {
    /// Interleaved, and changed in place.
    pub samples: &'a mut [f32],
    /// What the loudspeaker played meanwhile, interleaved. Empty stands for silence.
    pub reference: &'a [f32],
    /// From the echo canceller, for the denoiser.
    pub echo_mask: &'a mut EchoMask,
    /// From the denoiser, for the level control.
    pub voice_probability: f32,
}

pub(crate) trait Stage {
    fn process(&mut self, block: &mut Block);
    /// The frames by which a block comes out later than it went in.
    fn latency(&self) -> usize;
    /// Starts a new stream, with the same settings.
    fn reset(&mut self);
    /// Fades to leaving the samples as they are, or back.
    fn set_bypassed(&mut self, bypassed: bool);
}

pub fn mask_band(hz: f64) -> usize {
    (((hz / KNEE_HZ).ln_1p() / STEP).round() as usize).min(MASK_BANDS - 1)
}

/// For each band, the share that is not echo. `None` while there is no echo.
#[derive(Clone, Copy, Default)]
pub struct EchoMask(Option<[f32; MASK_BANDS]>);

impl EchoMask {
    pub fn get(&self) -> Option<&[f32; MASK_BANDS]> {
        self.0.as_ref()
    }

    /// A band is as open as its clearest channel needs.
    pub fn include(&mut self, mask: &[f32; MASK_BANDS]) {
        self.0
            .get_or_insert(*mask)
            .iter_mut()
            .zip(mask)
            .for_each(|(most, own)| *most = most.max(*own));
    }
}
