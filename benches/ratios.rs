//! Each speed target as a ratio in one run, and how time grows with size. `benches/compare` runs it.
//!
//! An argument names one part to run: `validate`, `xsd`, `loopback`, `jobs` or `growth`. `pair SCHEMA MESSAGE` measures
//! those two files.

mod samples;

use std::hint::black_box;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use wireproof::Protocol;

/// The allocator that the program itself has.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const BINARY: &str = env!("CARGO_BIN_EXE_wireproof");
const ROUNDS: usize = 15;
const PARCELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/parcels/parcels.wsdl");

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The best of many short batches, in microseconds. `libxml2.c` measures in the same way.
fn micros<T>(batch: u32, mut work: impl FnMut() -> T) -> f64 {
    let time = |_| {
        let started = Instant::now();
        (0..batch).for_each(|_| drop(black_box(work())));
        started.elapsed().as_secs_f64() * 1e6 / f64::from(batch)
    };
    (0..40).map(time).fold(f64::MAX, f64::min)
}

fn output(command: &mut Command) -> String {
    let output = command.stderr(Stdio::null()).output().unwrap();
    assert!(output.status.success(), "{command:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// Bytes to verdict, beside libxml2 in each of its modes, and beside two parsers that do not validate.
fn against_libxml2(protocol: &Protocol, schema: &Path, message: &Path) -> String {
    let text = std::fs::read_to_string(message).unwrap();
    assert!(protocol.validate(text.as_bytes()).unwrap().conforms());
    let timer = std::env::var_os("LIBXML2_TIMER").expect("benches/compare builds the timer");
    let batch = (150_000 / text.len() + 1) as u32;

    let round = |_| {
        let ours = micros(batch, || protocol.validate(black_box(text.as_bytes())));
        let times = output(Command::new(&timer).arg(schema).arg(message));
        let [tree, stream] = [0, 1].map(|index| times.split_whitespace().nth(index).unwrap().parse::<f64>().unwrap());
        let events = micros(batch, || samples::quick_xml_events(black_box(&text)));
        let parse = micros(batch, || roxmltree::Document::parse(black_box(&text)));
        [ours, tree, stream, events, parse]
    };
    // A shared machine slows down for seconds at a time, so each is timed in turn, and its best time counts.
    let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
    let [ours, tree, stream, events, parse] =
        [0, 1, 2, 3, 4].map(|index| rounds.iter().map(|it| it[index]).fold(f64::MAX, f64::min));
    let (tree, stream, events, parse) = (tree / ours, stream / ours, ours / events, ours / parse);
    format!(
        "{} bytes: {ours:.2} µs; {tree:.1}x faster than libxml2 by a tree, and {stream:.1}x as a stream; \
         {events:.2}x quick-xml's time, {parse:.2}x roxmltree's",
        text.len()
    )
}

fn validate(folder: &Path) {
    let message = folder.join("message.xml");
    for (name, schema, text) in samples::samples() {
        output(Command::new(BINARY).args(["export", "xsd", name, "--out"]).arg(folder));
        std::fs::write(&message, text).unwrap();
        let schema = folder.join(format!("{schema}.xsd"));
        println!("{name}, {}", against_libxml2(&Protocol::load(name).unwrap(), &schema, &message));
    }
}

fn xsd(folder: &Path) {
    let (protocol, message) = (Protocol::load(samples::INVOICE_SCHEMA).unwrap(), folder.join("message.xml"));
    for items in [5, 5000] {
        std::fs::write(&message, samples::invoice(items)).unwrap();
        println!("an invoice, {}", against_libxml2(&protocol, samples::INVOICE_SCHEMA.as_ref(), &message));
    }
}

/// Judged exchanges a second.
fn rate(folder: &Path, args: &[&str]) -> f64 {
    let mut command = Command::new(BINARY);
    command.current_dir(folder).args([args[0], "--report", "json=r.json"]).args(&args[1..]);
    command.stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&std::fs::read(folder.join("r.json")).unwrap()).unwrap();
    report["summary"]["exchanges"].as_f64().unwrap() / report["summary"]["seconds"].as_f64().unwrap()
}

/// Posts of one body a second, on one connection and one thread.
fn fixed_body_rate(url: &str, action: &str, body: &str) -> f64 {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        let client = reqwest::Client::builder().no_proxy().build().unwrap();
        let (started, mut posts) = (Instant::now(), 0);
        while started.elapsed() < Duration::from_secs(3) {
            client
                .post(url)
                .header("content-type", "text/xml")
                .header("soapaction", action)
                .body(body.to_owned())
                .send()
                .await
                .unwrap()
                .bytes()
                .await
                .unwrap();
            posts += 1;
        }
        f64::from(posts) / started.elapsed().as_secs_f64()
    })
}

