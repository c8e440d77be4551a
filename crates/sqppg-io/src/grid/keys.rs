//! Which columns name or describe the rows, as far as the top of the table shows.

use super::frame::Frame;
use super::header::counts_rows;
use super::row::Row;
use crate::error::{Result, invalid, listed, quoted};
use crate::identity::{
    are_distinct, heads_names, is_identifier, leave_no_gaps, names_features, whole_numbers, words,
};
use crate::names::{position, restore};
use crate::options::ReadOptions;

/// Headers that describe a variable, or sum it up, and are never a sample's.
const ANNOTATIONS: [&str; 24] = [
    "description",
    "desc",
    "name",
    "annotation",
    "biotype",
    "chr",
    "chrom",
    "chromosome",
    "seqnames",
    "strand",
    "cytoband",
    "unit",
    "units",
    "mz",
    "rt",
    "retentiontime",
    "mass",
    "basemean",
    "mean",
    "average",
    "median",
    "sd",
    "stdev",
    "pvalue",
];
/// These may be samples, as in a course of time, unless the rows are known to be genes.
const COORDINATES: [&str; 9] =
    ["start", "end", "stop", "length", "width", "position", "pos", "effectivelength", "gc"];
/// Consecutive numbers from here up are more likely names than a measurement, unless they are years.
const LEAST_SERIAL: i64 = 100;
const YEARS: std::ops::Range<i64> = 1800..2200;
const FEWEST_SERIALS: usize = 5;

/// How a flag would name a column: by its quoted name, or else by its position from 1.
pub(super) fn column_handle(header: Option<&Row>, column: usize) -> String {
    let name = header.map(|header| restore(header.get(column))).filter(|name| !name.is_empty());
    name.map_or_else(|| (column + 1).to_string(), |name| quoted(&name))
}

/// The header, if there is one, and the first rows of data.
pub(super) struct Top<'a> {
    pub frame: &'a Frame,
    pub header: Option<&'a Row>,
    pub body: Vec<&'a Row>,
}

