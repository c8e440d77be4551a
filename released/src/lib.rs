//! A program written against all of the released Rust API, with a file for each library crate.
//!
//! It is compiled and never run: a change that stops it compiling would break a user's program.
//! Additions to the libraries pass. Each release adds its new items here, and changes no old line.
//!
//! - A function is assigned to a pointer of its signature. A generic one is called from a function
//!   with its released bounds.
//! - A trait is implemented for `Minimal` with its required methods alone.
//! - A type lists its traits, fields and variants. Only an exhaustive enum is matched in full.

// Nothing calls these functions, and they spell out signatures that are not theirs to simplify.
#![allow(dead_code, clippy::extra_unused_lifetimes, clippy::type_complexity)]
// Each trait is listed even where another implies it today.
#![allow(clippy::implied_bounds_in_impls)]

use std::panic::{RefUnwindSafe, UnwindSafe};

/// The traits that a type can lose unnoticed, through a private field.
trait AutoTraits: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> AutoTraits for T {}

/// A user's type. Nothing is known of `T`, so a new supertrait such as `Send` does not hold.
struct Minimal<T>(T);

/// The type has these traits, for any lifetime `'a` and any parameters in the square brackets.
macro_rules! implements {
    ([$($parameters:tt)*] $type:ty: $($traits:tt)+) => {{
        fn holds<'a, $($parameters)*>(value: $type) -> impl $($traits)+ {
            value
        }
    }};
    ($type:ty: $($traits:tt)+) => {
        implements! { [] $type: $($traits)+ }
    };
}

/// The struct has public fields of these types, and may have others.
macro_rules! fields {
    ($struct:ty => $($field:ident: $type:ty),+ $(,)?) => {
        let _ = |value: &$struct| {
            // Unlike a reference, a pointer is not coerced through `Deref`.
            $(let _: *const $type = &raw const value.$field;)+
        };
    };
}

mod sqppg;
mod sqppg_cli;
mod sqppg_core;
mod sqppg_io;
mod sqppg_linalg;
mod sqppg_manifold;
mod sqppg_models;
mod sqppg_newton;
mod sqppg_problems;
mod sqppg_prox;
mod sqppg_quasi_newton;
