//! The program behind `cargo xtask reproduce` and the Rust parts of `cargo xtask bench`.

mod chart;
mod methods;
mod paper;
mod reproduce;
mod speed;

use clap::Parser;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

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

/// The name of a choice on the command line.
fn name(choice: &impl clap::ValueEnum) -> String {
    choice.to_possible_value().map_or_else(String::new, |value| value.get_name().into())
}

fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let logs: Vec<f64> = values.into_iter().map(f64::ln).collect();
    (logs.iter().sum::<f64>() / logs.len() as f64).exp()
}

/// `value` to `digits` significant digits, without an exponent.
fn significant(value: f64, digits: i32) -> String {
    let decimals =
        if value.is_normal() { digits - 1 - value.abs().log10().floor() as i32 } else { 0 };
    format!("{value:.*}", decimals.max(0) as usize)
}
