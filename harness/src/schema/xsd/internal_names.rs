//! Finds the public URL of a document that a service behind a proxy names by its internal one.
//!
//! WCF writes its machine's name into each import. So the WSDL at `https://example.com/orders?wsdl` may import
//! `http://app01:8080/Orders.svc?xsd=xsd0`, which the public gets at `https://example.com/orders?xsd=xsd0`.

use roxmltree::Node;
use url::Url;

use super::WSDL_NAMESPACE;

/// Where to read `import` from, if it is the service's own. The result is always on the origin of `wsdl`.
///
/// `wsdl` is where the contract came from, and `addresses` are those of its ports.
pub fn public_url(import: &Url, wsdl: &Url, addresses: &[Url]) -> Option<Url> {
    let at_path = |path: &str| {
        let mut url = wsdl.clone();
        url.set_path(path);
        url.set_query(import.query());
        url
    };
    let on_its_host = || addresses.iter().filter(|address| address.host() == import.host());

    // WCF puts its endpoints at or below the URL of its metadata, and often on another scheme or port.
    let is_at_a_port = on_its_host().any(|address| is_within(address.path(), import.path()));
    // A proxy may have rewritten the addresses, and left the imports.
    let has_its_name = last_segment(import).eq_ignore_ascii_case(last_segment(wsdl));
    if asks_for_metadata(import) && (is_at_a_port || has_its_name) {
        return Some(at_path(wsdl.path()));
    }

    // Any other document on a port's own server has moved as the port has.
    let address = on_its_host().find(|address| address.origin() == import.origin())?;
    if import.path() == address.path() {
        return Some(at_path(wsdl.path()));
    }
    let (internal, public) = differing_folders(address.path(), wsdl.path());
    let moved = import.path().strip_prefix(internal).filter(|rest| rest.starts_with('/'));
    Some(at_path(&moved.map_or(import.path().to_owned(), |rest| format!("{public}{rest}"))))
}

/// The URL that `import` would have if it were the service's own, for a WSDL whose ports are not yet known.
pub fn guess(import: &Url, wsdl: &Url) -> Option<Url> {
    public_url(import, wsdl, std::slice::from_ref(import)).filter(|_| asks_for_metadata(import))
}

/// The addresses of the ports that a document has.
pub fn addresses_in<'a>(root: Node<'a, 'a>) -> impl Iterator<Item = Url> {
    let named =
        |parent: Node<'a, 'a>, name| parent.children().filter(move |it| it.has_tag_name((WSDL_NAMESPACE, name)));
    let inside_ports = named(root, "service").flat_map(move |it| named(it, "port")).flat_map(|it| it.children());
    let addresses = inside_ports.filter(|it| it.tag_name().name() == "address");
    addresses.filter_map(|it| Url::parse(it.attribute("location")?).ok())
}

/// As in `?xsd=xsd0`, `?wsdl=1` and `?WSDL&type=XSD`.
fn asks_for_metadata(url: &Url) -> bool {
    url.query_pairs().any(|(name, _)| ["xsd", "wsdl", "singleWsdl"].iter().any(|it| name.eq_ignore_ascii_case(it)))
}

/// Whether `path` is `service` or lies below it. IIS does not tell letter cases apart.
fn is_within(path: &str, service: &str) -> bool {
    let rest = path.split_at_checked(service.trim_end_matches('/').len());
    rest.is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(service.trim_end_matches('/')) && (rest.is_empty() || rest.starts_with('/'))
    })
}

fn last_segment(url: &Url) -> &str {
    url.path().trim_end_matches('/').rsplit('/').next().unwrap_or_default()
}

/// The folders of two paths, less the end that they share: `/app` and `/api` for `/app/v1/a.svc` and `/api/v1/orders`.
fn differing_folders<'p>(one: &'p str, other: &'p str) -> (&'p str, &'p str) {
    let split = |path: &'p str| path.rsplit_once('/').unwrap_or_default();
    let (mut one, mut other) = (split(one).0, split(other).0);
    while !one.is_empty() && !other.is_empty() && split(one).1 == split(other).1 {
        (one, other) = (split(one).0, split(other).0);
    }
    (one, other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_service_s_own_imports_move_to_where_its_wsdl_came_from() {
        let wsdl = Url::parse("https://example.com/api/v1/orders?wsdl").unwrap();
        let addresses = ["http://app01:8080/shop/v1/Orders.svc", "https://app02/Stock.svc/basic"];
        let addresses = addresses.map(|it| Url::parse(it).unwrap());
        for (import, wanted) in [
            ("http://app01:8080/shop/v1/Orders.svc?xsd=xsd0", Some("/api/v1/orders?xsd=xsd0")),
            ("https://APP01/shop/v1/orders.svc?wsdl=wsdl0", Some("/api/v1/orders?wsdl=wsdl0")),
            ("http://app02/Stock.svc?xsd=xsd1", Some("/api/v1/orders?xsd=xsd1")),
            ("http://example.com/api/v1/orders?xsd=1", Some("/api/v1/orders?xsd=1")),
            ("http://10.0.0.7/orders?xsd=1", Some("/api/v1/orders?xsd=1")),
            ("http://app01:8080/shop/v1/Orders.svc?schema=a", Some("/api/v1/orders?schema=a")),
            ("http://app01:8080/shop/types/a.xsd", Some("/api/types/a.xsd")),
            ("http://app01:8080/shop/v1/Other.svc?xsd=xsd0", Some("/api/v1/Other.svc?xsd=xsd0")),
            ("http://app01:8080//example.net/a.xsd", Some("//example.net/a.xsd")),
            ("http://app01:9090/shop/types/a.xsd", None),
            ("http://app02/Sto?xsd=xsd0", None),
            ("http://partner.example.net/Billing.svc?xsd=xsd0", None),
            ("http://partner.example.net/api/v1/orders", None),
            ("http://www.w3.org/2001/xml.xsd", None),
        ] {
            let found = public_url(&import.parse().unwrap(), &wsdl, &addresses).map(String::from);
            assert_eq!(found, wanted.map(|path| format!("https://example.com{path}")), "{import}");
        }
    }
}
