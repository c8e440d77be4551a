//! Linear operators and their kernels.
