//! Text made safe for markup and file names, and measured without a font.

/// Replaces what XML forbids, and what would reorder the text round it, with a visible mark.
/// The templates escape everything else.
pub(super) fn printable(markup: &str) -> String {
    let forbidden = |c: char| match c {
        '\n' | '\r' | '\t' => false,
        '\u{fffe}' | '\u{ffff}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => true,
        _ => c.is_control(),
    };
    markup.replace(forbidden, "\u{fffd}")
}

/// The width in pixels at a font size of `size`. It is that of DejaVu Sans, which is wider than
/// Helvetica, and is what a Linux system without such a face falls back on.
pub(super) fn width(text: &str, size: f64) -> f64 {
    size * text.chars().map(ems).sum::<f64>()
}

fn ems(c: char) -> f64 {
    match c {
        ' ' | '.' | ',' | ':' | 'i' | 'j' | 'l' | '/' | 'I' => 0.33,
        'f' | 't' | 'r' | '(' | ')' | '-' => 0.4,
        'w' | '=' | '+' | '<' | '>' | '#' | '×' | '±' | '−' | '≈' => 0.84,
        'm' | 'M' | 'W' | '%' | '@' | '…' | '\u{2e80}'.. => 1.0,
        _ if c.is_uppercase() || c == '&' => 0.78,
        _ if c.is_ascii_lowercase() => 0.62,
        _ => 0.64,
    }
}

/// Shortens text to `room` pixels. The middle goes, because labels tend to differ at the end.
pub(super) fn fit(text: &str, size: f64, room: f64) -> String {
    if width(text, size) <= room {
        return text.to_owned();
    }
    let half = |chars: &mut dyn Iterator<Item = char>| {
        let mut left = (room / size - 1.0) / 2.0;
        let fits = |&c: &char| {
            left -= ems(c);
            left >= 0.0
        };
        chars.take_while(fits).collect::<Vec<_>>()
    };
    let (head, tail) = (half(&mut text.chars()), half(&mut text.chars().rev()));
    head.iter().chain(&['…']).chain(tail.iter().rev()).collect()
}

/// A short lower-case file name, without an extension, that any file system accepts.
pub(super) fn file_stem(label: &str) -> String {
    let words = label.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut stem = words.collect::<Vec<_>>().join("-").to_ascii_lowercase();
    stem.truncate(80);
    match stem.trim_end_matches(|c: char| c.is_ascii_digit()) {
        _ if stem.is_empty() => "figure".to_owned(),
        // Windows keeps these names for devices.
        "con" | "prn" | "aux" | "nul" | "com" | "lpt" => format!("figure-{stem}"),
        _ => stem,
    }
}
