//! What an operation and its faults are called in the SOAPAction header and in WS-Addressing.

use super::nodes::{At, any_attribute, children, extensions, name_of, target_namespace};
use crate::spec::contract::{Actions, Addressing};

pub fn of_operation(declared: At, bound: At, addressing: Option<Addressing>) -> Actions {
    let soap = extensions(bound, "operation").find_map(|it| it.attribute("soapAction")).unwrap_or_default();
    let soap = fit_for_a_header(soap);

    let (input, output) = (children(declared, "input").next(), children(declared, "output").next());
    let stated = |message: Option<At>| any_attribute(message?, "Action").map(fit_for_a_header);
    let by_pattern = |message: Option<At>, suffix| {
        let usual = format!("{}{}", name_of(declared), if output.is_some() { suffix } else { "" });
        default_action(declared, &[message.map(name_of).filter(|it| !it.is_empty()).unwrap_or(&usual)])
    };
    let request = stated(input).or_else(|| Some(soap.clone()).filter(|it| !it.is_empty()));
    Actions {
        request: request.unwrap_or_else(|| by_pattern(input, "Request")),
        reply: stated(output).unwrap_or_else(|| by_pattern(output, "Response")),
        is_reply_stated: stated(output).is_some(),
        soap,
        addressing,
    }
}

pub fn of_fault(operation: At, fault: At) -> String {
    let stated = any_attribute(fault, "Action").map(str::to_owned);
    stated.unwrap_or_else(|| default_action(operation, &[name_of(operation), "Fault", name_of(fault)]))
}

/// The default pattern of WS-Addressing 1.0 Metadata, section 4.4.4, such as `urn:shop:Orders:placeRequest`.
fn default_action(operation: At, last_steps: &[&str]) -> String {
    let (namespace, port_type) = (target_namespace(operation), operation.parent().map_or("", name_of));
    let delimiter = if namespace.starts_with("urn:") { ":" } else { "/" };
    fit_for_a_header(&[&[namespace.trim_end_matches('/'), port_type], last_steps].concat().join(delimiter))
}

/// An action goes into an HTTP header, between quotes.
fn fit_for_a_header(action: &str) -> String {
    action.trim().replace(|it: char| it.is_control() || it == '"', "")
}
