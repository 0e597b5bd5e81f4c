//! Text files as people really save them.

use crate::{Result, status::bad_input};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::{fs::File, io::Read, path::Path};

/// The limit on a scenario, study or profile.
const MOST_BYTES: u64 = 1 << 20;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and makes every line end in `\n`.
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
    match text.find(|character| character == '\0' || malformed && character == '\u{fffd}') {
        Some(offset) => Err(1 + text[..offset].matches('\n').count()),
        None => Ok(text),
    }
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

    #[test]
    fn a_code_page_is_not_guessed() {
        assert_eq!(decode(b"a = 1\nb = 'caf\xe9'\n"), Err(2));
    }
}
