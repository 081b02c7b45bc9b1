//! The message inside a MIME multipart body, as SOAP with attachments and MTOM send it.

use memchr::memmem;

use super::wire::parameter;
use super::{Response, media_type};

/// The part that `start` names, or else the first, as a response of its own. `None` if the body is not multipart.
pub fn root_part(response: &Response) -> Option<Result<Response, &'static str>> {
    let content_type = response.header("content-type")?;
    media_type(content_type).get(..10)?.eq_ignore_ascii_case("multipart/").then(|| {
        let boundary =
            format!("\n--{}", parameter(content_type, "boundary").ok_or("a MIME multipart body with no boundary")?);
        let body = [b"\n", &response.body[..]].concat();
        let marks: Vec<_> = memmem::find_iter(&body, &boundary).collect();
        let mut parts =
            marks.windows(2).filter_map(|pair| part(response.status, &body[pair[0] + boundary.len()..pair[1]]));
        let bare = |id: &str| id.trim_matches(['<', '>']).to_owned();
        let start = parameter(content_type, "start").map(bare);
        parts
            .find(|part| start.is_none() || part.header("content-id").map(bare) == start)
            .ok_or("a MIME multipart body with no whole root part")
    })
}

fn part(status: u16, text: &[u8]) -> Option<Response> {
    let mut lines = text.split_inclusive(|&byte| byte == b'\n');
    let (mut headers, mut read) = (Vec::new(), lines.next()?.len());
    for line in lines {
        read += line.len();
        let line = String::from_utf8_lossy(line);
        if line.trim().is_empty() {
            break;
        }
        let Some((name, value)) = line.split_once(':') else { continue };
        // MTOM names the envelope's own media type in a parameter.
        let inner = parameter(value, "type").map(|inner| format!("{inner};{value}"));
        headers.push((name.trim().to_owned(), inner.unwrap_or_else(|| value.trim().to_owned())));
    }
    Some(Response { status, headers, body: text[read..].strip_suffix(b"\r").unwrap_or(&text[read..]).to_vec() })
}
