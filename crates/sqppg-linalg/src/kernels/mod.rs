//! The SIMD loops. Each is generic over the instruction set; `pulp::Scalar` is its portable twin.

pub mod panel;
pub(crate) mod triangle;
pub mod vector;
mod wide;

#[cfg(test)]
mod tests;
