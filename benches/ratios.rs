//! Each speed target as a ratio in one run, and how time grows with size. `benches/compare` runs it.
//!
//! An argument names one part to run: `validate`, `loopback`, `jobs` or `growth`.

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
const ROUNDS: usize = 5;
const PATH: &str = "/request/postrequest.aspx";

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

fn validate(folder: &Path) {
    for (name, schema, text) in samples::samples() {
        let protocol = Protocol::load(name).unwrap();
        assert!(protocol.validate(text.as_bytes()).unwrap().conforms());
        output(Command::new(BINARY).args(["export", "xsd", name, "--out"]).arg(folder));
        std::fs::write(folder.join("message.xml"), &text).unwrap();
        let libxml2 = || {
            let mut command = Command::new(std::env::var_os("LIBXML2_TIMER")?);
            output(command.arg(folder.join(format!("{schema}.xsd"))).arg(folder.join("message.xml")))
                .trim()
                .parse()
                .ok()
        };
        let round = |_| {
            [
                micros(500, || protocol.validate(black_box(text.as_bytes()))),
                micros(500, || samples::quick_xml_events(black_box(&text))),
                micros(500, || roxmltree::Document::parse(black_box(&text))),
                libxml2().unwrap_or(f64::NAN),
            ]
        };
        let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
        let [ours, events, tree, libxml2] =
            [0, 1, 2, 3].map(|index| median(rounds.iter().map(|round| round[index]).collect()));
        let ratios = format!(
            "{:.2}x quick-xml's time, {:.2}x roxmltree's, {:.1}x faster than libxml2",
            ours / events,
            ours / tree,
            libxml2 / ours
        );
        println!("{name}, {} bytes: {ours:.2} µs; {ratios}", text.len());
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
fn fixed_body_rate(url: &str, body: &'static str) -> f64 {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        let client = reqwest::Client::builder().no_proxy().build().unwrap();
        let (started, mut posts) = (Instant::now(), 0);
        while started.elapsed() < Duration::from_secs(3) {
            client.post(url).header("content-type", "text/xml").body(body).send().await.unwrap().bytes().await.unwrap();
            posts += 1;
        }
        f64::from(posts) / started.elapsed().as_secs_f64()
    })
}

fn loopback(folder: &Path) {
    let mut server = Command::new(BINARY).args(["serve", "mcafee"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(server.stdout.take().unwrap()).lines();
    let url = lines.next().unwrap().unwrap().replace("listening on ", "");
    std::thread::spawn(move || lines.count());
    let fuzz = ["fuzz", "mcafee", "--url", &url, "--jobs", "1", "--time", "6s"];
    let body = include_str!("../corpus/mcafee/valid/purchase.xml");
    let one_message = [&fuzz[..], &["--only", "*/message/purchase"]].concat();
    let round = |_| [rate(folder, &fuzz), rate(folder, &one_message), fixed_body_rate(&format!("{url}{PATH}"), body)];
    let rounds: Vec<_> = (0..3).map(round).collect();
    server.kill().and_then(|()| server.wait()).unwrap();
    let [all, purchases, fixed] = [0, 1, 2].map(|index| median(rounds.iter().map(|round| round[index]).collect()));
    println!("fuzz over loopback, one job: {all:.0}/s, {:.2} of reqwest's {fixed:.0}/s", all / fixed);
    println!("  purchases alone: {purchases:.0}/s, {:.2} of it", purchases / fixed);
    if let Ok(program) = std::env::var("SCHEMATHESIS") {
        let description = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/purchase.openapi.json");
        let run = "\"$0\" run \"$1\" --url \"$WIREPROOF_URL\" --phases fuzzing --max-examples 1000 --workers 1 --continue-on-failure $2";
        for (manner, options) in
            [("as it comes", ""), ("on valid bodies with one check", "--mode positive --checks not_a_server_error")]
        {
            let theirs = rate(folder, &["serve", "mcafee", "--", "sh", "-c", run, &program, description, options]);
            let (all, purchases) = (all / theirs, purchases / theirs);
            println!("  {all:.0}x Schemathesis's {theirs:.0}/s {manner}, and {purchases:.0}x for purchases alone");
        }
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
    for (name, part) in
        [("validate", validate as fn(&Path)), ("loopback", loopback), ("jobs", jobs), ("growth", growth)]
    {
        if wanted.as_ref().is_none_or(|wanted| wanted == name) {
            part(folder.path());
        }
    }
}
