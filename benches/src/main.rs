//! The program behind `cargo xtask reproduce` and the Rust parts of `cargo xtask bench`.

mod chart;
mod error;
mod format;
mod methods;
mod paper;
mod reproduce;
mod row;
mod speed;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Measure the rows of Wei and Yang's Tables 5.1 to 5.4, and print ours beside theirs
    Reproduce(reproduce::Arguments),
    /// Print one table of docs/performance.md
    Speed(speed::Arguments),
}

fn main() -> std::process::ExitCode {
    let outcome = sqppg_linalg::threads::with_limit(1, || match Command::parse() {
        Command::Reproduce(arguments) => reproduce::reproduce(&arguments),
        Command::Speed(arguments) => speed::measure(&arguments),
    });
    outcome.inspect_err(|error| eprintln!("error: {error}")).map_or(2, |()| 0).into()
}
