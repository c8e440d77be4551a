//! Every kernel, on every instruction set of this CPU, against a plain loop.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::simd::with_each_instruction_set;
use crate::*;

fn random(rows: usize, columns: usize) -> Matrix {
    let mut rng = ChaCha8Rng::seed_from_u64((rows * 31 + columns) as u64);
    Matrix::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0))
}

fn plain_product(a: &Matrix, b: &Matrix) -> Matrix {
    Matrix::from_fn(a.rows(), b.columns(), |i, j| {
        (0..b.rows()).map(|k| a[(i, k)] * b[(k, j)]).sum()
    })
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        let set = instruction_set();
        assert!((found - expected).abs() < 1e-10, "{set}: {found} against {expected}");
    }
}

#[test]
fn reductions_match_plain_loops() {
    with_each_instruction_set(|| {
        for n in (0..70).chain([1001]) {
            let pair = random(n, 2);
            let (a, b) = (pair.column(0), pair.column(1));
            let sum = |term: &dyn Fn(usize) -> f64| (0..n).map(term).sum::<f64>();
            assert_close(&[vector::dot(a, b)], &[sum(&|i| a[i] * b[i])]);
            assert_close(&[vector::sum_norm(a)], &[sum(&|i| a[i].abs())]);
            assert_eq!(vector::max_norm(a), a.iter().fold(0.0, |m, a| a.abs().max(m)));
        }
        assert!(vector::max_norm(&[1.0, f64::NAN, f64::INFINITY]).is_nan());
        assert_close(&[vector::norm(&[3e200, 4e200]) / 1e200], &[5.0]);
        assert_close(&[vector::norm(&[3e-200, 4e-200]) * 1e200], &[5.0]);
    });
}

#[test]
fn panel_products_match_plain_loops() {
    with_each_instruction_set(|| {
        for n in [1, 7, 8, 33, 1100] {
            for (p, q) in (1..10).flat_map(|p| (1..8).map(move |q| (p, q))) {
                let (a, b, mut c) = (random(n, p), random(n, q), random(q, p));
                let mut small = vec![f64::NAN; p * q];
                panel::inner_products(a.panel(), b.panel(), &mut small);
                assert_close(&small, plain_product(&b.transposed(), &a).values());

                c.column_mut(p / 2).fill(0.0);
                let mut tall = vec![0.0; n * q];
                panel::add_combination(a.panel(), c.values(), &mut tall, n);
                assert_close(&tall, plain_product(&a, &c.transposed()).values());
            }
        }
    });
}

#[test]
fn wide_products_match_plain_loops_on_dense_and_localised_panels() {
    let localised = |n: usize, p: usize| {
        let full = random(n, p);
        Matrix::from_fn(n, p, |i, j| if i.abs_diff(j * n / p) < 20 { full[(i, j)] } else { 0.0 })
    };
    with_each_instruction_set(|| {
        for (n, p, q) in [(5, 12, 13), (300, 17, 12), (701, 23, 30)] {
            for a in [random(n, p), localised(n, p)] {
                for b in [&random(n, q), &localised(n, q), &a] {
                    let mut small = vec![f64::NAN; p * b.columns()];
                    panel::inner_products(a.panel(), b.panel(), &mut small);
                    assert_close(&small, plain_product(&b.transposed(), &a).values());
                }
                // The rows from the third on, added to what is there.
                let (c, mut tall) = (random(q, p), vec![1.0; n * q]);
                panel::add_combination(a.panel().rows(2..n), c.values(), &mut tall[2..], n);
                let product = plain_product(&a, &c.transposed());
                let sum = |i, j| 1.0 + if i < 2 { 0.0 } else { product[(i, j)] };
                assert_close(&tall, Matrix::from_fn(n, q, sum).values());
            }
        }
    });
}

fn check_operator(operator: &dyn SymmetricOperator, dense: &Matrix) {
    let n = dense.rows();
    for (width, keep_every) in [(1, 1), (1, 5), (3, 1), (11, 4)] {
        let full = random(n, width);
        let x =
            Matrix::from_fn(n, width, |i, j| if i % keep_every == 0 { full[(i, j)] } else { 0.0 });
        let mut found = vec![f64::NAN; n * width];
        operator.apply(x.values(), &mut found);
        assert_close(&found, plain_product(dense, &x).values());
    }
    assert_close(&operator.diagonal(), &(0..n).map(|i| dense[(i, i)]).collect::<Vec<_>>());
}

fn sparse_copy(dense: &Matrix) -> SparseMatrix {
    let entries = (0..dense.rows())
        .flat_map(|i| (0..dense.columns()).map(move |j| (i, j, dense[(i, j)])))
        .filter(|entry| entry.2 != 0.0);
    SparseMatrix::from_entries(dense.rows(), dense.columns(), entries).unwrap()
}

#[test]
fn operators_match_their_dense_matrices() {
    with_each_instruction_set(|| {
        for (samples, n) in [(3, 1), (2, 5), (9, 37), (150, 70)] {
            let data = random(samples, n);
            let gram = plain_product(&data.transposed(), &data);
            check_operator(&PackedSymmetric::new(&gram).unwrap(), &gram);
            check_operator(&DenseSymmetric::new(gram.clone()).unwrap(), &gram);
            check_operator(&SparseSymmetric::new(sparse_copy(&gram)).unwrap(), &gram);
            check_operator(&Factored::new(data.clone()).unwrap(), &gram);

            let kept = |i: usize, j: usize| (i * j + i + j).is_multiple_of(7);
            let scattered =
                Matrix::from_fn(n, n, |i, j| if kept(i, j) { gram[(i, j)] } else { 0.0 });
            check_operator(&SparseSymmetric::new(sparse_copy(&scattered)).unwrap(), &scattered);

            let (means, scales) = (random(n, 1).into_values(), random(1, n).into_values());
            let centred = Matrix::from_fn(samples, n, |i, j| (data[(i, j)] - means[j]) * scales[j]);
            let implicit = SparseFactored::new(sparse_copy(&data.transposed()), means, scales);
            check_operator(&implicit.unwrap(), &plain_product(&centred.transposed(), &centred));
        }
    });
}

#[test]
fn large_products_do_not_depend_on_the_thread_count() {
    let n = 2600;
    let data = random(n, n);
    let symmetric = Matrix::from_fn(n, n, |i, j| data[(i.max(j), i.min(j))]);
    let x = random(n, 2);
    let expected = plain_product(&symmetric, &x);
    let squared = plain_product(&symmetric, &expected);
    let operators: [(Box<dyn SymmetricOperator>, _); 3] = [
        (Box::new(PackedSymmetric::new(&symmetric).unwrap()), &expected),
        (Box::new(DenseSymmetric::new(symmetric.clone()).unwrap()), &expected),
        (Box::new(Factored::new(symmetric).unwrap()), &squared),
    ];
    for (operator, expected) in operators {
        let [one, three] = [1, 3].map(|count| {
            let mut out = vec![0.0; 2 * n];
            threads::with_limit(count, || operator.apply(x.values(), &mut out));
            out
        });
        assert_eq!(one, three);
        with_each_instruction_set(|| {
            let mut out = vec![0.0; 2 * n];
            threads::with_limit(1, || operator.apply(x.values(), &mut out));
            assert_close(&out, expected.values());
        });
    }
}
