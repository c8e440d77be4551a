//! The packed symmetric product beside faer's general one, on one thread.

#![allow(missing_docs, reason = "criterion's macros make undocumented functions")]

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use sqppg_linalg::faer::linalg::matmul::matmul;
use sqppg_linalg::faer::{Accum, Mat, Par};
use sqppg_linalg::{Matrix, PackedSymmetric, SymmetricOperator, threads};

fn symmetric_product(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("symmetric product");
    for n in [500, 2000] {
        let matrix = Matrix::from_fn(n, n, |i, j| ((i * j) as f64).sin());
        let packed = PackedSymmetric::new(&matrix).expect("sin(ij) is symmetric");
        let (general, x) =
            (matrix.as_faer().to_owned(), Mat::from_fn(n, 1, |i, _| (i as f64).cos()));
        let mut out = Mat::zeros(n, 1);
        group.bench_function(BenchmarkId::new("packed", n), |bencher| {
            threads::with_limit(1, || {
                bencher.iter(|| packed.apply(x.col_as_slice(0), out.col_as_slice_mut(0)))
            });
        });
        group.bench_function(BenchmarkId::new("faer", n), |bencher| {
            bencher.iter(|| matmul(&mut out, Accum::Replace, &general, &x, 1.0, Par::Seq));
        });
    }
}

criterion_group!(benches, symmetric_product);
criterion_main!(benches);
