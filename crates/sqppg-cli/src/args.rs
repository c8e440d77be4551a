//! The flags. Their values are checked by the libraries that use them.

use std::path::PathBuf;

use clap::builder::BoolishValueParser;
use clap::{ArgAction, Args, Parser, Subcommand};
use sqppg_io::{Decimal, Delimiter, Missing, ReadOptions};
use sqppg_models::{Method, Penalty, Sparsity};

/// Sparse components and other nonsmooth problems with equality constraints.
#[derive(Parser)]
#[command(name = "sqppg", bin_name = "sqppg", version, max_term_width = 100)]
#[command(after_help = "Exit codes: 0 converged, 1 ended otherwise, 2 bad input, 130 interrupted.")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Log every iteration to standard error
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "Output")]
    pub verbose: u8,
}

#[derive(Subcommand)]
pub enum Command {
    /// Sparse principal components with orthogonal loadings
    Spca(Spca),
    /// Sparse canonical correlations between two or more views of the same samples
    Mcca(Mcca),
    /// Compressed modes: localised low-energy states of a symmetric operator
    Modes(Modes),
    /// A quadratic with an l1 penalty under quadratic equality constraints
    Qcco(Qcco),
    /// Score new samples with a saved model
    Transform(Transform),
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Spca {
    /// A table with a row per sample: CSV, TSV, xlsx, .npy, .npz or Matrix Market, perhaps gzipped; or GCT, a GEO series matrix, or a 10x Genomics folder
    pub data: PathBuf,
    /// The number of components
    #[arg(short = 'k', long, value_name = "R", default_value = "2", value_parser = count)]
    pub components: usize,
    #[command(flatten)]
    pub fit: Fit,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Mcca {
    /// A table for each view, or with --covariance one matrix. A table of labels alone is an outcome
    #[arg(required = true, value_name = "VIEW")]
    pub views: Vec<PathBuf>,
    /// The number of components
    #[arg(short = 'k', long, value_name = "R", default_value = "1", value_parser = count)]
    pub components: usize,
    /// Shrink each view's own block towards I: one value or one per view [default: estimated]
    #[arg(long, value_name = "T", value_delimiter = ',')]
    pub shrinkage: Vec<f64>,
    /// With --covariance, the number of variables in each view, such as 50,50
    #[arg(long, value_name = "N,N", value_delimiter = ',', value_parser = count, requires = "covariance")]
    pub sizes: Vec<usize>,
    /// Folds for the held-out correlation; 0 for none [default: 5]
    #[arg(long, value_name = "N", value_parser = count, conflicts_with = "covariance")]
    pub folds: Option<usize>,
    /// Pair the views' rows by position, whatever their names
    #[arg(long)]
    pub by_position: bool,
    /// A table of numbers that the views should follow, as a last view that is not penalised
    #[arg(long, value_name = "FILE", conflicts_with = "covariance")]
    pub outcome: Option<PathBuf>,
    /// A label of a view or of --annotations that the views should follow, as a last view
    #[arg(long, value_name = "COLUMN", conflicts_with = "covariance")]
    pub outcome_column: Option<String>,
    /// A symmetric table of weights for the pairs of views [default: all 1]
    #[arg(long, value_name = "FILE")]
    pub design: Option<PathBuf>,
    /// Shuffle the views against each other this often, for a p-value per component
    #[arg(long, value_name = "N", value_parser = count, conflicts_with = "covariance", help_heading = "Evidence")]
    pub permutations: Option<usize>,
    #[command(flatten)]
    pub fit: Fit,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Modes {
    /// Points of the periodic grid; a potential's own length by default
    #[arg(long, value_name = "N", value_parser = count, required_unless_present_any = ["operator", "potential"])]
    pub points: Option<usize>,
    /// The number of modes
    #[arg(short = 'k', long, value_name = "R", value_parser = count)]
    pub components: usize,
    /// The weight of the l1 penalty
    #[arg(long, value_name = "W")]
    pub weight: f64,
    /// The length of the domain
    #[arg(long, value_name = "L", default_value_t = 50.0)]
    pub length: f64,
    /// The potential: one number per point
    #[arg(long, value_name = "FILE")]
    pub potential: Option<PathBuf>,
    /// Any symmetric matrix, in place of the grid's operator
    #[arg(long, value_name = "FILE", conflicts_with_all = ["points", "potential", "length"])]
    pub operator: Option<PathBuf>,
    #[command(flatten)]
    pub run: Run,
    #[command(flatten)]
    pub read: Read,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Qcco {
    /// A .npz with H (n x n), A (m x n x n), b (m x n), c (m), and optionally x0 (n)
    pub problem: PathBuf,
    /// The weight of the l1 penalty
    #[arg(long, value_name = "W")]
    pub weight: f64,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
pub struct Transform {
    /// A model.json, or the directory that holds it
    pub model: PathBuf,
    /// The new samples: a table for each of the model's views
    #[arg(required = true)]
    pub data: Vec<PathBuf>,
    /// Score only this view of an mcca model, counted from 1
    #[arg(long, value_name = "N", value_parser = count)]
    pub view: Option<usize>,
    /// Pair the views' rows by position, whatever their names
    #[arg(long)]
    pub by_position: bool,
    /// Print one JSON object, not CSV
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Write scores.csv here, not to standard output
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub read: Read,
}

/// What `spca` and `mcca` share.
#[derive(Args)]
pub struct Fit {
    /// The file is the covariance or correlation matrix itself
    #[arg(long)]
    pub covariance: bool,
    /// Use covariances, not correlations
    #[arg(long)]
    pub no_scale: bool,
    /// The weight of the penalty [default: none; held-out fit chooses the number of variables]
    #[arg(long, value_name = "W", group = "sparsity", help_heading = "Sparsity")]
    weight: Option<f64>,
    /// Take the last weight that keeps this share of the unpenalised fit, such as 0.9
    #[arg(long, value_name = "SHARE", group = "sparsity", help_heading = "Sparsity")]
    keep: Option<f64>,
    /// Variables per component, on average; or a count for each component (spca) or view (mcca)
    #[arg(long, value_name = "N[,N]", value_delimiter = ',', value_parser = count, action = ArgAction::Set, group = "sparsity", help_heading = "Sparsity")]
    nonzeros: Vec<usize>,
    /// With --nonzeros N: choose that many variables for each component directly, with no penalty
    #[arg(long, requires = "nonzeros", conflicts_with_all = ["weight", "keep", "path"], help_heading = "Sparsity")]
    exact: bool,
    /// Report fits from all variables to the fewest
    #[arg(long, conflicts_with_all = ["weight", "nonzeros"], help_heading = "Sparsity")]
    pub path: bool,
    /// Select the same variables in all components
    #[arg(long, help_heading = "Sparsity")]
    shared: bool,
    /// Allow no negative loading
    #[arg(long, help_heading = "Sparsity")]
    nonnegative: bool,
    /// A table of labels for the samples, matched by name, for --groups and --colour-by
    #[arg(long, value_name = "FILE", conflicts_with = "covariance", help_heading = "Evidence")]
    pub annotations: Option<PathBuf>,
    /// Samples with the same label in this column stay together in folds, permutations and resamples
    #[arg(long, value_name = "COLUMN", conflicts_with = "covariance", help_heading = "Evidence")]
    pub groups: Option<String>,
    /// Refit to this many resamples, and report how often each variable is selected
    #[arg(long, value_name = "N", value_parser = count, conflicts_with = "covariance", help_heading = "Evidence")]
    pub bootstrap: Option<usize>,
    /// The label column that colours the plot of the scores [default: the first]
    #[arg(long, alias = "color-by", value_name = "COLUMN", help_heading = "Output")]
    pub colour_by: Option<String>,
    #[command(flatten)]
    pub run: Run,
    #[command(flatten)]
    pub read: Read,
}

impl Fit {
    pub fn penalty(&self) -> Penalty {
        let counted = if self.exact { Sparsity::Exactly } else { Sparsity::Nonzeros };
        let count = if let [count] = self.nonzeros[..] { Some(counted(count)) } else { None };
        let given = self.weight.map(Sparsity::Weight).or(self.keep.map(Sparsity::Keep)).or(count);
        let mut penalty = Penalty::from(given.unwrap_or_default());
        (penalty.shared, penalty.nonnegative, penalty.path) =
            (self.shared, self.nonnegative, self.path);
        penalty
    }

    /// The counts for each component or view, if `--nonzeros` lists several.
    pub fn counts(&self) -> Vec<usize> {
        if self.nonzeros.len() > 1 { self.nonzeros.clone() } else { Vec::new() }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct Run {
    /// accelerated, sqp-pg, manpg, manpg-ada, lsq-i, lsq-ii or rpn-cg [default: accelerated]
    #[arg(long, value_name = "NAME")]
    pub method: Option<Method>,
    /// The tolerance of the KKT test [default: 1e-6]
    #[arg(long)]
    pub tol: Option<f64>,
    /// The most iterations of each solve [default: 200000]
    #[arg(long, value_name = "N", value_parser = count)]
    pub max_iterations: Option<usize>,
    /// The most wall time of the whole fit
    #[arg(long, value_name = "SECONDS")]
    pub time_limit: Option<f64>,
    /// Start here: a table or .npy with a row per variable and a column per component
    #[arg(long, value_name = "FILE")]
    pub start: Option<PathBuf>,
    /// Try this many starts in parallel and keep the best; all but the first are random
    #[arg(long, value_name = "N", default_value = "1", value_parser = count)]
    pub starts: usize,
    /// Fixes the random starts, the folds, the permutations and the resamples
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// The most threads [default: one per core]
    #[arg(long, value_name = "N")]
    pub threads: Option<u16>,
    /// Print one JSON object, not the readable summary
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Write tables, the summary, the model and plots to this directory
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub out: Option<PathBuf>,
    /// Write a CSV row for every iteration
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub trace: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Reading tables")]
pub struct Read {
    /// Variables are in rows
    #[arg(long)]
    transpose: bool,
    /// refuse, drop (the sample, also if some view lacks it) or mean (fill in the variable's) [default: refuse]
    #[arg(long, value_name = "RULE")]
    missing: Option<Missing>,
    /// Such as utf-16le, windows-1252 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// comma, semicolon, tab, pipe, space or one punctuation mark
    #[arg(long, value_name = "MARK")]
    delimiter: Option<Delimiter>,
    /// point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// Whether the first row holds names
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,
    /// Whether the first column holds names
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    row_names: Option<bool>,
    /// The worksheet or .npz array, by name or by position from 1
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Set a variable aside as a label, by name or by position from 1; may be repeated
    #[arg(long, value_name = "COLUMN")]
    label: Vec<String>,
    /// The column that names the rows, by name or by position from 1; repeat it if views differ
    #[arg(long, value_name = "COLUMN", conflicts_with = "row_names")]
    id: Vec<String>,
    /// Ignore the first N lines, or rows of a sheet
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    skip: u64,
    /// Ignore these lines, counted from 1, such as a row of units
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = clap::value_parser!(u64).range(1..))]
    skip_rows: Vec<u64>,
}

impl Read {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        (options.transpose, options.missing) = (self.transpose, self.missing.unwrap_or_default());
        (options.delimiter, options.decimal) = (self.delimiter, self.decimal);
        (options.header, options.row_names) = (self.header, self.row_names);
        options.encoding.clone_from(&self.encoding);
        options.sheet.clone_from(&self.sheet);
        options.labels.clone_from(&self.label);
        options.id.clone_from(&self.id);
        (options.skip, options.skip_rows) = (self.skip, self.skip_rows.clone());
        options
    }
}

/// A whole number, also in the form 1e5.
fn count(text: &str) -> Result<usize, String> {
    text.parse().or_else(|_| match text.parse::<f64>() {
        Ok(value) if value >= usize::MAX as f64 => Err("it is too large".into()),
        Ok(value) if value >= 0.0 && value.fract() == 0.0 => Ok(value as usize),
        _ => Err("it must be a whole number, not negative".into()),
    })
}
