//! From a mark for each frame of 32 ms to where a file has music, and whether it has a voice.

use std::ops::Range;

/// The frames of a short word, and of a vowel. Scattered frames, which any long noise has, make no word.
const WORD: usize = 6;
const VOWEL: usize = 4;
/// Music is judged over two seconds around each frame, and must last for three.
pub const AROUND: usize = 31;
const SHORTEST: usize = 94;
/// The least share of those frames that are notes, and the most that may be speech.
const NOTE_SHARE: f32 = 0.45;
const SPEECH_SHARE: f32 = 0.15;
/// What the network keeps this much of is a held or sung note, and is cleaned like any voice.
const SUNG_SHARE: f32 = 0.9;
/// A stretch goes on over a rest or a drum fill of this many frames, and over a shorter one at its ends.
const LONGEST_REST: usize = 62;
const LAST_REST: usize = 10;
/// Talk is looked for in parts of this many frames.
pub const PART: usize = 4 * AROUND;

/// The network kept the frame; and its harmonics moved, or stayed. It holds a note; it holds speech.
#[derive(Clone, Copy)]
enum Mark {
    Kept,
    Moved,
    Stayed,
    Note,
    Speech,
}

/// One byte, so that ten hours take a megabyte.
#[derive(Clone, Copy, Default)]
pub struct Marks(u8);

impl Marks {
    /// In the order of [`Mark`].
    pub fn new(marks: [bool; 5]) -> Self {
        Self(marks.into_iter().rev().fold(0, |bits, mark| bits << 1 | u8::from(mark)))
    }

    fn has(self, mark: Mark) -> bool {
        self.0 >> mark as u8 & 1 == 1
    }
}

fn count(marks: &[Marks], mark: Mark) -> usize {
    marks.iter().filter(|it| it.has(mark)).count()
}

pub fn music(marks: &[Marks]) -> Vec<Range<usize>> {
    let share = |part: &[Marks], mark| count(part, mark) as f32 / part.len().max(1) as f32;
    let is_music = |at: &usize| {
        let around = &marks[at.saturating_sub(AROUND)..marks.len().min(at + AROUND + 1)];
        marks[*at].has(Mark::Note)
            && share(around, Mark::Note) > NOTE_SHARE
            && share(around, Mark::Speech) < SPEECH_SHARE
    };
    let mut stretches: Vec<Range<usize>> = Vec::new();
    for at in (0..marks.len()).filter(is_music) {
        match stretches.last_mut() {
            Some(last)
                if at - last.end < LONGEST_REST
                    && count(&marks[last.end..at], Mark::Moved) < WORD =>
            {
                last.end = at + 1
            }
            _ => stretches.push(at..at + 1),
        }
    }
    for stretch in &mut stretches {
        // A note is marked only once it has lasted.
        stretch.start =
            stretch.start.saturating_sub(reach(marks[..stretch.start].iter().rev()) + VOWEL + 1);
        stretch.end += reach(marks[stretch.end..].iter());
    }
    stretches
        .retain(|it| it.len() >= SHORTEST && share(&marks[it.clone()], Mark::Kept) < SUNG_SHARE);
    for stretch in &mut stretches {
        stretch.start = if stretch.start < AROUND / 2 { 0 } else { stretch.start };
        stretch.end =
            if stretch.end + AROUND / 2 > marks.len() { marks.len() } else { stretch.end };
    }
    stretches
}

/// How far the notes go on, without a rest or a word between.
fn reach<'a>(marks: impl Iterator<Item = &'a Marks>) -> usize {
    let (mut reach, mut speech) = (0, 0);
    for (index, marks) in marks.enumerate().take(2 * AROUND) {
        speech += usize::from(marks.has(Mark::Speech));
        if index - reach > LAST_REST || speech >= VOWEL {
            break;
        }
        reach = if marks.has(Mark::Note) { index + 1 } else { reach };
    }
    reach
}

/// A doubt goes to the voice. `is_harmless` if the network keeps nearly all the sound.
pub fn has_voice(marks: &[Marks], music: &[Range<usize>], is_harmless: bool) -> bool {
    let [kept, moved, stayed, speech] =
        [Mark::Kept, Mark::Moved, Mark::Stayed, Mark::Speech].map(|it| count(marks, it));
    let has_vowel = marks.windows(VOWEL).any(|run| count(run, Mark::Kept) == VOWEL);
    let has_word = speech >= WORD || (kept >= WORD && has_vowel);
    let is_all_notes = stayed > 2 * (moved + WORD);
    let starts = [0].into_iter().chain(music.iter().map(|it| it.end));
    let between = starts.zip(music.iter().map(|it| it.start).chain([marks.len()]));
    let mut parts =
        between.filter_map(|(start, end)| marks.get(start..end)).flat_map(|it| it.chunks(PART));
    parts.any(is_talk) || (has_word && (is_harmless || (!is_all_notes && music.is_empty())))
}

pub fn is_talk(part: &[Marks]) -> bool {
    count(part, Mark::Moved) >= WORD.max(count(part, Mark::Stayed))
}

/// Whether enough of the frames around one are notes for it to be music.
pub fn may_be_music(are_notes: impl ExactSizeIterator<Item = bool>) -> bool {
    let all = are_notes.len();
    all > AROUND && are_notes.filter(|it| *it).count() as f32 / all as f32 > NOTE_SHARE
}
