//! The compact forms against the recursions that define them.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sqppg_linalg::Matrix;
use sqppg_linalg::decompose::{gram, product, symmetric_eigen};
use sqppg_linalg::vector::{axpy, dot};
use sqppg_quasi_newton::{DampedLbfgs, InverseLbfgs};

#[test]
fn damped_operator_matches_the_dense_recursion_and_stays_positive() {
    let (n, memory, base) = (9, 3, 2.0);
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for r in [1, 3] {
        let mut random = || Matrix::from_fn(n, r, |_, _| rng.random_range(-1.0..1.0));
        let mut operator = DampedLbfgs::new(n, r, memory, base);
        let pairs: Vec<_> = (0..7).map(|_| (random(), random())).collect();
        pairs.iter().for_each(|(s, y)| assert!(operator.update(s.values(), y.values())));
        assert!(!operator.update(&vec![0.0; n * r], &vec![1.0; n * r]));

        let mut dense = Matrix::from_fn(n, n, |i, j| if i == j { base } else { 0.0 });
        for (s, y) in &pairs[pairs.len() - memory..] {
            let (a, b) = (base * dot(s.values(), s.values()), dot(s.values(), y.values()));
            let theta = if b >= a / 4.0 { 1.0 } else { 0.75 * a / (a - b) };
            let y =
                Matrix::from_fn(n, r, |i, j| theta * y[(i, j)] + (1.0 - theta) * base * s[(i, j)]);
            let u = product(dense.as_faer(), s.as_faer());
            for (sign, factor) in [(1.0, y), (-1.0, u)] {
                let outer = gram(factor.as_faer().transpose());
                axpy(sign / dot(s.values(), factor.values()), outer.values(), dense.values_mut());
            }
        }
        assert!((0..n).all(|i| (operator.diagonal()[i] - dense[(i, i)]).abs() < 1e-12));
        assert!(symmetric_eigen(dense.as_faer()).unwrap().0[n - 1] > 0.0);
        let (v, mut image) = (random(), vec![0.0; n * r]);
        operator.apply(v.values(), &mut image);
        let expected = product(dense.as_faer(), v.as_faer());
        assert!(image.iter().zip(expected.values()).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}

#[test]
fn inverse_obeys_the_secant_equation_and_declines_negative_curvature() {
    let mut inverse = InverseLbfgs::new(3, 2);
    assert!(!inverse.update(&[1.0, 0.0, 5.0], &[2.0, 1.0, -9.0]));
    assert!(!inverse.apply(&mut [1.0; 3]));
    for step in [[1.0, 0.0, 5.0], [0.0, 1.0, 1.0], [1.0, 2.0, 1.0], [3.0, 0.0, -1.0]] {
        let mut change = [2.0 * step[0] + step[1], step[0] + 3.0 * step[1], 7.0 * step[2]];
        assert!(inverse.update(&step, &change) && inverse.apply(&mut change));
        assert!(change.iter().zip(step).all(|(a, b)| (a - b).abs() < 1e-14));
    }
    inverse.reset();
    assert!(!inverse.apply(&mut [1.0; 3]));
}
