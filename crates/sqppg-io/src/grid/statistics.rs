//! Rows that are called by a statistic, and whether a column bears such a name out.

use super::row::Row;

/// A statistic may be off by this share of its terms' size, beyond the rounding of its last digit.
const SLACK: f64 = 1e-3;

/// What a row's name says that it holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Statistic {
    /// One that is never the name of a sample. The others must prove themselves, since SD is also a
    /// state and Max a dog.
    Unmistakable,
    Mean,
    Deviation,
    Error,
    Least,
    Most,
    Count,
    Sum,
    /// One that is believed only after another.
    Other,
}

pub(super) fn statistic(cell: &str) -> Option<Statistic> {
    const LONGEST: usize = 24;
    if cell.is_empty() || cell.len() > LONGEST {
        return None;
    }
    let mut letters = [0; LONGEST];
    let mut length = 0;
    for byte in cell.bytes().filter(|byte| !b" .:_()".contains(byte)) {
        letters[length] = byte.to_ascii_lowercase();
        length += 1;
    }
    Some(match &letters[..length] {
        b"mean" | b"means" | b"overallmean" | b"grandmean" | b"median" | b"stdev" | b"stddev"
        | b"standarddeviation" | b"standarderror" | b"variance" | b"mittelwert" | b"moyenne"
        | b"subtotal" => Statistic::Unmistakable,
        b"average" | b"avg" | b"ave" => Statistic::Mean,
        b"sd" | b"std" => Statistic::Deviation,
        b"se" | b"sem" | b"stderr" => Statistic::Error,
        b"min" | b"minimum" => Statistic::Least,
        b"max" | b"maximum" => Statistic::Most,
        b"n" | b"count" => Statistic::Count,
        b"sum" | b"total" | b"totals" | b"grandtotal" => Statistic::Sum,
        b"var" | b"cv" | b"cv%" | b"%cv" | b"rsd" | b"rsd%" | b"%rsd" | b"range" | b"iqr"
        | b"25%" | b"50%" | b"75%" | b"mode" | b"skewness" | b"kurtosis" => Statistic::Other,
        _ => return None,
    })
}

/// The statistic that the row is called, and that name.
pub(super) fn title(row: &Row) -> Option<(Statistic, &str)> {
    row.unlike_numbers().find_map(|cell| Some((statistic(cell)?, cell)))
}

/// A column's running statistics, by Welford's updates.
#[derive(Clone, Default)]
pub(super) struct Moments {
    pub count: f64,
    mean: f64,
    squares: f64,
    least: f64,
    most: f64,
}

impl Moments {
    pub fn add(&mut self, value: f64) {
        if value.is_nan() {
            return;
        }
        if self.count == 0.0 {
            (self.least, self.most) = (value, value);
        }
        self.count += 1.0;
        let deviation = value - self.mean;
        self.mean += deviation / self.count;
        self.squares += deviation * (value - self.mean);
        (self.least, self.most) = (self.least.min(value), self.most.max(value));
    }

    pub fn gives(&self, statistic: Statistic, value: f64, rounding: f64) -> bool {
        let deviation = |freedom: f64| (self.squares / freedom).sqrt();
        let (of_sample, of_all) = (deviation(self.count - 1.0), deviation(self.count));
        let is_near = |wanted: f64, size: f64| (value - wanted).abs() <= rounding + SLACK * size;
        match statistic {
            Statistic::Mean => is_near(self.mean, of_all),
            Statistic::Deviation => is_near(of_sample, of_all) || is_near(of_all, of_all),
            Statistic::Error => is_near(of_sample / self.count.sqrt(), of_all),
            Statistic::Least => is_near(self.least, 0.0),
            Statistic::Most => is_near(self.most, 0.0),
            Statistic::Count => value == self.count,
            Statistic::Sum => {
                is_near(self.count * self.mean, self.count * (self.mean.abs() + of_all))
            }
            Statistic::Unmistakable | Statistic::Other => false,
        }
    }
}
