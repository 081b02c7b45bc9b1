//! What every saved document needs alike, whichever spec it is judged by: unpacking, and placing a problem in the text.

use super::validation::{Judged, Problem, UNCHECKED_DTD, Unjudged, Validation, WELL_FORMED};
use crate::binding::{multipart, soap};
use crate::xml::{Element, Position, TextPlaces, XmlError};

/// The message in a MIME package, or what is wrong with the package. `None` if the bytes are no package.
pub fn unpack(
    bytes: &[u8],
    content_type: Option<&str>,
) -> Result<Option<Result<multipart::Unpacked, String>>, Unjudged> {
    if content_type.is_some() {
        return Ok(multipart::root_part(content_type, bytes));
    }
    // An editor may have damaged the bytes of a saved package, and its HTTP headers are lost, so it is not blamed.
    multipart::saved_root_part(bytes).transpose().map(|part| part.map(Ok)).map_err(Unjudged::Unsupported)
}

pub fn unchecked_subset(root: Element, position_of: impl FnOnce(usize) -> Position) -> Option<Problem> {
    let detail = || "the DOCTYPE's internal subset was not checked, and what it declares was not applied".to_owned();
    root.markup().internal_subset.map(|offset| Problem::own(UNCHECKED_DTD, false, position_of(offset), detail()))
}

/// Lines and columns for offsets that come in order, so that one pass over the text serves them all.
pub struct Positions<'t> {
    text: &'t str,
    /// Set if the offsets are in a string that this element holds.
    string: Option<(TextPlaces<'t>, usize)>,
    last: (usize, Position),
}

impl<'t> Positions<'t> {
    pub fn new(text: &'t str, holder: Option<Element>) -> Self {
        let string = holder.map(|holder| (TextPlaces::new(text, holder.offset()), soap::inner_text(holder).0));
        Self { text, string, last: (0, Position { line: 1, column: 1 }) }
    }

    pub fn of(&mut self, offset: usize) -> Position {
        let offset = self.string.as_mut().map_or(offset, |(places, padding)| places.of(*padding + offset));
        self.last = (offset, self.last.1.after(self.text, self.last.0, offset));
        self.last.1
    }
}

/// The verdict on text that is not well-formed, and in which no known message can be made out.
pub fn unreadable(error: XmlError) -> Judged {
    if error.is_past_limit() {
        return Err(Unjudged::PastLimit { cause: error.to_string(), is_anonymous: true });
    }
    let problem = Problem::own(WELL_FORMED, true, error.position, error.cause);
    Ok(Validation::anonymous("not well-formed XML", vec![problem]))
}
