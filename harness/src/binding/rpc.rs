//! Reads an rpc/literal message whose names or order are not the WS-I Basic Profile's, and yet are SOAP's.
//!
//! In SOAP 1.1, section 7.1, neither the name of a reply's wrapper nor that of its return value means anything. In
//! WSDL 1.1, section 3.5, the parts stand in the order of the call's parameters, which need not be that of the message.

use foldhash::HashSet;

use crate::schema::{DeclarationId, Schema};
use crate::spec::Payload;
use crate::xml::{self, Element};

/// The elements in a wrapper, less SOAP 1.2's `rpc:result`, which only names the return value.
pub fn accessors(wrapper: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    wrapper.children().filter(|it| !it.namespace().ends_with("soap-rpc"))
}

/// The return value, if a reply gives it first and under a name that no part has.
pub fn renamed_result<'d>(schema: &Schema, payload: &Payload, wrapper: Element<'d>) -> Option<Element<'d>> {
    let (result, first) = (payload.rpc.result?, accessors(wrapper).next()?);
    let is_declared = payload.rpc.call_order.iter().any(|&id| schema[id].name.local == first.name());
    (!is_declared && wrapper.child(&schema[result].name.local).is_none()).then_some(first)
}

/// The first part that is in a namespace, where it should be in none.
pub fn qualified_part<'d>(schema: &Schema, payload: &Payload, wrapper: Element<'d>) -> Option<Element<'d>> {
    let mut qualified = accessors(wrapper).filter(|it| !it.namespace().is_empty()).peekable();
    qualified.peek()?;
    let names = payload.rpc.call_order.iter().map(|&id| &schema[id].name).filter(|it| it.namespace.is_empty());
    let names: HashSet<_> = names.map(|it| it.local.as_str()).collect();
    qualified.find(|it| names.contains(it.name()))
}

/// How a reply's wrapper is named, in words, if that is not as declared and SOAP permits it.
pub fn other_wrapper(schema: &Schema, payload: &Payload, wrapper: Element) -> Option<String> {
    let name = &schema[payload.wrapper?].name;
    match (wrapper.name() == name.local, wrapper.namespace() == name.namespace) {
        (true, true) => None,
        (_, false) if payload.rpc.has_stated_namespace => None,
        (true, false) => {
            Some(format!("the wrapper is in namespace {:?}, not {:?}", wrapper.namespace(), name.namespace))
        }
        (false, _) => Some(format!("the wrapper is named {}, not {}", wrapper.name(), name.local)),
    }
}

/// The parts of a message that its wrapper's type would not take.
pub struct Rearranged<'d> {
    pub parts: Vec<(DeclarationId, Element<'d>)>,
    /// How they differ from the Basic Profile, in words. It is `None` if there is only an `rpc:result` among them.
    pub difference: Option<String>,
}

/// Pairs each part with its element, if all are there and only the return value's name or their order is unusual.
pub fn rearranged<'d>(schema: &Schema, payload: &Payload, wrapper: Element<'d>) -> Option<Rearranged<'d>> {
    let declared = schema.elements_in(schema[payload.wrapper?].type_id);
    let (given, result) = (Vec::from_iter(accessors(wrapper)), renamed_result(schema, payload, wrapper));
    let fits = |(id, element): (&DeclarationId, &Element)| match result {
        Some(it) if it.offset() == element.offset() => payload.rpc.result == Some(*id),
        _ => schema[*id].name.is(element.namespace(), element.name()),
    };
    let is_in = |order: &[DeclarationId]| order.len() == given.len() && order.iter().zip(&given).all(fits);
    let order = [&declared, &payload.rpc.call_order].into_iter().find(|order| is_in(order))?;

    let difference = match result.zip(payload.rpc.result) {
        _ if !xml::trim(wrapper.text()).is_empty() => return None,
        Some((own, id)) => Some(format!("the return value is named {}, not {}", own.name(), schema[id].name.local)),
        None if *order != declared => Some("the parts are in the order of parameterOrder, not of their message".into()),
        None if wrapper.children().count() > given.len() => None,
        None => return None,
    };
    Some(Rearranged { parts: order.iter().copied().zip(given).collect(), difference })
}
