//! Users' text, such as file names and headers, made safe for a terminal or a plot.

/// A line on standard error. If nobody is there to read it, the work goes on all the same.
macro_rules! say {
    ($($words:tt)*) => {{
        use std::io::Write as _;
        let line = format!($($words)*);
        let _ = writeln!(std::io::stderr(), "{}", $crate::printable::lines(&line));
    }};
}

/// With each control character spelled out, as `\u{1b}`.
pub fn line(text: &str) -> String {
    escaped(text, &[])
}

/// The same, but line breaks and tabs stay.
pub fn lines(text: &str) -> String {
    escaped(&text.replace("\r\n", "\n"), &['\n', '\t'])
}

fn escaped(text: &str, kept: &[char]) -> String {
    let mut printable = String::with_capacity(text.len());
    for letter in text.chars() {
        // The first two ranges reorder the text around them, and XML forbids the third.
        let is_code = letter.is_control()
            || matches!(letter, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}'..='\u{FFFF}');
        if is_code && !kept.contains(&letter) {
            printable.extend(letter.escape_default());
        } else {
            printable.push(letter);
        }
    }
    printable
}
