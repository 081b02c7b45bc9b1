//! HAR 1.2: the exchanges, for a browser's or a proxy's viewer.

use std::collections::BTreeMap;
use std::time::UNIX_EPOCH;

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::json::pretty;
use crate::binding::Response;
use crate::results::{Body, CaseResult, HttpExchange, Report, Verdict};
use crate::words::counted;

fn pairs<'p>(pairs: impl IntoIterator<Item = &'p (String, String)>) -> Value {
    pairs.into_iter().map(|(name, value)| json!({ "name": name, "value": value })).collect()
}

/// `whole_length` is that of a body of which only the start was kept.
fn content(media: Option<&str>, body: &[u8], whole_length: Option<usize>) -> Value {
    let mut content = json!({ "size": whole_length.unwrap_or(body.len()), "mimeType": media.unwrap_or_default() });
    match Body::from(body.to_vec()) {
        Body::Text(text) => content["text"] = text.into(),
        Body::Bytes { base64 } => (content["text"], content["encoding"]) = (base64.into(), "base64".into()),
    }
    if let Some(length) = whole_length {
        content["comment"] = format!("This body was cut: it had {length} bytes, and {} are kept.", body.len()).into();
    }
    content
}

fn entry(id: &str, base: &str, exchange: &HttpExchange) -> Value {
    let (request, none) = (&exchange.request, Response { status: 0, headers: Vec::new(), body: Vec::new() });
    let response = exchange.response.as_ref().unwrap_or(&none);
    let (version, millis) =
        (if request.is_http_1_0 { "HTTP/1.0" } else { "HTTP/1.1" }, exchange.elapsed.as_micros() as f64 / 1000.0);
    let query: Vec<_> = form_urlencoded::parse(request.path_and_query().1.as_bytes()).into_owned().collect();
    let mut sent = json!({
        "method": request.method, "url": format!("{base}{}", request.path), "httpVersion": version,
        "cookies": [], "headers": pairs(&request.headers), "queryString": pairs(&query),
        "headersSize": -1, "bodySize": exchange.cut_from.request.unwrap_or(request.body.len()),
    });
    if request.method != "GET" {
        sent["postData"] = content(request.header("content-type"), &request.body, exchange.cut_from.request);
    }
    json!({
        "comment": id,
        "startedDateTime": format!("{:.3}", jiff::Timestamp::try_from(exchange.started).unwrap_or_default()),
        "time": millis,
        "request": sent,
        "response": {
            "status": response.status, "statusText": "", "httpVersion": version,
            "cookies": [], "headers": pairs(&response.headers),
            "content": content(response.header("content-type"), &response.body, exchange.cut_from.response),
            "redirectURL": response.header("location").unwrap_or_default(), "headersSize": -1, "bodySize": -1,
        },
        "cache": {},
        "timings": { "send": 0, "wait": millis, "receive": 0 },
    })
}

/// The exchanges that a report holds, each once and with its case, in the order in which they were sent.
fn in_order(report: &Report) -> Vec<(&CaseResult, &HttpExchange)> {
    // A JSON report keeps microseconds, and must give the same file again.
    let start = |it: &HttpExchange| it.started.duration_since(UNIX_EPOCH).unwrap_or_default().as_micros();
    let (mut all, mut holders) = (Vec::new(), foldhash::HashMap::default());
    for (place, case) in report.cases.iter().enumerate() {
        for exchange in &case.exchanges {
            // One playing may show several defects, and each of their findings then holds its exchanges.
            let identity = (start(exchange), exchange.elapsed.as_micros(), &exchange.request.body);
            if *holders.entry(identity).or_insert(place) == place {
                all.push((case, exchange));
            }
        }
    }
    all.sort_by_key(|(_, exchange)| start(exchange));
    all
}

/// "lacks 12 of the run's 40 exchanges: ...", with the reasons. `None` if the file has them all.
pub fn what_it_lacks(report: &Report) -> Option<String> {
    let missing = report.exchanges.checked_sub(in_order(report).len()).filter(|&missing| missing > 0)?;
    let resent = usize::try_from(report.about.resent).unwrap_or(missing).min(missing);
    let is_bare = |case: &CaseResult| case.verdict == Verdict::Pass && case.exchanges.is_empty();
    let others = match report.about.command.as_str() {
        "fuzz" => "`fuzz` keeps only the exchanges of its findings, as they are after shrinking",
        "serve" => "`serve` keeps only the exchanges that show a mistake of the client",
        _ if report.cases.iter().any(is_bare) => {
            "the run was not asked for a HAR file, so it kept only the exchanges of a few cases for each defect"
        }
        _ => {
            "only each case's own exchanges are kept, and not those that try the endpoint out, learn which values it \
             takes, confirm or shrink a failure, serve as a control, delete records or are cut off by a signal"
        }
    };
    let reasons = match resent {
        0 => others.to_owned(),
        _ if resent == missing => "they got HTTP 429 and were sent again".to_owned(),
        _ => format!("{resent} got HTTP 429 and went again; as for the rest, {others}"),
    };
    Some(format!("lacks {missing} of the run's {}: {reasons}", counted(report.exchanges, "exchange")))
}

/// Each entry is made as it is written, as all of them at once would take many times the file's size.
struct Entries<'r>(&'r Report);

impl Serialize for Entries<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(in_order(self.0).into_iter().map(|(case, exchange)| {
            let subject = self.0.about.subjects.iter().find(|it| it.protocol == case.segment(0));
            let target = subject.map(|it| it.base_url.as_ref().unwrap_or(&it.target).trim_end_matches('/'));
            entry(&case.id, target.filter(|target| target.starts_with("http")).unwrap_or("http://localhost"), exchange)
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
    let lack = what_it_lacks(report).map(|lack| format!("This file {lack}."));
    let remarks: Vec<_> = report.cut_short().or(report.stopped.clone()).into_iter().chain(lack).collect();
    let creator = json!({ "name": "wireproof", "version": report.about.tool_version });
    pretty(&BTreeMap::from([(
        "log",
        Written {
            version: "1.2",
            creator,
            comment: (!remarks.is_empty()).then(|| remarks.join("\n")),
            entries: Entries(report),
        },
    )]))
}
