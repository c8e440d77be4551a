//! Files in, right values or clear refusals out.

mod binary;
mod common;
mod matrix_market;
mod text;
mod writing;
