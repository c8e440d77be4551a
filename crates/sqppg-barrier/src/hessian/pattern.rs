//! Where a sparse Hessian has entries, from far fewer products than it has columns.
//!
//! Moving all variables j ≡ r (mod p) at once shows, for each row, whether it has an entry in that
//! class. The classes of a few primes whose product is at least n then name the row's possible columns,
//! by the Chinese remainder theorem. One more prime and the symmetry remove most that are false, and
//! any that stay only cost time.

use sqppg_core::method::{Halt, Point};

use super::probe::Probe;

/// The primes stay about this small, and there are more of them if n needs it.
const LARGEST_MODULUS: f64 = 128.0;
/// They are at least this large, or rows of a few entries would meet every class.
const LEAST_MODULUS: f64 = 17.0;
/// A Hessian is taken to be dense once this many probes in a row have each changed nine rows in ten.
const DENSE_PROBES: usize = 3;
const DENSE_SHARE: f64 = 0.9;
/// Or if its possible columns are more than this many for each row, beyond the first ten million.
const CANDIDATES_PER_ROW: f64 = 2000.0;
const FREE_CANDIDATES: f64 = 1e7;

/// The sorted columns of each row, the diagonal among them.
pub(super) type Rows = Vec<Vec<u32>>;

/// For each row, the sorted classes modulo one number in which it has an entry.
struct Classes {
    modulus: usize,
    rows: Rows,
}

impl Classes {
    fn admit(&self, row: usize, column: usize) -> bool {
        self.rows[row].binary_search(&((column % self.modulus) as u32)).is_ok()
    }
}

/// The pattern near `point`. `None` if it is dense, and has more than `most_columns` columns.
pub(super) fn detect(
    probe: &mut Probe<'_, '_>,
    point: &Point<'_>,
    most_columns: usize,
) -> Result<Option<Rows>, Halt> {
    let n = point.x.len();
    let dense = || (n <= most_columns).then(|| vec![(0..n as u32).collect(); n]);
    probe.move_near(point)?;
    let (moduli, naming) = choose_moduli(n);
    let mut all = Vec::new();
    for modulus in moduli {
        match survey(probe, n, modulus)? {
            Some(classes) => all.push(classes),
            None => return Ok(dense()),
        }
    }
    let candidates = |i: usize| {
        all[..naming].iter().map(|classes| classes.rows[i].len() as f64).product::<f64>()
    };
    if (0..n).map(candidates).sum::<f64>() > FREE_CANDIDATES + CANDIDATES_PER_ROW * n as f64 {
        return Ok(dense());
    }
    Ok(Some(intersect(&all, naming, n)))
}

/// The moduli, and how many of the first are enough to name a column.
fn choose_moduli(n: usize) -> (Vec<usize>, usize) {
    let size = n as f64;
    let naming = size.log(LARGEST_MODULUS).ceil().max(2.0);
    let least = size.powf(1.0 / naming).max(LEAST_MODULUS).ceil() as usize;
    let is_prime = |p: &usize| (2..*p).all(|divisor| !p.is_multiple_of(divisor));
    let primes: Vec<usize> = (least..).filter(is_prime).take(naming as usize + 1).collect();
    if n <= primes.iter().sum() { (vec![n], 1) } else { (primes, naming as usize) }
}

/// `None` if the Hessian looks dense.
fn survey(probe: &mut Probe<'_, '_>, n: usize, modulus: usize) -> Result<Option<Classes>, Halt> {
    let mut rows = vec![Vec::new(); n];
    let (mut image, mut dense_probes) = (vec![0.0; n], 0);
    for class in 0..modulus {
        probe.image((class..n).step_by(modulus), &mut image)?;
        let mut changed = 0;
        for (row, _) in rows.iter_mut().zip(&image).filter(|(_, change)| **change != 0.0) {
            row.push(class as u32);
            changed += 1;
        }
        dense_probes =
            if f64::from(changed) >= DENSE_SHARE * n as f64 { dense_probes + 1 } else { 0 };
        if dense_probes == DENSE_PROBES {
            return Ok(None);
        }
    }
    Ok(Some(Classes { modulus, rows }))
}

/// The positions that all classes admit, from both of their rows.
fn intersect(all: &[Classes], naming: usize, n: usize) -> Rows {
    // A number is Σ rₖ·bₖ modulo the product, where bₖ is 1 modulo its own prime and 0 modulo the others.
    let product: usize = all[..naming].iter().map(|classes| classes.modulus).product();
    let basis = |p: usize| (0..product).step_by(product / p).find(|b| b % p == 1 % p).unwrap_or(0);
    let bases: Vec<usize> = all[..naming].iter().map(|classes| basis(classes.modulus)).collect();
    let mut rows = Vec::with_capacity(n);
    for i in 0..n {
        let mut columns = vec![0];
        for (classes, basis) in all.iter().zip(&bases) {
            let with_each_class = |sum: &usize| {
                let sum = *sum;
                classes.rows[i].iter().map(move |&class| (sum + class as usize * basis) % product)
            };
            columns = columns.iter().flat_map(with_each_class).collect();
        }
        columns.retain(|&j| {
            j < n && j != i && all.iter().all(|classes| classes.admit(j, i) && classes.admit(i, j))
        });
        columns.push(i);
        columns.sort_unstable();
        rows.push(columns.into_iter().map(|j| j as u32).collect());
    }
    rows
}
