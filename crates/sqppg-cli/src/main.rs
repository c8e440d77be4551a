//! The `sqppg` command.

fn main() -> std::process::ExitCode {
    sqppg_cli::run_as_program(std::env::args_os()).into()
}
