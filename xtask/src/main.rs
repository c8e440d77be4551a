//! The project's chores. It depends on nothing, so that it starts at once.

mod bench;
mod ipopt;
mod python;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use python::Python;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "\
cargo xtask test                          all Rust and Python tests
cargo xtask test-data DIR                 the checks on the real data sets in DIR
cargo xtask lint                          rustfmt, clippy, rustdoc, ruff and mypy
cargo xtask reproduce [OPTIONS]           the paper's tables; see --help
cargo xtask bench [PART...] [--data DIR]  the tables and plots of docs/performance.md";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let outcome = match arguments[..] {
        ["test"] => test(),
        ["test-data", folder] => test_data(folder),
        ["lint"] => lint(),
        ["reproduce", ..] => run(experiments().args(&arguments)),
        ["bench", ..] => bench::bench(&arguments[1..]),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(if matches!(arguments[..], ["--help" | "-h"]) { 0 } else { 2 });
        }
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap_or(Path::new("."))
}

fn target() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

fn cargo(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO"));
    command.args(arguments.split(' ')).current_dir(root());
    command
}

/// The program under `benches/`, run where the user stands so that their paths keep their meaning.
fn experiments() -> Command {
    let mut command = Command::new(env!("CARGO"));
    command
        .args(["run", "--release", "--manifest-path"])
        .arg(root().join("benches/Cargo.toml"))
        .arg("--");
    command
}

fn run(command: &mut Command) -> Result {
    let name = command.get_program().to_string_lossy().into_owned();
    let status =
        command.status().map_err(|error| format!("{name} could not be started: {error}"))?;
    if status.success() { Ok(()) } else { Err(format!("{name} failed ({status})").into()) }
}

fn test() -> Result {
    run(&mut cargo("test --locked --workspace --exclude sqppg-python --no-fail-fast"))?;
    let python = Python::prepare()?;
    python.build_package(false)?;
    run(&mut python.module("pytest"))
}

fn test_data(folder: &str) -> Result {
    let folder = std::fs::canonicalize(folder).map_err(|error| format!("{folder}: {error}"))?;
    run(cargo("test --locked --workspace --exclude sqppg-python --tests -- --ignored")
        .env("SQPPG_DATA", folder))
}

fn lint() -> Result {
    let python = Python::prepare()?;
    run(&mut cargo("fmt --all --check"))?;
    run(&mut python.module("ruff format --check ."))?;
    run(&mut python.module("ruff check ."))?;
    run(&mut cargo("clippy --locked --workspace --all-targets -- --deny warnings"))?;
    run(cargo("doc --locked --workspace --no-deps").env("RUSTDOCFLAGS", "--deny warnings"))?;
    run(&mut python.module("mypy"))
}
