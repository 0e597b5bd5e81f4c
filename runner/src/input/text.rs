//! Text files as people really save them.

use super::comments::without_comments;
use crate::{Result, status::bad_input};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::{fs::File, io::Read, path::Path};

/// The limit on a scenario, study or profile.
const MOST_BYTES: u64 = 1 << 20;
const ESCAPE: char = '\u{1b}';

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and makes every line end in `\n`.
///
/// A file in a legacy code page is read too, if it is ASCII apart from its comments.
pub(super) fn read(path: &Path) -> Result<String> {
    let name = path.display();
    if path.is_dir() {
        let example = path.join("scenario.toml");
        let hint = example.exists().then(|| format!(", such as {}", example.display()));
        return Err(bad_input!("{name} is a folder; give a file{}", hint.unwrap_or_default()));
    }
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| bad_input!("cannot read {name}: {error}"))?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(bad_input!("{name} is larger than the limit of 1 MiB; is it the right file?"));
    }
    decode(&bytes).map_err(|line| {
        bad_input!("{name}, line {line}: this is not UTF-8 or UTF-16 text; save the file as UTF-8")
    })
}

/// The error is the line of the first character that cannot be read.
fn decode(bytes: &[u8]) -> Result<String, usize> {
    // These files start with an ASCII character, whose other half in UTF-16 is zero.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, 1..=127, ..] => (UTF_16BE, 0),
        [1..=127, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // A tool that adds a mark may not notice that there is one, and DOS tools end with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    refuse(&text, |character| character == '\0')?;
    // ISO-2022-JP has no byte above 127, and shifts to its own characters with an escape.
    if !malformed && !text.contains(ESCAPE) {
        return Ok(text);
    }
    // Bytes of a code page can be valid UTF-8 by chance, so only a mark vouches for the rest.
    let is_known = mark > 0 || encoding != UTF_8;
    let text = without_comments(&text);
    refuse(&text, |it| matches!(it, ESCAPE | '\u{fffd}') || !is_known && !it.is_ascii())?;
    Ok(text)
}

/// The error is the line of the first character that `is_wrong`.
fn refuse(text: &str, is_wrong: impl Fn(char) -> bool) -> Result<(), usize> {
    text.find(is_wrong).map_or(Ok(()), |offset| Err(1 + text[..offset].matches('\n').count()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let (clean, windows) = ("a = 1\n# é\n", "a = 1\r\n# é\r\n");
        let wide = |text: &str, to_bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(to_bytes).collect()
        };
        let marked = format!("\u{feff}{windows}");
        for bytes in [
            marked.clone().into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            wide(&marked, u16::to_le_bytes),
            wide(&marked, u16::to_be_bytes),
            wide(windows, u16::to_le_bytes),
            wide(windows, u16::to_be_bytes),
        ] {
            assert_eq!(decode(&bytes).as_deref(), Ok(clean));
        }
    }

    /// In Shift JIS, GBK and Big5, the last of these characters ends in the byte of a backslash.
    const CODE_PAGES: [(&Encoding, &str); 8] = [
        (encoding_rs::WINDOWS_1252, "température…"),
        (encoding_rs::WINDOWS_1251, "температура"),
        (encoding_rs::SHIFT_JIS, "温度表"),
        (encoding_rs::GBK, "温度乗"),
        (encoding_rs::BIG5, "溫度功"),
        (encoding_rs::GB18030, "温度ß"),
        (encoding_rs::EUC_KR, "온도"),
        (encoding_rs::ISO_2022_JP, "温度、＃"),
    ];

    #[test]
    fn comments_may_be_in_any_code_page() {
        for (encoding, word) in CODE_PAGES {
            let text = format!("# {word}\r\na = \"#1\" # it's {word}\r\nb = 2 #{word}");
            let read = decode(&encoding.encode(&text).0);
            assert_eq!(read.as_deref(), Ok("\na = \"#1\" \nb = 2 "), "{encoding:?}");
        }
    }

    #[test]
    fn a_code_page_is_not_guessed() {
        for (encoding, word) in CODE_PAGES {
            for line in ["b = '@'", "b = \"@\" # \"", "b = \"#@\"", "b = \"\\\"#@\"", "@ = 1"] {
                let text = format!("# @\n{line}\n").replace('@', word);
                assert_eq!(decode(&encoding.encode(&text).0), Err(2), "{encoding:?}: {line}");
            }
        }
        assert_eq!(decode(b"a = '''\n# caf\xe9\n'''"), Err(2));
    }

    #[test]
    fn beside_a_legacy_comment_only_a_mark_vouches_for_utf_8() {
        let text = b"# caf\xe9\na = 'caf\xc3\xa9'";
        assert_eq!(decode(text), Err(2));
        assert_eq!(decode(&[b"\xef\xbb\xbf", &text[..]].concat()).as_deref(), Ok("\na = 'café'"));
    }
}
