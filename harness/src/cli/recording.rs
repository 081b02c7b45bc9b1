//! Reads a HAR file for `validate`: the protocols' messages are judged, and other traffic is passed over.

use std::path::Path;

use serde::Deserialize;

use crate::binding::{FORM, media_type};
use crate::report::stored::read_json;
use crate::results::Body;
use crate::spec::{Error, Spec};
use crate::validate::{Unjudged, Validation};

#[derive(Deserialize)]
struct Har {
    log: Log,
}

#[derive(Deserialize)]
struct Log {
    entries: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    request: Side,
    #[serde(default)]
    response: Side,
}

/// A request or a response.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Side {
    url: String,
    #[serde(alias = "postData")]
    content: Option<Content>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Content {
    mime_type: Option<String>,
    text: Option<String>,
    encoding: Option<String>,
}

/// What a recording holds.
#[derive(Default)]
pub struct Recording {
    /// Each message of a known protocol, by its place in the file.
    pub messages: Vec<(String, Result<Validation, Unjudged>)>,
    /// How many entries had none.
    pub passed_over: usize,
}

impl Side {
    /// `None` if it has nothing that could be a message.
    fn judge(self, specs: &[&Spec]) -> Option<Result<Validation, Unjudged>> {
        let Content { mime_type, text, encoding } = self.content.unwrap_or_default();
        let (media, text) = (mime_type.filter(|it| !it.is_empty()), text.unwrap_or_default());
        let is_form = media.as_deref().is_some_and(|it| media_type(it) == FORM) && !text.trim_start().starts_with('<');
        if text.is_empty() || is_form {
            return Some(crate::validate::validate_link(specs, &self.url.parse().ok()?, text.as_bytes(), false));
        }

        let body = match encoding.as_deref() {
            Some("base64") => Body::Bytes { base64: text }.into(),
            _ if media.as_deref().is_some_and(|it| it.starts_with("multipart/")) => text.into_bytes(),
            // The text is decoded already, and the mark overrules any encoding that it declares.
            _ => format!("\u{FEFF}{}", text.trim_start_matches('\u{FEFF}')).into_bytes(),
        };
        let mut judged = crate::validate::validate_body(specs, &body, media.as_deref());
        if let Ok(validation) = &mut judged {
            validation.problems.retain(|problem| problem.rule != crate::validate::ENCODING);
        }
        Some(judged)
    }
}

pub fn read(path: &Path, specs: &[&Spec]) -> Result<Recording, Error> {
    let mut recording = Recording::default();
    for (entry, number) in read_json::<Har>(path)?.log.entries.into_iter().zip(1..) {
        let before = recording.messages.len();
        for (name, side) in [("request", entry.request), ("response", entry.response)] {
            let answers_a_message = recording.messages.len() > before;
            let judged = side.judge(specs).filter(|judged| match judged {
                // A fault belongs to whoever was asked.
                Ok(validation) => !validation.is_anonymous || (answers_a_message && validation.is_soap),
                Err(Unjudged::PastLimit { is_anonymous, .. }) => !is_anonymous,
                Err(Unjudged::Unsupported(_)) => true,
                Err(Unjudged::Foreign(_) | Unjudged::Schema(_)) => false,
            });
            recording.messages.extend(judged.map(|judged| (format!("{}#{number}/{name}", path.display()), judged)));
        }
        recording.passed_over += usize::from(recording.messages.len() == before);
    }
    Ok(recording)
}
