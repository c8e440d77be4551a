//! The command as a user runs it.

mod common;
mod designs;
mod fits;
mod identity;
mod matrices;
mod process;
mod released;
mod scoring;
mod studies;
