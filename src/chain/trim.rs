//! The one place where latency is taken out of a stream.

/// Drops what a [`Chain`](crate::Chain) gives before its first real sample, so that the output
/// lines up with the input. To get the last samples out, feed the chain that much silence.
#[derive(Clone, Debug)]
pub struct LatencyTrim {
    samples_left: usize,
}

impl LatencyTrim {
    /// For a latency of so many frames, of so many channels each.
    pub fn new(frames: usize, channels: usize) -> Self {
        Self { samples_left: frames * channels }
    }

    /// The part of the chain's next output that is real.
    pub fn apply<'a>(&mut self, output: &'a mut [f32]) -> &'a mut [f32] {
        let early = self.samples_left.min(output.len());
        self.samples_left -= early;
        &mut output[early..]
    }
}
