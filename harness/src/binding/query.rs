//! A message as a URL's query or a form. Its elements are the parameters.
//!
//! The root's attributes say the rest: `method`, `path` (below the service's own), `url` (one that a reply gave),
//! and any other is a header.

use super::{FORM, Request};
use crate::schema::Slot;
use crate::spec::Message;
use crate::xml::{self, Node};

/// Spaces go as `%20`, which every reader of a URL takes.
pub fn encode(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>().replace('+', "%20")
}

/// A path below a service's own, which may end in a query.
pub fn below_service(service_path: &str, rest: &str) -> String {
    let (path, query) = service_path.split_at(service_path.find('?').unwrap_or(service_path.len()));
    [path, rest, query].concat()
}

pub fn request(service_path: &str, message: &Node) -> Request {
    let attribute =
        |wanted| message.attributes.iter().find(|(name, _)| name == wanted).map(|(_, value)| value.as_str());
    let own = || below_service(service_path, attribute("path").unwrap_or_default());
    let location = attribute("url").map_or_else(own, str::to_owned);
    let (path, query) = location.split_once('?').unwrap_or((&location, ""));
    let mut pairs: Vec<_> = query.split('&').filter(|pair| !pair.is_empty()).map(str::to_owned).collect();
    for parameter in &message.children {
        let (blank, value) = (format!("{}=", parameter.name), encode(&parameter.text));
        match pairs.iter_mut().find(|pair| **pair == blank) {
            Some(pair) => pair.push_str(&value),
            None => pairs.push(blank + &value),
        }
    }
    let request = match attribute("method") {
        Some("POST") => Request::post(path, FORM, pairs.join("&")),
        _ if pairs.is_empty() => Request::get(path),
        _ => Request::get(format!("{path}?{}", pairs.join("&"))),
    };
    let headers = message.attributes.iter().filter(|(name, _)| !matches!(name.as_str(), "method" | "path" | "url"));
    headers.fold(request, |request, (name, value)| request.with_header(&name.to_lowercase(), &encode(value)))
}

/// The query's parameters and then the form's. One that both have counts once.
pub fn parameters(request: &Request) -> Vec<(String, String)> {
    let query: Vec<_> = form_urlencoded::parse(request.path_and_query().1.as_bytes()).into_owned().collect();
    let form: Vec<_> =
        form_urlencoded::parse(&request.body).into_owned().filter(|pair| !query.contains(pair)).collect();
    [query, form].concat()
}

/// The request as XML in the shape of `message`, so that one validator serves both.
pub fn to_xml(message: &Message, request: &Request, service_path: &str) -> String {
    let (mut root, service) = (Node::new(&message.def.root), Request::get(service_path));
    let (service_path, addressing) = (service.path_and_query().0.trim_end_matches('/'), parameters(&service));
    for field in message.outline.iter().filter(|field| field.slot == Slot::Attribute) {
        let value = match field.name.as_str() {
            "method" => Some(request.method.as_str()),
            "path" => request.path_and_query().0.get(service_path.len()..).filter(|rest| rest.len() > 1),
            header => request.header(header),
        };
        root.attributes.extend(value.map(|value| (field.name.clone(), xml::legible(value))));
    }
    let named = parameters(request).into_iter().filter(|pair| xml::is_name(&pair.0) && !addressing.contains(pair));
    root.children(named.map(|(name, value)| Node::new(name).text(xml::legible(&value)))).write(<_>::default())
}

/// The part of `url` below `base`, unless it leads anywhere else.
pub fn below(base: &str, url: &str) -> Option<String> {
    let (base, url) = (url::Url::parse(base).ok()?, url::Url::parse(url).ok()?);
    let rest =
        url[url::Position::BeforePath..url::Position::AfterQuery].strip_prefix(base.path().trim_end_matches('/'))?;
    (base.origin() == url.origin() && rest.starts_with('/')).then(|| rest.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_url_on_the_targets_own_origin_is_followed() {
        let base = "https://shop.example.com/api";
        assert_eq!(below(base, "https://SHOP.example.com:443/api/key?a=1#b").as_deref(), Some("/key?a=1"));
        for other in [
            "https://other.example.com/api/key",
            "https://shop.example.com@other.example.com/api/key",
            "https://shop.example.com:8443/api/key",
            "http://shop.example.com/api/key",
            "https://shop.example.com/api/../key",
            "https://shop.example.com/api.example.com/",
            "file:///api/key",
        ] {
            assert_eq!(below(base, other), None, "{other}");
        }
    }
}
