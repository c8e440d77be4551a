use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sqppg::{Matrix, SparseMatrix};
use sqppg_linalg::decompose::{gram, product};
use sqppg_models::{
    Data, MccaFit, PcaFit, Penalty, Settings, Solution, SparseMcca, SparsePca, Sparsity,
};

pub fn table_d() -> Matrix {
    Matrix::from_rows(&[
        [13.0, 23.0, 31.0],
        [13.0, 19.0, 29.0],
        [7.0, 21.0, 29.0],
        [7.0, 17.0, 31.0],
    ])
}

/// The numbers of a CSV file with a header.
pub fn parse(text: &str) -> Matrix {
    let named = text.starts_with(',') || text.starts_with("\"\",");
    let numbers = |line: &str| {
        line.split(',').skip(named.into()).filter_map(|cell| cell.parse().ok()).collect()
    };
    let rows: Vec<Vec<f64>> = text.lines().skip(1).map(numbers).collect();
    Matrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
}

pub fn wine() -> Matrix {
    parse(include_str!("../../../../docs/examples/wine.csv"))
}

/// Noise, plus three factors that are the same for every seed.
pub fn factors(samples: usize, variables: usize, seed: u64) -> Matrix {
    let (common, own) = (noise(samples, 3, 0), noise(samples, variables, seed + 1));
    Matrix::from_fn(samples, variables, |i, j| {
        own[(i, j)] + common[(i, j % 3)] * (2.0 - 0.5 * (j % 3) as f64)
    })
}

pub fn noise(samples: usize, variables: usize, seed: u64) -> Matrix {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    Matrix::from_fn(samples, variables, |_, _| random.random_range(-1.0..1.0))
}

pub fn joined(parts: &[Matrix]) -> Matrix {
    let values: Vec<f64> = parts.iter().flat_map(|part| part.values().to_vec()).collect();
    Matrix::from_columns(parts[0].rows(), values.len() / parts[0].rows(), values).unwrap()
}

pub fn as_sparse(samples: &Matrix) -> Data<'static> {
    let n = samples.rows();
    let entries = samples
        .values()
        .iter()
        .enumerate()
        .filter(|(_, x)| **x != 0.0)
        .map(|(k, &x)| (k / n, k % n, x));
    Data::sparse(SparseMatrix::from_entries(samples.columns(), n, entries).unwrap())
}

