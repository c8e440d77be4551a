/// Why a regulariser was refused. Indices count from zero.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum ProxError {
    #[error("the weight of the {name} is {value}, but must be finite and not negative")]
    Weight { name: &'static str, value: f64 },
    #[error("the {name} is for {expected} variables, but there are {found}")]
    Dimension { name: &'static str, expected: usize, found: usize },
    #[error("variable {index} is listed twice, but groups and blocks must not overlap")]
    Overlap { index: usize },
    #[error("the {name} lists variable {index}, but there are only {dimension} variables")]
    Index { name: &'static str, index: usize, dimension: usize },
    #[error("no value of variable {index} lies between its bounds {lower} and {upper}")]
    EmptyBounds { index: usize, lower: f64, upper: f64 },
    #[error(
        "the {name} has no exact prox under these bounds; it takes {takes}. \
         State other bounds as inequality constraints"
    )]
    NoExactProx { name: &'static str, takes: &'static str },
    #[error("entry {index} of the center is {value}, but must be finite")]
    Center { index: usize, value: f64 },
    #[error("the radius of the l1 ball is {value}, but must be finite and not negative")]
    Radius { value: f64 },
    #[error("the l1 ball has the radius {radius}, but the bounds are {distance} from its center")]
    BallMissesBounds { radius: f64, distance: f64 },
}

pub(crate) fn check_weight(name: &'static str, value: f64) -> Result<f64, ProxError> {
    if value.is_finite() && value >= 0.0 {
        Ok(value)
    } else {
        Err(ProxError::Weight { name, value })
    }
}

pub(crate) fn check_center(center: &[f64]) -> Result<(), ProxError> {
    match sqppg_linalg::vector::first_non_finite(center) {
        Some(index) => Err(ProxError::Center { index, value: center[index] }),
        None => Ok(()),
    }
}

pub(crate) fn check_length(
    name: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), ProxError> {
    if expected == found { Ok(()) } else { Err(ProxError::Dimension { name, expected, found }) }
}

/// Checks that no index repeats, and returns the largest.
pub(crate) fn check_disjoint<'a>(
    indices: impl Iterator<Item = &'a usize>,
) -> Result<Option<usize>, ProxError> {
    let mut sorted: Vec<usize> = indices.copied().collect();
    sorted.sort_unstable();
    match sorted.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(ProxError::Overlap { index: pair[0] }),
        None => Ok(sorted.last().copied()),
    }
}

pub(crate) fn check_index(
    name: &'static str,
    largest: Option<usize>,
    dimension: usize,
) -> Result<(), ProxError> {
    match largest {
        Some(index) if index >= dimension => Err(ProxError::Index { name, index, dimension }),
        _ => Ok(()),
    }
}
