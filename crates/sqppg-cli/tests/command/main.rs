//! The command as a user runs it.

mod common;
mod fits;
mod matrices;
mod process;
mod released;
