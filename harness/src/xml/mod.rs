//! Bytes to a checked, position-carrying tree, and back.
//!
//! `decode` makes text of bytes, and `parse` a `tree` of text, with the help of `scan`, `lexical` and `prolog`. `write`
//! goes the other way, in any of the spellings that XML allows.
//! `entities` is for schema documents, which roxmltree reads.

mod decode;
mod entities;
mod error;
mod lexical;
mod parse;
mod prolog;
mod scan;
mod tree;
mod write;

pub use decode::{decode, decode_fetched, decode_text, overruled_declaration, to_utf16, utf16_text};
pub use entities::{declares_entities, expanded_size};
pub use error::{Position, XmlError, XmlErrorKind};
pub use lexical::{TextPlaces, end_of_leaf, is_name, is_name_char, is_xml_char, legible, split_name, trim};
pub use parse::parse;
pub use scan::same_name;
pub use tree::{Document, Element, XML_NAMESPACE};
pub use write::{Node, Spelling, TextForm};

/// The largest document that is read, in bytes.
pub const MAX_BYTES: usize = 16 * 1024 * 1024;
/// The deepest nesting of elements.
pub const MAX_DEPTH: usize = 128;
/// The most attributes on one element, and the most namespace declarations in scope.
pub const MAX_ATTRIBUTES: usize = 256;
/// The most elements and attributes in one document.
pub const MAX_NODES: usize = 1_000_000;

#[cfg(any(test, fuzzing))]
pub mod oracle;
#[cfg(test)]
mod tests;
