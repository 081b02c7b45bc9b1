//! Makes a message's XML: its sample, with whatever changes it is given. It builds what it is told to, valid or not.
//!
//! `builder` makes an element, with its type, attributes and text. `content` chooses its children, and `wildcard` what
//! stands for an `xs:any`. `array` and `data_set` write what SOAP's arrays and .NET's DataSets need.

mod array;
mod builder;
mod content;
mod data_set;
mod wildcard;

pub(super) use builder::build;
pub use builder::{Instance, Recipe};
