//! The `sqppg` command.

fn main() -> std::process::ExitCode {
    sqppg_cli::run(std::env::args_os()).into()
}
