//! The samples' labels: those of `--annotations`, and the ones that `--groups` and `--colour-by` choose.

use sqppg_io::{Label, read_annotations};

use crate::args::Fit;
use crate::input::{Samples, in_file};
use crate::{Result, console};

impl Samples {
    /// Puts any annotations before the tables' own labels.
    pub fn annotate(&mut self, flags: &Fit) -> Result<()> {
        let Some(path) = &flags.annotations else { return Ok(()) };
        let Some(names) = &self.names else {
            let cause = "annotations are matched by name, but the samples have no names; --id COLUMN gives them some";
            return Err(in_file(path)(cause).into());
        };
        let annotations = read_annotations(path, names, &flags.read.options())?;
        annotations.notes.iter().for_each(|note| console::note(in_file(path)(note)));
        let labels =
            annotations.labels.into_iter().map(|Label { name, values, .. }| (name, values));
        self.labels.splice(..0, labels);
        Ok(())
    }

    /// Each sample's group, or nothing without `--groups`.
    pub fn groups(&self, flags: &Fit) -> Result<Vec<String>> {
        let Some(column) = &flags.groups else { return Ok(Vec::new()) };
        let groups = self.label("--groups", column)?;
        if let Some(row) = groups.iter().position(String::is_empty) {
            let sample = &self.names_or_positions()[row];
            return Err(format!("--groups {column:?} is empty for the sample {sample:?}").into());
        }
        Ok(groups)
    }

    /// The texts of the label that `flag` asks for. The column of names serves as one too.
    pub fn label(&self, flag: &str, wanted: &str) -> Result<Vec<String>> {
        if let Some((_, texts)) = self.labels.iter().find(|(name, _)| name == wanted) {
            return Ok(texts.clone());
        }
        if self.id_column.as_deref() == Some(wanted) {
            return Ok(self.names_or_positions());
        }
        let mut message = format!("{flag} {wanted:?} is not a label; --label makes a column one");
        if !self.labels.is_empty() {
            let names: Vec<&String> = self.labels.iter().map(|(name, _)| name).collect();
            message += &format!(". The labels are {names:?}");
        }
        Err(message.into())
    }
}
