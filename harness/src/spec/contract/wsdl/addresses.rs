//! Finds every place where a WSDL names a host to call, so that the mock can serve it with its own address there.

use std::ops::Range;

use super::Reader;
use super::nodes::{At, children, path_of};
use crate::spec::contract::Address;
use crate::xml;

/// The address that an element gives, and where in its file that is written.
fn address_in<'a>(node: At<'a>) -> Option<(&'a str, Range<usize>)> {
    let namespace = node.tag_name().namespace().unwrap_or_default();
    match node.tag_name().name() {
        // That of SOAP 1.1, SOAP 1.2, HTTP or any other binding.
        "address" => node.attribute_node("location").map(|it| (it.value(), it.range_value())),
        // That of an endpoint reference, in a port or in a policy, which may name a token service.
        "Address" if namespace.contains("addressing") => {
            // WS-Addressing's `anonymous` and `none` are names, and lead nowhere.
            let mut texts = node.children().filter(|it| it.is_text()).filter_map(|it| it.text()).map(xml::trim);
            let address = texts.find(|it| !it.is_empty()).filter(|it| !it.starts_with(namespace))?;
            let written = node.document().input_text().get(node.range())?;
            let after_attributes = node.attributes().next_back().map_or(node.range().start, |it| it.range().end);
            let start = after_attributes + node.document().input_text().get(after_attributes..)?.find('>')? + 1;
            Some((address, start..node.range().start + written.rfind("</")?))
        }
        _ => None,
    }
}

impl<'a> Reader<'a> {
    pub(super) fn addresses(&self) -> Vec<Address> {
        let mut addresses = Vec::new();
        for &(file, root) in &self.documents {
            let in_ports = children(root, "service").flat_map(|it| children(it, "port")).map(|it| (Some(it), it));
            let elsewhere = root.children().filter(|it| it.tag_name().name() != "types").map(|it| (None, it));
            for (port, top) in in_ports.chain(elsewhere) {
                for (written, range) in top.descendants().filter_map(address_in) {
                    let port = port.and_then(|it| self.port_names.get(&it)).cloned();
                    let path = path_of(written).unwrap_or_else(|| "/".into());
                    if self.count_copied(path.len() + port.as_ref().map_or(0, String::len)).is_err() {
                        return addresses;
                    }
                    addresses.push(Address { file, range, port, path });
                }
            }
        }

        // An address in a port has been found twice, and first with its port.
        addresses.sort_by_key(|it| (it.file, it.range.start));
        addresses.dedup_by_key(|it| (it.file, it.range.start));
        addresses
    }
}
