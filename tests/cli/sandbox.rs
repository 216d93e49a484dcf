//! An empty folder to run the binary in, and a workload to give it.

use std::{
    fs::{self, File},
    path::PathBuf,
    process::{Command, Stdio},
};

use serde_json::Value;

/// 2026-01-05T00:00:00Z, a Monday.
pub const START: i64 = 1_767_571_200;
pub const BINARY: &str = env!("CARGO_BIN_EXE_foresail");

pub struct Sandbox(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// Demand with an hourly burst and some noise, by the minute.
pub fn demand(minute: usize) -> f64 {
    (100 + minute * minute % 17 + if minute % 60 < 10 { 300 } else { 0 }) as f64
}

/// Demand with a burst of eight minutes in each hour, at a minute that nothing earlier gives away.
pub fn irregular(minute: usize) -> f64 {
    let start = crc32fast::hash(&(minute / 60).to_le_bytes()) as usize % 51;
    (100 + minute * minute % 17 + if (start..start + 8).contains(&(minute % 60)) { 300 } else { 0 }) as f64
}

/// A CSV file of so many minutes. NaN leaves its row out.
pub fn trace(minutes: usize, value: impl Fn(usize) -> f64) -> String {
    let known = (0..minutes).filter(|&minute| !value(minute).is_nan());
    let rows: String = known.map(|minute| format!("{},{}\n", START + 60 * minute as i64, value(minute))).collect();
    format!("timestamp,requests\n{rows}")
}

impl Sandbox {
    /// It holds `trace.csv`, ten hours of [`demand`].
    pub fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("trace.csv", trace(600, demand));
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// There is none unless a test writes it.
    pub fn kubeconfig(&self) -> PathBuf {
        self.path("kubeconfig")
    }

    /// `program`, to be run in the folder.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0).env("KUBECONFIG", self.kubeconfig()).stdin(Stdio::null());
        command
    }

    /// The binary with `arguments`, which spaces separate.
    pub fn foresail(&self, arguments: &str) -> Command {
        let mut command = self.command(BINARY);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        Ran::from(&mut self.foresail(arguments))
    }

    /// Runs with the file `input` as standard input.
    pub fn pipe(&self, input: &str, arguments: &str) -> Ran {
        Ran::from(self.foresail(arguments).stdin(File::open(self.path(input)).unwrap()))
    }
}

impl From<&mut Command> for Ran {
    fn from(command: &mut Command) -> Self {
        let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok().stdout).unwrap()
    }

    #[track_caller]
    pub fn fails(&self, status: i32, message: &str) {
        assert!(self.status == Some(status) && self.stderr.contains(message) && self.stdout.is_empty(), "{self:?}");
    }
}

#[track_caller]
pub fn assert_holds(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}