impl Top<'_> {
    fn name(&self, column: usize) -> String {
        self.header.map_or_else(String::new, |header| restore(header.get(column)))
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.body.iter().map(move |row| row.get(column))
    }

    fn is_text(&self, cell: &str) -> bool {
        self.frame.notation.parse(cell).is_none()
    }

    fn holds_identifiers(&self, column: usize, options: &ReadOptions) -> bool {
        let name = self.name(column);
        let is_variable = || options.known.iter().any(|known| known.name.as_ref() == Some(&name));
        is_identifier(&name, &[""; 0])
            && is_identifier(&name, &self.cells(column).collect::<Vec<_>>())
            && !is_variable()
    }

    /// The column that `--id` asks for.
    pub fn chosen_id(&self, options: &ReadOptions) -> Result<Option<usize>> {
        let columns = || self.frame.columns.clone();
        let find = |wanted: &String| {
            let name = restore(wanted);
            let by_name =
                columns().find(|&column| self.header.is_some() && self.name(column) == name);
            by_name
                .or(position(wanted, self.frame.columns.end)
                    .filter(|c| self.frame.columns.contains(c)))
        };
        match (options.id.iter().find_map(find), options.id.first()) {
            (None, Some(wanted)) if !options.allow_absent_labels => Err(invalid!(
                "--id {} is not among the columns: {}",
                quoted(wanted),
                listed(columns().map(|column| column_handle(self.header, column)))
            )),
            (found, _) => Ok(found),
        }
    }

    /// Whether the first column is known to hold names before its values have all been seen.
    pub fn corner_holds_names(&self, options: &ReadOptions) -> Result<bool> {
        let corner = self.frame.columns.start;
        let name = self.name(corner);
        let is_counter = self.body.len() >= 3 && counts_rows(self.cells(corner));
        if self.frame.columns.len() == 1 {
            Ok(false)
        } else if self.header.is_some() && (name.is_empty() || name.to_lowercase() == "unnamed: 0")
            || (is_counter && name == "...1")
        {
            Ok(true)
        } else if options.transpose {
            self.corner_names_variables()
        } else {
            self.refuse_unexplained_serials(options).map(|()| false)
        }
    }

    fn corner_names_variables(&self) -> Result<bool> {
        let corner = self.frame.columns.start;
        if 2 * self.cells(corner).filter(|cell| self.is_text(cell)).count() > self.body.len() {
            return Ok(true);
        }
        let name = self.name(corner);
        if heads_names(&name) {
            return Ok(true);
        }
        // Rows of labels have text there.
        let numbers = || self.cells(corner).filter(|cell| !self.is_text(cell));
        let others = || self.frame.columns.clone().skip(1);
        let has_digit = |text: &str| text.contains(|c: char| c.is_ascii_digit());
        let header_stands_out = !has_digit(&name) && others().all(|c| has_digit(&self.name(c)));
        let values_stand_out = self.body.len() >= 3
            && others().all(|column| whole_numbers(self.cells(column)).is_none())
            && others().any(|column| self.cells(column).any(|cell| cell.contains(['.', ','])));
        if (header_stands_out || values_stand_out)
            && whole_numbers(numbers()).is_some()
            && are_distinct(numbers())
        {
            return Err(self.ask_about_corner("variables"));
        }
        Ok(false)
    }

    fn refuse_unexplained_serials(&self, options: &ReadOptions) -> Result<()> {
        let corner = self.frame.columns.start;
        let is_serial = |numbers: Vec<i64>| {
            numbers.len() >= FEWEST_SERIALS
                && leave_no_gaps(&numbers)
                && numbers.iter().all(|&n| n >= LEAST_SERIAL)
                && !numbers.iter().all(|n| YEARS.contains(n))
        };
        let is_set_aside = options.labels.iter().any(|label| {
            *label == self.name(corner) || position(label, usize::MAX) == Some(corner)
        });
        if whole_numbers(self.cells(corner)).is_some_and(is_serial)
            && are_distinct(self.cells(corner))
            && !(self.holds_identifiers(corner, options) || is_set_aside)
            && options.known.is_empty()
        {
            return Err(self.ask_about_corner("samples"));
        }
        Ok(())
    }

    fn ask_about_corner(&self, things: &str) -> crate::Error {
        invalid!(
            "column {} holds distinct whole numbers, which may name the {things}; pass --row-names yes \
             if they do, or --row-names no if they are data",
            column_handle(self.header, self.frame.columns.start)
        )
    }

    /// The columns that identify samples, whether they hold numbers or text.
    pub fn identifiers(&self, options: &ReadOptions) -> Vec<usize> {
        if self.header.is_none() || self.frame.columns.len() == 1 {
            return Vec::new();
        }
        self.frame
            .columns
            .clone()
            .filter(|&column| self.holds_identifiers(column, options))
            .collect()
    }

    /// With variables in rows, the columns that describe them and are not samples.
    pub fn annotations(&self, name_column: Option<usize>, options: &ReadOptions) -> Vec<usize> {
        let measured: Vec<&&Row> = self.body.iter().filter(|row| row.has_number()).collect();
        let holds_text = |column: usize| {
            let values = measured.iter().map(|row| self.frame.notation.parse(row.get(column)));
            let vote = |value: Option<f64>| value.map_or(1, |value| -i32::from(!value.is_nan()));
            values.map(vote).sum::<i32>() > 0
        };
        let is_among = |column: usize, names: &[&str]| {
            names.contains(&words(&self.name(column)).concat().as_str())
        };
        let is_chosen =
            |column: usize| options.labels.iter().any(|label| restore(label) == self.name(column));
        // `--row-names no` says that the first column is a sample, whatever it is called.
        let is_plain = |column: usize| {
            let name = self.name(column);
            let is_id =
                names_features(&name) || words(&name).last().is_some_and(|word| word == "id");
            let is_sample = options.row_names == Some(false) && column == self.frame.columns.start;
            holds_text(column)
                || is_chosen(column)
                || !is_sample && (is_id || is_among(column, &ANNOTATIONS))
        };
        let columns = self.frame.columns.clone().filter(|&column| Some(column) != name_column);
        let (mut found, rest): (Vec<usize>, Vec<usize>) =
            columns.partition(|&column| is_plain(column));
        if !found.is_empty() || name_column.is_some_and(|column| names_features(&self.name(column)))
        {
            // Coordinates stand together, before or after the samples.
            let (coordinates, samples): (Vec<usize>, Vec<usize>) =
                rest.iter().partition(|&&column| is_among(column, &COORDINATES));
            if coordinates.last() < samples.first()
                || coordinates.first() > samples.last() && !samples.is_empty()
            {
                found.extend(coordinates);
            }
        }
        found.sort_unstable();
        found
    }
}
