//! The released API of `sqppg-quasi-newton`.

use sqppg_quasi_newton::{DampedLbfgs, InverseLbfgs};

use crate::AutoTraits;

fn damped_lbfgs() {
    implements! { DampedLbfgs: AutoTraits }
    let _: fn(usize, usize, usize, f64) -> DampedLbfgs = DampedLbfgs::new;
    let _: fn(&mut DampedLbfgs, &[f64], &[f64]) -> bool = DampedLbfgs::update;
    let _: fn(&DampedLbfgs) -> &[f64] = DampedLbfgs::diagonal;
    let _: fn(&DampedLbfgs, &[f64], &mut [f64]) = DampedLbfgs::apply;
}

fn inverse_lbfgs() {
    implements! { InverseLbfgs: AutoTraits }
    let _: fn(usize, usize) -> InverseLbfgs = InverseLbfgs::new;
    let _: fn(&mut InverseLbfgs) = InverseLbfgs::reset;
    let _: fn(&mut InverseLbfgs, &[f64], &[f64]) -> bool = InverseLbfgs::update;
    let _: fn(&mut InverseLbfgs, &mut [f64]) -> bool = InverseLbfgs::apply;
}
