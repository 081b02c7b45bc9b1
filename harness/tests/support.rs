//! Runs the binary, and the loopback servers that it is pointed at.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A profile with only the services and fixtures that a team's endpoint would have.
pub fn profile(protocol: &str) -> String {
    in_repository(&format!("harness/tests/profiles/{protocol}.toml")).display().to_string()
}

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code().unwrap_or(-1), out: text(&output.stdout), err: text(&output.stderr) }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.out.contains(text) || self.err.contains(text), "no {text:?} in:\n{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(!self.out.contains(text) && !self.err.contains(text), "{text:?} in:\n{}{}", self.out, self.err);
        self
    }
}

/// An empty folder to run the binary in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with a team's profile as `p.toml`.
    pub fn with_profile(protocol: &str) -> Self {
        let folder = Self::new();
        folder.profile(protocol, ("", ""), "");
        folder
    }

    /// A folder with a copy of `examples/`.
    pub fn with_examples() -> Self {
        let folder = Self::new();
        folder.copy("examples");
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    /// Copies a folder of the repository to the same path in this one.
    pub fn copy(&self, path: &str) {
        for entry in std::fs::read_dir(in_repository(path)).unwrap().map(Result::unwrap) {
            let own = format!("{path}/{}", entry.file_name().to_str().unwrap());
            if entry.path().is_dir() { self.copy(&own) } else { self.write(&own, std::fs::read(entry.path()).unwrap()) }
        }
    }

    /// Replaces a text in one of its files.
    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "no {old:?} in {name}");
        self.write(name, text.replacen(old, new, 1));
    }

    /// Writes `p.toml`: a team's profile with one text replaced, and with more tables after it.
    pub fn profile(&self, protocol: &str, (old, new): (&str, &str), more: &str) {
        let text = std::fs::read_to_string(profile(protocol)).unwrap();
        assert!(text.contains(old), "{old}");
        self.write("p.toml", format!("{}\n{more}", text.replacen(old, new, 1)));
    }

    /// Checks an endpoint by `p.toml`, and writes `r.json`.
    pub fn check(&self, url: &str, more: &[&str]) -> Command {
        self.command(&[&["check", "--profile", "p.toml", "--url", url, "--report", "json=r.json"], more].concat())
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// The files in a folder of this one that have this extension.
    pub fn files(&self, folder: &str, extension: &str) -> Vec<String> {
        let paths = std::fs::read_dir(self.path(folder)).unwrap().map(|entry| entry.unwrap().path());
        paths
            .filter(|path| path.extension().is_some_and(|own| own == extension))
            .map(|path| path.display().to_string())
            .collect()
    }

    pub fn program(&self, program: &str, args: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(args).current_dir(self.0.path()).env("NO_PROXY", "127.0.0.1,localhost");
        command
    }

    pub fn command(&self, args: &[&str]) -> Command {
        self.program(env!("CARGO_BIN_EXE_wireproof"), args)
    }

    pub fn run(&self, args: &[&str]) -> Ran {
        Ran::of(&mut self.command(args))
    }

    /// Starts `wireproof serve`, and waits for its first line.
    pub fn serve(&self, args: &[&str]) -> Served {
        let mut child = self.command(&[&["serve"], args].concat()).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let url = lines.next().unwrap().unwrap().strip_prefix("listening on ").unwrap().to_owned();
        std::thread::spawn(move || lines.count());
        Served { child, url }
    }
}

pub struct Served {
    pub child: Child,
    pub url: String,
}

impl Drop for Served {
    fn drop(&mut self) {
        // A test may have ended it already.
        let _ = self.child.kill();
        self.child.wait().unwrap();
    }
}
