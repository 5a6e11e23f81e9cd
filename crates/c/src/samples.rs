//! A caller's buffers: checking them, and passing 16-bit samples through a chain.

use std::ptr::NonNull;

use library::{Chain, Error};

use crate::failure::Failure;

const FULL_SCALE: f32 = 32_768.0;
/// How many 16-bit samples are converted at a time, on the stack.
const PIECE_LEN: usize = 512;

/// No frames need no memory, so their pointer may be null.
pub fn buffer<T>(start: *const T, frames: usize, channels: usize) -> Result<NonNull<[T]>, Failure> {
    let len =
        frames.checked_mul(channels).filter(|len| *len <= isize::MAX as usize / size_of::<T>());
    let len = len.ok_or_else(|| Failure::argument(format_args!("{frames} frames are too many")))?;
    let start = if len == 0 { Some(NonNull::dangling()) } else { NonNull::new(start.cast_mut()) };
    let start = start.filter(|it| it.is_aligned());
    let start = start
        .ok_or_else(|| Failure::argument("a buffer is NULL, or not aligned for its samples"))?;
    Ok(NonNull::slice_from_raw_parts(start, len))
}

pub fn overlap<T>(first: NonNull<[T]>, second: NonNull<[T]>) -> bool {
    let end = |it: NonNull<[T]>| it.addr().get() + it.len() * size_of::<T>();
    first.addr().get() < end(second) && second.addr().get() < end(first)
}

/// The channels of the samples and of the reference.
#[derive(Clone, Copy)]
pub struct Channels {
    pub samples: usize,
    pub reference: usize,
}

/// Cleans whole frames in place. No reference stands for silence.
pub fn process_int16(
    chain: &mut Chain,
    channels: Channels,
    samples: &mut [i16],
    reference: Option<&[i16]>,
) -> Result<(), Error> {
    let frames = PIECE_LEN / channels.samples.max(channels.reference);
    let mut references = reference.map(|it| it.chunks(frames * channels.reference));
    let (mut own, mut played) = ([0.0; PIECE_LEN], [0.0; PIECE_LEN]);
    for piece in samples.chunks_mut(frames * channels.samples) {
        let floats = to_floats(piece, &mut own);
        match references.as_mut().and_then(Iterator::next) {
            Some(it) => chain.process_with_reference(floats, to_floats(it, &mut played))?,
            None => chain.process(floats),
        }
        for (sample, float) in piece.iter_mut().zip(floats) {
            // The cast saturates.
            *sample = (*float * FULL_SCALE).round_ties_even() as i16;
        }
    }
    Ok(())
}

fn to_floats<'a>(samples: &[i16], room: &'a mut [f32]) -> &'a mut [f32] {
    room.iter_mut().zip(samples).for_each(|(slot, it)| *slot = f32::from(*it) / FULL_SCALE);
    &mut room[..samples.len()]
}