pub fn covariance(samples: &Matrix, scale: bool) -> Matrix {
    let (n, mut standard) = (samples.rows() as f64, samples.clone());
    for column in standard.values_mut().chunks_exact_mut(samples.rows()) {
        let mean = column.iter().sum::<f64>() / n;
        let squares: f64 = column.iter().map(|x| (x - mean).powi(2)).sum();
        let divisor = if scale && squares > 1e-20 { squares } else { n - 1.0 }.sqrt();
        column.iter_mut().for_each(|x| *x = (*x - mean) / divisor);
    }
    gram(standard.as_faer())
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

/// Recomputes the objective and the KKT test of −tr(XᵀSX) + h(X) with XᵢᵀBᵢᵢXᵢ = I, where B is
/// I for one block and S for several.
#[track_caller]
pub fn assert_optimal(s: &Matrix, sizes: &[usize], solution: &Solution, penalty: Penalty) {
    assert!(solution.converged(), "{}", solution.message);
    let (x, weight, r) = (&solution.x, solution.weight, solution.x.columns());
    let image = product(s.as_faer(), x.as_faer());
    let scale = sqppg_linalg::vector::max_norm(image.values()).max(0.5) * 2.0 + weight;
    let (mut first, mut objective) = (0, -sqppg_linalg::vector::dot(x.values(), image.values()));
    assert_eq!(solution.multipliers.len(), sizes.len() * r * r);
    for (&size, multipliers) in sizes.iter().zip(solution.multipliers.chunks(r * r)) {
        let (part, block) =
            (x.as_faer().subrows(first, size), s.as_faer().submatrix(first, first, size, size));
        let normal = if sizes.len() == 1 { x.clone() } else { product(block, part) };
        let identity = Matrix::from_fn(r, r, |i, j| f64::from(i == j));
        assert_close(
            product(part.transpose(), normal.as_faer()).values(),
            identity.values(),
            1.01e-6,
        );
        for i in 0..size {
            let row: Vec<f64> = (0..r).map(|j| part[(i, j)]).collect();
            let slope = |j: usize| {
                2.0 * (image[(first + i, j)]
                    + (0..r).map(|k| normal[(i, k)] * multipliers[k + j * r]).sum::<f64>())
            };
            let slopes: Vec<f64> = (0..r).map(slope).collect();
            let group = if penalty.shared { r } else { 1 };
            for (x, slopes) in row.chunks(group).zip(slopes.chunks(group)) {
                assert!(!penalty.nonnegative || x.iter().all(|&x| x >= 0.0));
                let length = sqppg_linalg::vector::norm(x);
                objective += weight * length;
                let residual = match length {
                    0.0 if solution.fixed_support => 0.0,
                    0.0 if penalty.nonnegative => slopes[0] - weight,
                    0.0 => (sqppg_linalg::vector::norm(slopes) - weight) / (group as f64).sqrt(),
                    _ => x
                        .iter()
                        .zip(slopes)
                        .map(|(x, slope)| (slope - weight * x / length).abs())
                        .fold(0.0, f64::max),
                };
                assert!(residual <= 1e-6 * scale, "residual {residual:e} in row {}", first + i);
            }
        }
        first += size;
    }
    assert_close(&[solution.objective], &[objective], 1e-9 * scale);
}

pub fn pca(components: usize, sparsity: Sparsity) -> SparsePca {
    let mut options = SparsePca::new(components);
    options.penalty.sparsity = sparsity;
    options
}

pub fn cca(components: usize, sparsity: Sparsity, shrinkage: &[f64]) -> SparseMcca {
    let mut options = SparseMcca::new(components);
    (options.penalty.sparsity, options.shrinkage, options.folds) =
        (sparsity, shrinkage.to_vec(), 0);
    options
}

#[track_caller]
pub fn checked_pca(options: &SparsePca, samples: &Matrix, settings: &Settings) -> PcaFit {
    let fit = options.fit(samples.into(), settings).unwrap();
    assert_optimal(
        &covariance(samples, options.scale),
        &[samples.columns()],
        &fit.solution,
        options.penalty,
    );
    fit
}

#[track_caller]
pub fn checked_cca(options: &SparseMcca, views: &[Matrix], settings: &Settings) -> MccaFit {
    let fit = options.fit(&views.iter().map(Data::from).collect::<Vec<_>>(), settings).unwrap();
    let sizes: Vec<usize> = views.iter().map(Matrix::columns).collect();
    let owners: Vec<usize> = (0..sizes.len()).flat_map(|view| vec![view; sizes[view]]).collect();
    let plain = covariance(&joined(views), options.scale);
    let shrunk = Matrix::from_fn(owners.len(), owners.len(), |i, j| {
        let shrinkage = if owners[i] == owners[j] { fit.shrinkage[owners[i]] } else { 0.0 };
        let design = options.design.as_ref().filter(|_| owners[i] != owners[j]);
        let weight = design.map_or(1.0, |design| design[(owners[i], owners[j])]);
        weight * (1.0 - shrinkage) * plain[(i, j)] + shrinkage * f64::from(i == j)
    });
    assert_optimal(&shrunk, &sizes, &fit.solution, options.penalty);
    fit
}

/// The rows of each column of `x` that are not zero.
pub fn supports(x: &Matrix) -> Vec<Vec<usize>> {
    (0..x.columns()).map(|k| (0..x.rows()).filter(|&i| x[(i, k)] != 0.0).collect()).collect()
}

/// Two views whose first `linked` variables share one factor of this `strength`.
pub fn linked_views(
    samples: usize,
    variables: usize,
    linked: usize,
    strength: f64,
    seed: u64,
) -> [Matrix; 2] {
    let factor = noise(samples, 1, 3 * seed);
    [1, 2].map(|view| {
        let own = noise(samples, variables, 3 * seed + view);
        Matrix::from_fn(samples, variables, |i, j| {
            own[(i, j)] + f64::from(j < linked) * strength * factor[(i, 0)]
        })
    })
}

pub fn as_data(views: &[Matrix]) -> Vec<Data<'_>> {
    views.iter().map(Data::from).collect()
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
