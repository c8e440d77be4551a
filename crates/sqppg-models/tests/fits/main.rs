//! Fits, checked against matrices and optimality conditions that the tests form themselves.

mod common;
mod designs;
mod mcca;
mod models;
mod permutations;
mod real_data;
mod resampling;
mod sparsity;
mod spca;
mod tuning;
