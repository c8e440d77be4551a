use sqppg::prox::ProxError;
use sqppg::{InputError, MatrixError};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a fit could not begin. Not converging is a [`Status`](sqppg::Status), never an error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data, a setting or a model is unusable. The text names the cause and the place.
    #[error("{0}")]
    Invalid(String),
    /// The fit would pass [`Settings::memory_limit`](crate::Settings::memory_limit).
    #[error("{0}")]
    TooLarge(String),
    /// The cancel flag was set before there was any point to return.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// Says which of several inputs is at fault.
    pub(crate) fn within(self, place: &str) -> Self {
        match self {
            Self::Invalid(message) => Self::Invalid(format!("{place}: {message}")),
            other => other,
        }
    }
}

impl From<InputError> for Error {
    fn from(cause: InputError) -> Self {
        match cause {
            InputError::Interrupted => Self::Interrupted,
            cause => Self::Invalid(cause.to_string()),
        }
    }
}

impl From<MatrixError> for Error {
    fn from(cause: MatrixError) -> Self {
        Self::Invalid(cause.to_string())
    }
}

impl From<ProxError> for Error {
    fn from(cause: ProxError) -> Self {
        Self::Invalid(cause.to_string())
    }
}

/// Returns [`Error::Invalid`] with this message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($format:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($format)*)));
        }
    };
}
pub(crate) use ensure;

/// The first few of `items`, and how many more there are.
pub(crate) fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(6).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
