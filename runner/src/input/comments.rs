//! Finds the comments of a TOML file whose encoding is not known.
//!
//! In the multi-byte code pages (Shift JIS, GBK, GB 18030, Big5, the EUCs) the later bytes of a
//! character may look like a letter or a backslash, but never like `#`, a quote or a line end. So
//! the scan is right up to the first such character outside a comment, where the file is refused.

/// `text` with the same lines, and no comments.
pub(super) fn without_comments(text: &str) -> String {
    let (mut kept, mut rest) = (String::new(), text);
    while let Some(start) = rest.find(['#', '"', '\'']) {
        kept += &rest[..start];
        rest = &rest[start..];
        if rest.starts_with('#') {
            rest = &rest[rest.find('\n').unwrap_or(rest.len())..];
        } else {
            let string;
            (string, rest) = rest.split_at(string_length(rest.as_bytes()));
            kept += string;
        }
    }
    kept + rest
}

/// The length of the string that `text` starts with, quotes included.
fn string_length(text: &[u8]) -> usize {
    let quote = text[0];
    let is_multiline = text.starts_with(&[quote; 3]);
    let mut place = if is_multiline { 3 } else { 1 };
    while let Some(&byte) = text.get(place) {
        let quotes = text[place..].iter().take_while(|&&it| it == quote).count();
        match byte {
            b'\\' if quote == b'"' => place += 2,
            b'\n' if !is_multiline => return place,
            _ if !is_multiline && quotes > 0 => return place + 1,
            // A multi-line string may end in quotes of its own, just before the closing three.
            _ if quotes >= 3 => return place + quotes,
            _ => place += 1,
        }
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use super::without_comments;

    #[test]
    fn a_hash_in_any_kind_of_string_starts_no_comment() {
        for string in [
            r##""a#b""##,
            r##""a\"#b""##,
            r##""a#\\""##,
            r"'a#\'",
            r#""""#,
            "'\"#'",
            "\"\"\"a\n\"#\"\\\"\"\"#\"\"\"\"",
            "'''\n# it's\n''#'''''",
        ] {
            let line = format!("key = {string} ");
            assert!(line.parse::<toml::Table>().is_ok(), "{line}");
            let text = format!("# it's \"\n{line}# \" \\\n{line}#");
            assert_eq!(without_comments(&text), format!("\n{line}\n{line}"));
        }
    }
}