fn loopback(folder: &Path) {
    let booking = output(Command::new(BINARY).args(["sample", PARCELS, "bookParcel"]));
    for (protocol, path, action, body) in [
        (PARCELS, "/parcels", "http://example.com/parcels/book", &*booking),
        ("mcafee", "/request/postrequest.aspx", "", include_str!("../corpus/mcafee/valid/purchase.xml")),
    ] {
        let mut server = Command::new(BINARY).args(["serve", protocol]).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(server.stdout.take().unwrap()).lines();
        let url = lines.next().unwrap().unwrap().replace("listening on ", "");
        std::thread::spawn(move || lines.count());

        let round = |_| {
            let fuzzed = rate(folder, &["fuzz", protocol, "--url", &url, "--jobs", "1", "--time", "3s"]);
            [fuzzed, fuzzed / fixed_body_rate(&format!("{url}{path}"), action, body)]
        };
        let rounds: Vec<_> = (0..3).map(round).collect();
        server.kill().and_then(|()| server.wait()).unwrap();
        let [fuzzed, ratio] = [0, 1].map(|index| median(rounds.iter().map(|round| round[index]).collect()));
        let name = protocol.rsplit('/').next().unwrap();
        println!("fuzz {name} over loopback, one job: {fuzzed:.0}/s, {ratio:.2} of reqwest's rate");
    }
}

fn jobs(folder: &Path) {
    for (name, ..) in samples::samples() {
        let with = |jobs| rate(folder, &["fuzz", name, "--time", "5s", "--jobs", jobs]);
        let rounds: Vec<_> = (0..3).map(|_| ["1", "2"].map(with)).collect();
        let [one, two] = [0, 1].map(|index| median(rounds.iter().map(|round| round[index]).collect()));
        println!("fuzz {name} in process: {one:.0}/s with one job, {:.2}x that with two", two / one);
    }
}

/// Seconds and the most memory, in kilobytes, of `wireproof validate`.
fn cost(path: &Path) -> String {
    let mut command = Command::new("/usr/bin/time");
    let ran = command.args(["-f", "%e s, %M KB", BINARY, "validate"]).arg(path).stdout(Stdio::null()).output().unwrap();
    String::from_utf8_lossy(&ran.stderr).lines().last().unwrap_or_default().to_owned()
}

fn growth(folder: &Path) {
    let [_, (name, _, order), ..] = samples::samples();
    let (protocol, line) =
        (Protocol::load(name).unwrap(), &order[order.find("<Line ").unwrap()..order.find("</Body>").unwrap()]);
    for count in [10, 100, 1000] {
        let lines: String = (1..=count).map(|id| line.replacen("\"1\"", &format!("\"{id}\""), 1)).collect();
        let text = order.replace(line, &lines);
        assert!(protocol.validate(text.as_bytes()).unwrap().conforms());
        std::fs::write(folder.join("order.xml"), &text).unwrap();
        let each = micros(1000 / count, || protocol.validate(text.as_bytes())) / f64::from(count);
        println!(
            "an order of {count} lines: {each:.2} µs a line; the whole command {}",
            cost(&folder.join("order.xml"))
        );
    }
    for count in [1000, 10_000] {
        let files = tempfile::tempdir().unwrap();
        (0..count).for_each(|number| std::fs::write(files.path().join(format!("{number}.xml")), &order).unwrap());
        println!("{count} files: {}", cost(files.path()));
    }
}

fn main() {
    let (folder, wanted) = (tempfile::tempdir().unwrap(), std::env::args().nth(1).filter(|arg| !arg.starts_with('-')));
    if let [part, schema, message, ..] = &Vec::from_iter(std::env::args().skip(1))[..]
        && part == "pair"
    {
        return println!("{}", against_libxml2(&Protocol::load(schema).unwrap(), schema.as_ref(), message.as_ref()));
    }
    for (name, part) in
        [("validate", validate as fn(&Path)), ("xsd", xsd), ("loopback", loopback), ("jobs", jobs), ("growth", growth)]
    {
        if wanted.as_ref().is_none_or(|wanted| wanted == name) {
            part(folder.path());
        }
    }
}
