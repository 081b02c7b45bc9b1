//! The manual's commands run and print what it says, and its links lead somewhere.
//!
//! In the pages that are run, each line of an `sh` block is a command. One that must fail ends in `# exits N`. A block
//! after `<!-- write PATH -->` or `<!-- append PATH -->` goes into that file. Each line of one after `<!-- output -->`
//! must be in the last command's output, where `...` stands for anything.

use std::path::Path;
use std::time::Duration;

use regex::Regex;

use crate::endpoint;
use crate::support::{Folder, Ran, Served, in_repository};

/// These build or install, which the tests of the packages do.
const NOT_RUN: [&str; 4] = ["cargo ", "pipx ", "maturin ", "docker "];

/// Someone who follows a page.
struct Reader {
    folder: Folder,
    address: String,
    server: Option<Served>,
    output: String,
}

impl Reader {
    fn type_in(&mut self, line: &str) {
        let programs = Path::new(env!("CARGO_BIN_EXE_wireproof")).parent().unwrap().display();
        let shell = |line: &str| {
            let mut command = self.folder.program("sh", &["-c", line]);
            command.env("PATH", format!("{programs}:{}", std::env::var("PATH").unwrap()));
            command
        };

        if line == "kill %1" {
            self.server = None;
        } else if let Some(line) = line.strip_suffix('&') {
            self.server = Some(Served { child: shell(&format!("exec {line}")).spawn().unwrap(), url: String::new() });
            let is_up = |_| {
                std::net::TcpStream::connect(&self.address)
                    .inspect_err(|_| std::thread::sleep(Duration::from_millis(50)))
                    .is_ok()
            };
            assert!((0..400).any(is_up), "{line}");
        } else if !NOT_RUN.iter().any(|start| line.starts_with(start)) {
            let code = line.split_once("# exits ").map_or(0, |(_, code)| code.parse().unwrap());
            println!("$ {line}");
            let ran = Ran::of(&mut shell(line)).exits(code);
            self.output = ran.out + &ran.err;
        }
    }

    fn compare(&self, line: &str) {
        // These differ from run to run.
        let varying = Regex::new(r"[0-9a-f]{10}\b|\d+ (passed|failed|exchanges|cases)").unwrap();
        let pieces = Vec::from_iter(varying.replace_all(line.trim(), "...").split("...").map(regex::escape));
        assert!(Regex::new(&pieces.join(".*")).unwrap().is_match(&self.output), "no {line:?} in:\n{}", self.output);
    }
}

fn follow(page: &str) {
    let address = endpoint::closed_port().replace("http://", "");
    let text = std::fs::read_to_string(in_repository(page)).unwrap().replace("127.0.0.1:8080", &address);
    let mut reader = Reader { folder: Folder::with_examples(), address, server: None, output: String::new() };

    for block in Regex::new(r"(?s)(?:<!-- (\w+) ?(\S*) -->\n)?```(\w*)\n(.*?)```").unwrap().captures_iter(&text) {
        let [marker, path, language, body] = [1, 2, 3, 4].map(|group| block.get(group).map_or("", |it| it.as_str()));
        match (marker, language) {
            ("write", _) => reader.folder.write(path, body),
            ("append", _) => reader.folder.write(path, reader.folder.read(path) + body),
            ("output", _) => body.lines().for_each(|line| reader.compare(line)),
            (_, "sh") => body.lines().for_each(|line| reader.type_in(line)),
            _ => {}
        }
    }
    assert!(!reader.output.is_empty(), "{page} has no command");
}

#[cfg(unix)]
#[test]
fn the_commands_of_the_manual_run() {
    ["README.md", "docs/tutorial.md", "docs/writing-a-model.md", "docs/xml-schema.md"].into_iter().for_each(follow);
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let pages = std::fs::read_dir(in_repository("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages
        .filter(|it| it.extension().is_some_and(|it| it == "md"))
        .chain(["README.md", "CONTRIBUTING.md"].map(in_repository));
    let anchor = |heading: &str| {
        heading
            .trim_start_matches(['#', ' '])
            .to_lowercase()
            .replace(' ', "-")
            .replace(|it: char| !it.is_alphanumeric() && !"-_".contains(it), "")
    };

    let link = Regex::new(r"\]\(([^):#]*)#?([^):]*)\)").unwrap();
    for page in pages {
        for (_, [file, heading]) in link.captures_iter(&std::fs::read_to_string(&page).unwrap()).map(|it| it.extract())
        {
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                std::fs::read_to_string(&target).unwrap().lines().any(|it| it.starts_with('#') && anchor(it) == heading)
            };
            assert!(target.exists() && (heading.is_empty() || has_heading()), "{file}#{heading} in {}", page.display());
        }
    }
}
