//! From the network's verdict on each frame of 32 ms to where a file has music, and whether it has a voice.
//!
//! The file is cut at its words. Each stretch between two is then kept whole, or cleaned whole.

use std::ops::Range;

use crate::denoiser::Verdict;

/// The frames of a vowel, and of a short word. Scattered frames, which any long noise has, make no word.
const VOWEL: usize = 4;
const WORD: usize = 6;
/// Talk is looked for in parts of this many frames, of which a tenth must be words.
pub const PART: usize = 124;
/// A frame speaks for a word as far as the logits of a voice and of no music are both over the first
/// of these, and by at most the second. A word is a run whose frames add up to the third.
const WORD_LOGIT: f32 = 1.0;
const MOST_EVIDENCE: f32 = 2.0;
const LEAST_EVIDENCE: f32 = 8.0;
/// It may have begun so many frames before those.
const LATEST_WORD: usize = 15;
/// The head is sure of music from this logit on.
const SURE_LOGIT: f32 = 1.2;
/// Music takes this many sure frames, which are a second and a half, and one in so many of its loud ones.
const LEAST_SURE: usize = 47;
const ONE_IN: usize = 5;
/// What sounds steadily through a whole file is no music. Its level is that of the softest frames,
/// one in so many. A frame is loud from the second of these over that, and holds nothing else under the third.
const SOFTEST: usize = 30;
const LOUD_DB: u8 = 10;
const STEADY_DB: u8 = 5;
/// Five seconds of that alone part two stretches, as a word does.
const LONGEST_REST: usize = 156;
/// A word of under a second, with music on both sides, is likelier a note, and no harm comes of keeping it.
const SHORTEST_TALK: usize = 31;

const LOGIT_STEPS: f32 = 16.0;
const LEAST_DB: f32 = -150.0;

/// Four bytes, so that ten hours take under five megabytes.
#[derive(Clone, Copy)]
pub struct Mark {
    music: i8,
    voice: i8,
    /// Zero for digital silence.
    level_db: u8,
    /// By the trunk, for as long as that runs.
    is_kept: bool,
}

impl Mark {
    pub fn new(heard: Verdict, is_kept: bool) -> Self {
        let logit = |likely: f32| (LOGIT_STEPS * (likely / (1.0 - likely)).ln()) as i8;
        let level_db = (10.0 * heard.power.log10() - LEAST_DB) as u8;
        Self { music: logit(heard.music), voice: logit(heard.voice), level_db, is_kept }
    }

    fn logits(&self) -> [f32; 2] {
        [self.music, self.voice].map(|steps| f32::from(steps) / LOGIT_STEPS)
    }
}

fn count(marks: &[Mark], has: impl Fn(&Mark) -> bool) -> usize {
    marks.iter().filter(|it| has(it)).count()
}

/// Where music stands alone.
pub fn music(marks: &[Mark]) -> Vec<Range<usize>> {
    let mut levels = Vec::from_iter(marks.iter().map(|it| it.level_db).filter(|db| *db > 0));
    levels.sort_unstable();
    let steady_db = levels.get(levels.len() / SOFTEST).copied().unwrap_or(0);
    let is_over = |mark: &Mark, db: u8| mark.level_db.saturating_sub(steady_db) >= db;
    let mut is_open = outside_words(marks);
    let mut at = 0;
    for run in marks.chunk_by(|a, b| !is_over(a, STEADY_DB) && !is_over(b, STEADY_DB)) {
        if run.len() >= LONGEST_REST {
            is_open[at..][..run.len()].fill(false);
        }
        at += run.len();
    }

    let is_music = |stretch: &[Mark]| {
        let sure = count(stretch, |it| is_over(it, LOUD_DB) && it.logits()[0] > SURE_LOGIT);
        sure >= LEAST_SURE.max(count(stretch, |it| is_over(it, LOUD_DB)) / ONE_IN)
    };
    let (mut stretches, mut at) = (Vec::<Range<usize>>::new(), 0);
    for run in is_open.chunk_by(|a, b| a == b) {
        let stretch = at..at + run.len();
        at = stretch.end;
        if run[0] && is_music(&marks[stretch.clone()]) {
            let before = stretches.pop_if(|it| stretch.start - it.end < SHORTEST_TALK);
            stretches.push(before.map_or(stretch.start, |it| it.start)..stretch.end);
        }
    }
    stretches
}

/// For each frame, whether it lies in no word. A note that passes for a voice is none while music sounds.
fn outside_words(marks: &[Mark]) -> Vec<bool> {
    let (mut outside, mut evidence, mut start) = (vec![true; marks.len()], 0.0, 0_usize);
    for (at, [music, voice]) in marks.iter().map(Mark::logits).enumerate() {
        let own = (voice.min(-music) - WORD_LOGIT).clamp(-MOST_EVIDENCE, MOST_EVIDENCE);
        evidence = (evidence + own).clamp(0.0, LEAST_EVIDENCE);
        if evidence == LEAST_EVIDENCE {
            // The head takes a moment to let go of music that a voice follows.
            let mut early = start.saturating_sub(LATEST_WORD)..start;
            let first = early.find(|at| marks[*at].logits()[1] > MOST_EVIDENCE);
            outside[first.unwrap_or(start)..=at].fill(false);
        }
        if evidence == LEAST_EVIDENCE || evidence == 0.0 {
            start = at + 1;
        }
    }
    outside
}

/// A doubt goes to the voice.
pub fn has_voice(marks: &[Mark], music: &[Range<usize>]) -> bool {
    let starts = [0].into_iter().chain(music.iter().map(|it| it.end));
    let between = starts.zip(music.iter().map(|it| it.start).chain([marks.len()]));
    between.filter_map(|(start, end)| marks.get(start..end)).any(|part| {
        let has_vowel = part.windows(VOWEL).any(|run| run.iter().all(|it| it.is_kept));
        has_vowel && count(part, |it| it.is_kept) >= WORD
    })
}

pub fn is_talk(part: &[Mark]) -> bool {
    count(part, |it| it.is_kept && it.voice > 0 && it.music <= 0) >= PART / 10
}
