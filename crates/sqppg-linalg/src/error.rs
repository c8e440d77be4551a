/// Why a matrix was refused. Messages count rows and columns from one.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum MatrixError {
    #[error("a {rows} x {columns} matrix cannot be made of {values} values")]
    Size { rows: usize, columns: usize, values: usize },
    #[error("the matrix is {rows} x {columns}, but must be square and not empty")]
    NotSquare { rows: usize, columns: usize },
    #[error("row {}, column {} holds {value}, but every entry must be finite", row + 1, column + 1)]
    NotFinite { row: usize, column: usize, value: f64 },
    #[error(
        "the matrix is not symmetric: row {r}, column {c} holds {value}, but row {c}, column {r} holds {mirror}",
        r = row + 1, c = column + 1
    )]
    NotSymmetric { row: usize, column: usize, value: f64, mirror: f64 },
    #[error("the sparse matrix is malformed: {0}")]
    Malformed(String),
    #[error("the matrix could not be factorised: {0}")]
    Factorisation(&'static str),
    #[error("the factor would hold {entries} numbers, but there is room for {limit}")]
    FactorTooLarge { entries: usize, limit: usize },
}

impl MatrixError {
    /// Accepts a pair that differs only as a matrix printed to eight digits does.
    pub(crate) fn check_mirror(
        (row, column): (usize, usize),
        value: f64,
        mirror: f64,
        largest: f64,
    ) -> Result<(), Self> {
        if (value - mirror).abs() <= 1e-7 * largest {
            Ok(())
        } else {
            Err(Self::NotSymmetric { row, column, value, mirror })
        }
    }
}
