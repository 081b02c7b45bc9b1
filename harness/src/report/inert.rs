//! Keeps text from being a command to a CI runner, which reads a job's log for them.
//!
//! | runner | what it obeys |
//! |---|---|
//! | GitHub Actions | `##[name]` anywhere in a line, and `::name::` after nothing but white space |
//! | Azure Pipelines, TeamCity | `##vso[name]` and `##teamcity[name]` |
//! | GitLab, Travis | markers such as `section_start:` and `travis_fold:` |
//!
//! One character of each is escaped, in the way of the text's own format, so a report still parses to the same values.

/// The words that start a marker, which a colon then follows.
const MARKERS: [&str; 4] = ["section_start", "section_end", "travis_fold", "travis_time"];

/// What a text is written in, which decides how a character is escaped.
#[derive(Clone, Copy)]
pub enum Format {
    /// `\#`, for text that only people read.
    Plain,
    /// `\u0023`.
    Json,
    /// `&#35;`, for XML and HTML.
    Markup,
}

impl Format {
    fn escape(self, character: char) -> String {
        match self {
            Self::Plain => format!("\\{character}"),
            Self::Json => format!("\\u{:04x}", u32::from(character)),
            Self::Markup => format!("&#{};", u32::from(character)),
        }
    }
}

/// The characters that a runner surely sees, each with its offset.
///
/// Colour codes are left out, as they are stripped from a log. So is all but ASCII: .NET, in which the runners of
/// GitHub and Azure are written, trims any Unicode space, and may ignore a zero-width character in a comparison.
fn significant(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut is_in_colour_code = false;
    text.char_indices().filter(move |&(_, character)| {
        let is_code = is_in_colour_code || character == '\x1b';
        is_in_colour_code = is_code && matches!(character, '\x1b' | '[' | ';' | '0'..='9');
        character == '\n' || (!is_code && character.is_ascii())
    })
}

/// `text` with no command to a runner in it.
pub fn inert(text: &str, format: Format) -> String {
    let (mut safe, mut copied) = (String::with_capacity(text.len()), 0);
    let (mut previous, mut is_line_blank) = ('\n', true);
    for (at, character) in significant(text) {
        let following = || significant(&text[at + 1..]).map(|(_, it)| it);
        let is_command = match character {
            '#' => previous == '#' && following().find(|it| !it.is_ascii_alphabetic()) == Some('['),
            ':' if is_line_blank => following().next() == Some(':'),
            ':' => {
                // An XML prefix may have such a name, but no time or action follows that.
                let has_argument = ["start:", "end:"].iter().any(|it| text[at + 1..].starts_with(it))
                    || following().next().is_some_and(|it| it.is_ascii_digit());
                has_argument && MARKERS.iter().any(|marker| text[..at].ends_with(marker))
            }
            _ => false,
        };
        if is_command {
            safe.extend([&text[copied..at], &format.escape(character)]);
            copied = at + 1;
        }
        is_line_blank = matches!(character, '\n' | '\r') || (is_line_blank && character.is_whitespace());
        previous = character;
    }
    safe + &text[copied..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_runners_command_is_broken_and_other_text_is_not() {
        for (text, safe) in [
            ("a ##[error]b ###[x]", r"a #\#[error]b ##\#[x]"),
            ("##vso[task.complete] ##teamcity[x]", r"#\#vso[task.complete] #\#teamcity[x]"),
            ("::error::a\n \u{a0}:::b", "\\::error::a\n \u{a0}\\:::b"),
            ("  \x1b[1m::error::\x1b[0m", "  \x1b[1m\\::error::\x1b[0m"),
            ("#\u{200b}#[a]", "#\u{200b}\\#[a]"),
            ("section_start:1:a travis_fold:end:a", r"section_start\:1:a travis_fold\:end:a"),
            ("## Title [a]\nstd::io at [::1] #[b]", "## Title [a]\nstd::io at [::1] #[b]"),
        ] {
            assert_eq!([inert(text, Format::Plain), inert(safe, Format::Plain)], [safe, safe]);
        }
    }

    #[test]
    fn json_and_xml_keep_their_values() {
        let text = "##[a]\n::b::";
        let json = inert(&serde_json::to_string(text).unwrap(), Format::Json);
        let xml = inert(&format!("<a>{text}</a>"), Format::Markup);
        assert!(!json.contains("##[") && !xml.contains("##[") && !xml.contains("\n::"), "{json} {xml}");
        assert_eq!(serde_json::from_str::<String>(&json).unwrap(), text);
        assert_eq!(crate::xml::parse(&xml).unwrap().root().text(), text);
    }
}
