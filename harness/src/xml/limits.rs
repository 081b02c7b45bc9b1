//! The limits on a document, which bound the memory and the time that it can take.

/// The largest document that is read, in bytes.
pub const MAX_BYTES: usize = 16 * 1024 * 1024;

/// The deepest nesting of elements.
pub const MAX_DEPTH: usize = 128;

/// The most attributes on one element, and the most namespace declarations in scope.
pub const MAX_ATTRIBUTES: usize = 256;

/// The most elements and attributes in one document.
pub const MAX_NODES: usize = 1_000_000;
