//! Fits, checked against matrices and optimality conditions that the tests form themselves.

mod common;
mod mcca;
mod models;
mod real_data;
mod resampling;
mod sparsity;
mod spca;
