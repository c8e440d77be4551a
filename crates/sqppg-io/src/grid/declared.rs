//! Formats of omics that declare their own layout, with variables in rows.

use std::ops::ControlFlow;

use super::row::Row;
use super::visit::{Grid, Kind, Visitor};
use crate::error::{Result, invalid};
use crate::table::Table;

const GCT_VERSIONS: [&str; 2] = ["#1.2", "#1.3"];
const GEO_BEGINNING: &str = "!series_matrix_table_begin";
const FEATURE_COUNTS: [&str; 6] = ["Geneid", "Chr", "Start", "End", "Strand", "Length"];
const CBIOPORTAL: [&str; 3] = ["Hugo_Symbol", "Entrez_Gene_Id", "Composite.Element.REF"];

#[derive(Clone, Copy, Default)]
pub(super) struct Declared {
    pub format: &'static str,
    pub header_line: u64,
    /// How many of the first columns name or describe the variables.
    pub leading_columns: usize,
    /// How many of the first rows below the header describe the samples.
    pub label_rows: usize,
    /// Variables and samples, if the file says.
    size: Option<(usize, usize)>,
    /// Whether rows that start with `!` are remarks.
    has_remarks: bool,
}

/// Whether a line near the top shows that tabs separate the cells. In these formats other marks may
/// separate more numbers than the tabs do.
pub(crate) fn implies_tabs(line: &str) -> bool {
    let first = line.split_once('\t').map_or("", |(first, _)| first.trim_matches('"'));
    first.starts_with('!')
        || first == FEATURE_COUNTS[0]
        || CBIOPORTAL.contains(&first)
        || line.get(..12).is_some_and(|start| start.eq_ignore_ascii_case("name\tdescrip"))
}

impl Declared {
    pub fn detect(top: &[Row], grid: &mut dyn Grid) -> Result<Option<Self>> {
        if GCT_VERSIONS.contains(&top[0].get(0)) {
            return Self::gct(top).map(Some);
        }
        if top[0].get(0).starts_with(['!', '^']) {
            return Self::series_matrix(grid);
        }
        let Some(header) = top.iter().find(|row| !row.is_comment()) else { return Ok(None) };
        let (format, leading_columns) = if header.cells().take(6).eq(FEATURE_COUNTS) {
            ("featureCounts' output", FEATURE_COUNTS.len())
        } else {
            (
                "a cBioPortal table",
                header.cells().take_while(|cell| CBIOPORTAL.contains(cell)).count(),
            )
        };
        let declared =
            Self { format, header_line: header.line, leading_columns, ..Self::default() };
        Ok((leading_columns > 0).then_some(declared))
    }

    fn gct(top: &[Row]) -> Result<Self> {
        let [_, sizes, header, ..] = top else {
            return Err(invalid!("the GCT file ends before its header"));
        };
        let numbers: Option<Vec<usize>> =
            sizes.cells().flat_map(str::split_whitespace).map(|cell| cell.parse().ok()).collect();
        let (size, descriptions, label_rows) = match numbers.as_deref() {
            Some(&[variables, samples]) => ((variables, samples), 1, 0),
            Some(&[variables, samples, descriptions, labels]) => {
                ((variables, samples), descriptions, labels)
            }
            _ => return Err(invalid!("line {}: a GCT file gives its sizes here", sizes.line)),
        };
        Ok(Self {
            format: "a GCT file",
            header_line: header.line,
            leading_columns: descriptions.saturating_add(1),
            label_rows,
            size: Some(size),
            has_remarks: false,
        })
    }

    fn series_matrix(grid: &mut dyn Grid) -> Result<Option<Self>> {
        let (mut has_begun, mut header_line) = (false, None);
        grid.each_row(&mut |row| {
            if has_begun {
                header_line = Some(row.line);
                return Ok(ControlFlow::Break(()));
            }
            has_begun = row.get(0).eq_ignore_ascii_case(GEO_BEGINNING);
            if row.get(0) == "ID_REF" {
                header_line = Some(row.line);
                return Ok(ControlFlow::Break(()));
            }
            Ok(ControlFlow::Continue(()))
        })?;
        let format = "a GEO series matrix";
        Ok(header_line.map(|header_line| Self {
            format,
            header_line,
            leading_columns: 1,
            has_remarks: true,
            ..Self::default()
        }))
    }

    /// Says what was recognised, and whether the table has the size that the file claims.
    pub fn report(&self, table: &mut Table) {
        table.notes.insert(0, format!("Took it for {}, which has variables in rows.", self.format));
        let (variables, samples) = (table.columns, table.rows);
        if let Some((claimed_variables, claimed_samples)) =
            self.size.filter(|&size| size != (variables, samples))
        {
            table.notes.push(format!(
                "It claims {claimed_variables} variables and {claimed_samples} samples, but {variables} and \
                 {samples} hold numbers; it may have been cut short."
            ));
        }
    }
}

/// A grid without what its format puts around the table.
pub(super) struct Bare<'g> {
    pub grid: &'g mut dyn Grid,
    pub declared: Declared,
}

impl Grid for Bare<'_> {
    fn kind(&self) -> Kind {
        self.grid.kind()
    }

    fn each_row(&mut self, visit: &mut Visitor) -> Result<()> {
        let Declared { header_line, has_remarks, .. } = self.declared;
        self.grid.each_row(&mut |row| {
            let is_outside = row.line < header_line || (has_remarks && row.get(0).starts_with('!'));
            if is_outside { Ok(ControlFlow::Continue(())) } else { visit(row) }
        })
    }
}
