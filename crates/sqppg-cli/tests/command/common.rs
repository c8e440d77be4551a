use std::process::{Command, Output};

use serde_json::Value;
use sqppg::Matrix;

pub const WINE: &str = include_str!("../../../../docs/examples/wine.csv");

/// A temporary working directory that holds `wine.csv`.
pub struct Desk(pub tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("wine.csv", WINE);
        desk
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path().join(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sqppg"));
        command.args(line.split(' ')).current_dir(self.0.path());
        command
    }

    /// Standard output and standard error, after checking the exit code.
    #[track_caller]
    pub fn run(&self, line: &str, code: i32) -> (String, String) {
        let Output { status, stdout, stderr } = self.command(line).output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(status.code(), Some(code), "{line}: {stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"), 0).0).unwrap()
    }

    #[track_caller]
    pub fn refuses(&self, line: &str, cause: &str) {
        let (stdout, stderr) = self.run(line, 2);
        assert!(stdout.is_empty() && stderr.contains(cause), "{line}: {stderr}");
    }
}

#[track_caller]
pub fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() <= tolerance, "{found} is not {expected}");
}

pub fn solution(summary: &Value) -> Matrix {
    let rows: Vec<Vec<f64>> = serde_json::from_value(summary["solution"].clone()).unwrap();
    Matrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
}

/// The KKT test of tr(XᵀHX) + W‖X‖₁ with XᵀX = I, from the printed numbers alone.
#[track_caller]
pub fn assert_optimal(summary: &Value, h: impl Fn(usize, usize) -> f64) {
    let (x, number) = (solution(summary), |value: &Value| value.as_f64().unwrap());
    let (n, r, weight) = (x.rows(), x.columns(), number(&summary["weight"]));
    let mut residual: f64 = 0.0;
    for (i, j) in (0..n).flat_map(|i| (0..r).map(move |j| (i, j))) {
        let normal: f64 =
            (0..r).map(|k| x[(i, k)] * number(&summary["multipliers"][k * r + j])).sum();
        let slope = 2.0 * (normal - (0..n).map(|k| h(i, k) * x[(k, j)]).sum::<f64>());
        let gap = if x[(i, j)] == 0.0 {
            slope.abs() - weight
        } else {
            (slope - weight * x[(i, j)].signum()).abs()
        };
        residual = residual.max(gap);
        if i < r {
            assert!(
                (sqppg_linalg::vector::dot(x.column(i), x.column(j)) - f64::from(i == j)).abs()
                    <= 1e-6
            );
        }
    }
    assert_near(&summary["stationarity"], residual, 1e-11);
    assert!(residual <= 1e-6 * number(&summary["gradient_scale"]));
}
