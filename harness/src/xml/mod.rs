//! Bytes to a checked, position-carrying tree, and back.
//!
//! `decode` makes text of bytes, and `parse` a `tree` of text, with the help of `scan`, `lexical` and `prolog`. `write`
//! goes the other way, in any of the spellings that XML allows.
//! `entities` is for schema documents, which roxmltree reads.

mod decode;
mod entities;
mod error;
mod lexical;
mod limits;
mod parse;
mod prolog;
mod scan;
mod tree;
mod write;

pub use decode::{decode, decode_fetched, decode_text, overruled_declaration, to_utf16, utf16_text};
pub use entities::{declares_entities, expanded_size};
pub use error::{Position, XmlError, XmlErrorKind};
pub use lexical::{TextPlaces, end_of_leaf, is_name, is_name_char, is_xml_char, legible, split_name, trim};
pub use limits::{MAX_ATTRIBUTES, MAX_BYTES, MAX_DEPTH, MAX_NODES};
pub use parse::parse;
pub use scan::same_name;
pub use tree::{Document, Element, XML_NAMESPACE};
pub use write::{Node, Spelling, TextForm};

#[cfg(any(test, fuzzing))]
pub mod oracle;
#[cfg(test)]
mod tests;
