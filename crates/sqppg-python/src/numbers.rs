use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// A list of numbers, or an array, which is copied much faster.
pub(crate) struct Numbers(pub Vec<f64>);

impl<'py> FromPyObject<'_, 'py> for Numbers {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if object.is_instance_of::<pyo3::types::PyList>() {
            return object.extract().map(Self);
        }
        let array: PyReadonlyArray1<'py, f64> = object.extract()?;
        Ok(Self(array.as_array().to_vec()))
    }
}
