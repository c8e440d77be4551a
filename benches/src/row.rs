//! A row of a table: the family, sizes and weight that make an instance.

use std::fmt;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::format::name;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    Cm,
    Spca,
    Qcco,
    Mcca,
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&name(self).to_uppercase())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Row {
    pub family: Family,
    pub n: usize,
    /// The number of components, constraints or views.
    pub k: usize,
    pub weight: f64,
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({}, {}, {})", self.n, self.k, self.weight)
    }
}
