//! When the loudspeaker played. Music that is heard then may be its echo, and is not spared.

use std::ops::Range;

const SPANS_PER_SECOND: usize = 4;
/// A span is silent if its power is this far under the loudest one's (40 dB), or under −70 dBFS.
const SILENT_SHARE: f32 = 1e-4;
const SILENT_POWER: f32 = 1e-7;
/// Echo lasts for so many spans after the sound: its delay, and the room's reverberation.
const ECHO_SPANS: usize = 5;
/// A shorter rest of a piece of music is not worth sparing.
const SHORTEST_SECONDS: f64 = 2.0;

pub struct Loudspeaker {
    span_len: usize,
    /// The mean power of each span, and how many samples the last one still takes.
    powers: Vec<f32>,
    room: usize,
}

impl Loudspeaker {
    pub fn new(rate: u32, channels: usize) -> Self {
        Self { span_len: rate as usize / SPANS_PER_SECOND * channels, powers: Vec::new(), room: 0 }
    }

    pub fn add(&mut self, mut played: &[f32]) {
        while !played.is_empty() {
            if self.room == 0 {
                self.powers.push(0.0);
                self.room = self.span_len;
            }
            let (now, later) = played.split_at(self.room.min(played.len()));
            let energy: f32 = now.iter().map(|x| x * x).filter(|it| it.is_finite()).sum();
            let last = self.powers.len() - 1;
            self.powers[last] += energy / self.span_len as f32;
            (played, self.room) = (later, self.room - now.len());
        }
    }

    /// Whether it is known to have been silent throughout.
    pub fn was_silent(&self) -> bool {
        !self.powers.is_empty() && self.powers.iter().all(|power| *power < SILENT_POWER)
    }

    /// The parts of `stretches`, in seconds, that are known to be free of its echo.
    pub fn without_echo(&self, stretches: &[Range<f64>]) -> Vec<Range<f64>> {
        let least = self.powers.iter().fold(SILENT_POWER, |least, it| least.max(SILENT_SHARE * it));
        let seconds = |span: usize| span as f64 / SPANS_PER_SECOND as f64;
        let (mut free, mut from) = (Vec::new(), 0);
        for span in (0..self.powers.len()).filter(|span| self.powers[*span] >= least) {
            // A spared stretch fades out after its end, so that comes a span early.
            free.extend((from + 1 < span).then(|| seconds(from)..seconds(span - 1)));
            from = span + 1 + ECHO_SPANS;
        }
        free.push(seconds(from)..seconds(self.powers.len()));
        let overlaps = stretches.iter().flat_map(|stretch| {
            free.iter().map(|free| free.start.max(stretch.start)..free.end.min(stretch.end))
        });
        overlaps.filter(|it| it.end - it.start >= SHORTEST_SECONDS).collect()
    }
}
