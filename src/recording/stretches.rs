//! From the network's verdict on each frame of 32 ms to where a file has music, and whether it has a voice.

use std::ops::Range;

/// The frames of a vowel, and of a short word. Scattered frames, which any long noise has, make no word.
const VOWEL: usize = 4;
const WORD: usize = 6;
/// A stretch of music has this many frames of which the network is sure: a second and a half.
const LEAST_SURE: usize = 47;
/// It goes on over a rest of this many frames, and may have begun so many before the network knew.
const LONGEST_REST: usize = 62;
const LATEST_NOTICE: usize = 47;
/// Talk is looked for in parts of this many frames, of which a tenth must be words.
pub const PART: usize = 124;

/// Four bytes, so that ten hours take under five megabytes.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    /// By the music head.
    pub may_be_music: bool,
    pub is_music: bool,
    pub is_voice: bool,
    /// By the trunk, for as long as that runs.
    pub is_kept: bool,
}

fn count(marks: &[Mark], has: impl Fn(&Mark) -> bool) -> usize {
    marks.iter().filter(|it| has(it)).count()
}

/// Where music stands alone.
pub fn music(marks: &[Mark]) -> Vec<Range<usize>> {
    let (mut stretches, mut start) = (Vec::new(), 0);
    let words = (0..marks.len()).filter(|at| is_word(marks, *at));
    for end in words.chain([marks.len()]) {
        let found = music_between_words(&marks[start.min(end)..end]);
        stretches.extend(found.into_iter().map(|it| start + it.start..start + it.end));
        start = end + WORD;
    }
    stretches
}

/// Whether one starts at this frame.
fn is_word(marks: &[Mark], at: usize) -> bool {
    marks.get(at..at + WORD).is_some_and(|run| run.iter().all(|it| it.is_voice))
}

fn music_between_words(marks: &[Mark]) -> Vec<Range<usize>> {
    let mut stretches: Vec<Range<usize>> = Vec::new();
    for at in (0..marks.len()).filter(|at| marks[*at].may_be_music) {
        match stretches.last_mut() {
            Some(last) if at - last.end < LONGEST_REST => last.end = at + 1,
            _ => stretches.push(at..at + 1),
        }
    }
    stretches
        .retain(|it| count(&marks[it.clone()], |it| it.is_music) >= LEAST_SURE.max(it.len() / 2));
    for stretch in &mut stretches {
        stretch.start =
            if stretch.start < LONGEST_REST { 0 } else { stretch.start - LATEST_NOTICE / 2 };
        stretch.end =
            if stretch.end + LATEST_NOTICE > marks.len() { marks.len() } else { stretch.end };
    }
    stretches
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
    count(part, |it| it.is_kept && it.is_voice && !it.may_be_music) >= PART / 10
}
