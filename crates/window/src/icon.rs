//! The icons: a microphone on a badge, whose shape tells the state as well as its colour does.

use crate::picture::Look;

/// Each pixel is the mean of this many points each way.
const POINTS: u32 = 4;

pub fn colour(look: Look) -> [u8; 3] {
    match look {
        Look::Clean => [22, 128, 74],
        Look::Muted => [196, 40, 40],
        Look::Bypassed => [176, 104, 0],
        Look::Asleep => [132, 136, 144],
        Look::Trouble => [132, 72, 190],
    }
}

/// Row by row, with alpha not multiplied in.
pub fn rgba(look: Look, size: u32) -> Vec<u8> {
    let along = |pixel: u32, point: u32| {
        2.0 * ((pixel * POINTS + point) as f32 + 0.5) / (size * POINTS) as f32 - 1.0
    };
    let pixel = |at: u32| {
        let points = (0..POINTS * POINTS)
            .map(|it| (along(at % size, it % POINTS), along(at / size, it / POINTS)));
        let inks: Vec<[u8; 3]> = points.filter_map(|(x, y)| ink(look, x, y)).collect();
        let mean = |part: usize| {
            inks.iter().map(|it| usize::from(it[part])).sum::<usize>() / inks.len().max(1)
        };
        [mean(0), mean(1), mean(2), 255 * inks.len() / (POINTS * POINTS) as usize]
            .map(|it| it as u8)
    };
    (0..size * size).flat_map(pixel).collect()
}

/// At a point from −1 to 1 each way, with y downward.
fn ink(look: Look, x: f32, y: f32) -> Option<[u8; 3]> {
    let (radius, slash) = (x.hypot(y), (x + y).abs());
    let (is_badge, is_mark) = match look {
        Look::Clean => (radius < 0.98, microphone(x, y)),
        Look::Muted => (
            x.abs().max(y.abs()) < 0.92,
            (microphone(x, y) && slash > 0.24) || (slash < 0.12 && radius < 0.95),
        ),
        Look::Bypassed => {
            (y < 0.9 && x.abs() < 0.53 * (y + 0.98), microphone(x / 0.68, (y - 0.3) / 0.68))
        }
        Look::Asleep => ((0.82..0.98).contains(&radius) || microphone(x / 0.85, y / 0.85), false),
        Look::Trouble => (
            x.abs() + y.abs() < 1.0,
            x.abs() < 0.1 && ((-0.52..0.16).contains(&y) || (0.32..0.52).contains(&y)),
        ),
    };
    is_badge.then(|| if is_mark { [255; 3] } else { colour(look) })
}

fn microphone(x: f32, y: f32) -> bool {
    let is_head = x.hypot(y - y.clamp(-0.42, 0.0)) < 0.23;
    let is_cradle = y > -0.05 && (0.34..0.46).contains(&x.hypot(y));
    is_head || is_cradle || (x.abs() < 0.06 && (0.4..0.68).contains(&y))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_two_icons_differ_by_their_outline_alone() {
        let looks = [Look::Clean, Look::Muted, Look::Bypassed, Look::Asleep, Look::Trouble];
        let outlines =
            looks.map(|it| Vec::from_iter(rgba(it, 22).chunks(4).map(|pixel| pixel[3] > 127)));
        for (index, one) in outlines.iter().enumerate() {
            for (other, look) in outlines[..index].iter().zip(looks) {
                let differing = one.iter().zip(other).filter(|(a, b)| a != b).count();
                assert!(differing > 40, "{:?} and {look:?}: {differing} pixels", looks[index]);
            }
        }
    }
}
