//! Factorisations, eigenvalues and refused input.

use sqppg_linalg::*;

fn laplacian(n: usize) -> SparseMatrix {
    let neighbours = (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    SparseMatrix::from_entries(n, n, neighbours.chain((0..n).map(|i| (i, i, 2.0)))).unwrap()
}

#[test]
fn sparse_cholesky_inverts_the_product() {
    let matrix = laplacian(50);
    let x: Vec<f64> = (0..50).map(|i| f64::from(i).sin()).collect();
    let mut image = vec![0.0; 50];
    matrix.apply(&x, &mut image);
    let mut cholesky = SparseCholesky::new(&matrix, usize::MAX).unwrap();
    assert!(cholesky.factor(matrix.values()));
    cholesky.solve(&mut image);
    assert!(image.iter().zip(&x).all(|(a, b)| (a - b).abs() < 1e-11));
    assert!(!cholesky.factor(&vec![-1.0; matrix.values().len()]));
    assert!(SparseCholesky::new(&matrix, 10).is_err());
}

#[test]
fn leading_eigenvalues_of_the_laplacian_are_the_known_ones() {
    for n in [3, 120] {
        let operator = SparseSymmetric::new(laplacian(n)).unwrap();
        let (values, _) = leading_eigenpairs(&operator, 3, 1e-9).unwrap();
        for (k, value) in (1..).zip(&values) {
            let exact = 2.0 + 2.0 * (f64::from(k) * std::f64::consts::PI / (n + 1) as f64).cos();
            assert!((value - exact).abs() < 1e-10, "{value} against {exact}");
        }
        assert!((spectral_norm(&operator).unwrap() / values[0] - 1.0).abs() < 0.01);
    }
}

#[test]
fn an_operator_of_low_rank_gives_zeros_after_its_rank() {
    let operator = Factored::new(Matrix::from_fn(1, 100, |_, _| 1.0)).unwrap();
    let (values, _) = leading_eigenpairs(&operator, 2, 1e-10).unwrap();
    assert!((values[0] - 100.0).abs() < 1e-9 && values[1].abs() < 1e-9);
}

#[test]
fn refusals_name_the_place() {
    let refusal =
        |rows: &[[f64; 2]]| PackedSymmetric::new(&Matrix::from_rows(rows)).unwrap_err().to_string();
    assert!(refusal(&[[1.0, 2.0], [3.0, 1.0]]).contains("row 2, column 1 holds 3"));
    assert!(refusal(&[[1.0, f64::NAN], [3.0, 1.0]]).contains("row 1, column 2 holds NaN"));
    assert!(refusal(&[[1.0, 2.0]]).contains("1 x 2"));
    assert!(SparseMatrix::from_entries(2, 2, [(0, 2, 1.0)]).is_err());
    assert!(SparseMatrix::from_compressed_rows(2, vec![0, 2], vec![1, 0], vec![1.0; 2]).is_err());
}

#[test]
fn orthonormal_factors_match_the_full_decompositions() {
    for noise in [1e-6, 0.03, 5.0] {
        let x = Matrix::from_fn(20, 4, |i, j| {
            f64::from(i == j) + noise * ((7 * i + j * j * i) as f64).sin()
        });
        let (u, _, v) = decompose::thin_svd(x.as_faer()).unwrap();
        let expected = [
            decompose::product(u.as_faer(), v.as_faer().transpose()),
            decompose::orthonormalize(x.as_faer()),
        ];
        for (factorise, expected) in [orthonormal::polar, orthonormal::qr].into_iter().zip(expected)
        {
            let mut found = x.values().to_vec();
            assert!(factorise(&mut found, 20));
            assert!(found.iter().zip(expected.values()).all(|(a, b)| (a - b).abs() < 1e-13));
            assert!(!factorise(&mut [f64::NAN; 4], 2));
        }
    }
}
