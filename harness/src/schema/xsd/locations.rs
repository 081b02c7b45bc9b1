//! Where a document is, and which others it may name.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use url::Url;

/// The place of one schema document or WSDL.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Location {
    File(PathBuf),
    Url(Url),
}

impl Location {
    /// With no `.` or `..` that can be left out, so that one file has one name.
    pub fn file(path: &Path) -> Self {
        let mut tidy = PathBuf::new();
        for component in path.components() {
            match component {
                Component::CurDir => {}
                Component::ParentDir if tidy.file_name().is_some() => drop(tidy.pop()),
                other => tidy.push(other),
            }
        }
        Self::File(tidy)
    }

    /// What a user wrote: an HTTP or HTTPS URL, or else a path.
    pub fn parse(text: &str) -> Self {
        web_url(text).map_or_else(|| Self::file(text.as_ref()), Self::Url)
    }

    /// Where a reference in this document leads, or why it may not be followed.
    ///
    /// A contract comes from a stranger. So a file names only files beside it, and a URL only its own origin and never
    /// a file. Any other host must be among `allowed_hosts`.
    pub fn resolve(&self, written: &str, allowed_hosts: &[String]) -> Result<Self, String> {
        let target = match self {
            Self::Url(own) => own.join(written).ok().and_then(|it| web_url(it.as_str())),
            Self::File(own) if !written.is_empty() && !written.contains(':') && !written.starts_with(['/', '\\']) => {
                let relative = percent_encoding::percent_decode_str(written).decode_utf8_lossy().replace('\\', "/");
                if Path::new(&relative).is_relative() {
                    return Ok(Self::file(&own.with_file_name("").join(relative)));
                }
                None
            }
            Self::File(_) => web_url(written),
        };

        match (self, target) {
            (Self::Url(own), Some(url)) if own.origin() == url.origin() => Ok(Self::Url(url)),
            (_, Some(url)) if is_allowed(&url, allowed_hosts) => Ok(Self::Url(url)),
            (_, Some(url)) => {
                let host = url.host_str().unwrap_or_default();
                Err(format!("another host is contacted only with --allow-host {host}"))
            }
            (Self::Url(_), None) => Err("a contract from a URL reads no file".into()),
            (Self::File(_), None) => Err("only files beside the schema are read".into()),
        }
    }
}

/// Whether a URL's host is in the list, by itself or with its port.
pub fn is_allowed(url: &Url, allowed_hosts: &[String]) -> bool {
    let host = url.host_str().unwrap_or_default();
    let with_port = format!("{host}:{}", url.port_or_known_default().unwrap_or_default());
    allowed_hosts.iter().any(|allowed| allowed.eq_ignore_ascii_case(host) || allowed.eq_ignore_ascii_case(&with_port))
}

/// An absolute HTTP or HTTPS URL, less its fragment.
pub fn web_url(text: &str) -> Option<Url> {
    let mut url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"))?;
    url.set_fragment(None);
    Some(url)
}

/// A URL is shown with no user or password.
impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Url(url) => write!(f, "{}://{}", url.scheme(), &url[url::Position::BeforeHost..]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reference_stays_with_its_own_files_or_origin_unless_a_host_is_allowed() {
        let allowed = ["schemas.example.com".to_owned(), "example.org:8080".to_owned()];
        let resolve = |from, written| Location::parse(from).resolve(written, &allowed).map(|it| it.to_string()).ok();
        let (file, url) = ("api/orders.wsdl", "http://example.com/a/orders?wsdl");
        for (from, written, wanted) in [
            (file, "../common%20types.xsd", Some("common types.xsd")),
            (file, "https://schemas.example.com/a.xsd", Some("https://schemas.example.com/a.xsd")),
            (file, "http://example.com/a.xsd", None),
            (file, "/etc/types.xsd", None),
            (file, "%2Fetc/types.xsd", None),
            (file, "file:///etc/types.xsd", None),
            (url, "?xsd=1", Some("http://example.com/a/orders?xsd=1")),
            (url, "http://example.org:8080/a.xsd", Some("http://example.org:8080/a.xsd")),
            (url, "http://example.org/a.xsd", None),
            (url, "http://example.com:81/a.xsd", None),
            (url, "https://example.com/a.xsd", None),
            (url, "//example.net/a.xsd", None),
            (url, "http://example.com@example.net/a.xsd", None),
            (url, "file:///etc/types.xsd", None),
        ] {
            assert_eq!(resolve(from, written).as_deref(), wanted, "{written} in {from}");
        }
    }
}
