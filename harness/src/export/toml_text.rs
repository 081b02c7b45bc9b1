//! Text from a contract, a spec or a datapack as TOML that stays on one line, so that it cannot leave a comment.

use crate::report::printable;
use crate::spec::Profile;

/// A string that reads back as exactly this text. `toml::Value` would write a line break as it is.
pub fn string(text: &str) -> String {
    if printable(text) == text {
        return toml::Value::from(text).to_string();
    }
    let escaped = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        ' '..='~' => character.to_string(),
        _ => format!("\\U{:08X}", u32::from(character)),
    };
    format!("\"{}\"", String::from_iter(text.chars().map(escaped)))
}

/// A string for a place where a profile would replace `${NAME}`.
pub fn setting(profile: &Profile, text: &str) -> String {
    string(&profile.as_written(text))
}

pub fn key(name: &str) -> String {
    if printable(name) == name { toml_edit::Key::new(name).to_string() } else { string(name) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_reads_back_as_itself_and_stays_in_a_comment() {
        for text in ["a", "a\nb = 1", "é\r\u{7f}\u{2028}", "\"'\\", "'''\"\"\"", "\"\n\\", ""] {
            let line = format!("{} = {}", key(text), string(text));
            assert_eq!(line.parse::<toml::Table>().unwrap()[text].as_str(), Some(text));
            assert!(format!("# {line}").parse::<toml::Table>().unwrap().is_empty(), "{line}");
        }
    }
}
