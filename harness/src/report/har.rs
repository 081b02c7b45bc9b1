//! HAR 1.2: the exchanges, for a browser's or a proxy's viewer.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::json::pretty;
use crate::binding::Response;
use crate::run::{Body, Exchange, Report};

fn pairs<'p>(pairs: impl IntoIterator<Item = &'p (String, String)>) -> Value {
    pairs.into_iter().map(|(name, value)| json!({ "name": name, "value": value })).collect()
}

fn content(media: Option<&str>, body: &[u8]) -> Value {
    match Body::from(body.to_vec()) {
        Body::Text(text) => json!({ "size": body.len(), "mimeType": media.unwrap_or_default(), "text": text }),
        Body::Bytes { base64 } => {
            json!({ "size": body.len(), "mimeType": media.unwrap_or_default(), "text": base64, "encoding": "base64" })
        }
    }
}

fn entry(id: &str, base: &str, exchange: &Exchange) -> Value {
    let (request, none) = (&exchange.request, Response { status: 0, headers: Vec::new(), body: Vec::new() });
    let response = exchange.response.as_ref().unwrap_or(&none);
    let (version, millis) =
        (if request.is_http_1_0 { "HTTP/1.0" } else { "HTTP/1.1" }, exchange.elapsed.as_micros() as f64 / 1000.0);
    let query: Vec<_> = form_urlencoded::parse(request.path_and_query().1.as_bytes()).into_owned().collect();
    let mut sent = json!({
        "method": request.method, "url": format!("{base}{}", request.path), "httpVersion": version,
        "cookies": [], "headers": pairs(&request.headers), "queryString": pairs(&query),
        "headersSize": -1, "bodySize": request.body.len(),
    });
    if request.method != "GET" {
        sent["postData"] = content(request.header("content-type"), &request.body);
    }
    json!({
        "comment": id,
        "startedDateTime": format!("{:.3}", jiff::Timestamp::try_from(exchange.started).unwrap_or_default()),
        "time": millis,
        "request": sent,
        "response": {
            "status": response.status, "statusText": "", "httpVersion": version,
            "cookies": [], "headers": pairs(&response.headers),
            "content": content(response.header("content-type"), &response.body),
            "redirectURL": response.header("location").unwrap_or_default(), "headersSize": -1, "bodySize": -1,
        },
        "cache": {},
        "timings": { "send": 0, "wait": millis, "receive": 0 },
    })
}

/// Each entry is made as it is written, as all of them at once would take many times the file's size.
struct Entries<'r>(&'r Report);

impl Serialize for Entries<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.cases.iter().flat_map(|case| {
            let subject = self.0.about.subjects.iter().find(|it| it.protocol == case.segment(0));
            let target = subject.map(|it| it.base_url.as_ref().unwrap_or(&it.target).trim_end_matches('/'));
            let base = target.filter(|target| target.starts_with("http")).unwrap_or("http://localhost");
            case.exchanges.iter().map(move |exchange| entry(&case.id, base, exchange))
        }))
    }
}

pub fn render(report: &Report) -> String {
    #[derive(Serialize)]
    struct Written<'r> {
        version: &'static str,
        creator: Value,
        #[serde(skip_serializing_if = "Option::is_none")]
        comment: Option<String>,
        entries: Entries<'r>,
    }
    let creator = json!({ "name": "wireproof", "version": report.about.tool_version });
    pretty(&BTreeMap::from([(
        "log",
        Written {
            version: "1.2",
            creator,
            comment: report.cut_short().or(report.stopped.clone()),
            entries: Entries(report),
        },
    )]))
}
