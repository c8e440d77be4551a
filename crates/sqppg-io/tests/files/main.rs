//! Files in, right values or clear refusals out.

mod annotations;
mod binary;
mod common;
mod dressed;
mod identity;
mod matrix_market;
mod omics;
mod surroundings;
mod text;
mod writing;
