//! A clean table in random dress gives the clean result or a question, and never another result.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::*;

const CASES: u64 = 1500;

struct Clean {
    samples: Vec<String>,
    /// By variable.
    values: Vec<Vec<f64>>,
}

type Rows = Vec<Vec<String>>;

fn cells(texts: &[&str]) -> Vec<String> {
    texts.iter().map(|text| text.to_string()).collect()
}

fn pick(rng: &mut ChaCha8Rng, choices: &[&str]) -> String {
    choices.choose(rng).unwrap().to_string()
}

fn clean(rng: &mut ChaCha8Rng) -> Clean {
    let (count, variables) = (rng.random_range(6..20), rng.random_range(2..7));
    let (prefix, first) = *[("s", 1), ("", 1), ("", 1001), ("plot ", 10)].choose(rng).unwrap();
    let mut samples: Vec<String> = (first..first + count).map(|i| format!("{prefix}{i}")).collect();
    if rng.random() {
        samples.shuffle(rng);
    }
    let unit = if rng.random() { 1.0 } else { 0.25 };
    let mut column = |_| (0..count).map(|_| unit * f64::from(rng.random_range(-90..900))).collect();
    Clean { samples, values: (0..variables).map(&mut column).collect() }
}

fn samples_in_rows(clean: &Clean, rng: &mut ChaCha8Rng) -> Rows {
    let row = |name: String, cell: &dyn Fn(&[f64]) -> String| {
        (name, clean.values.iter().map(|column| cell(column)).collect::<Vec<_>>())
    };
    let id = pick(rng, &["sample_id", "ID", "Subject", "patientNo", "Sample Name"]);
    let mut rows = vec![(id, (1..=clean.values.len()).map(|j| format!("v{j}")).collect())];
    if rng.random() {
        let unit = pick(rng, &["mg/L", "cm", "(%)", "[a.u.]"]);
        rows.push(row(pick(rng, &["", "unit"]), &|_| unit.clone()));
    }
    rows.extend(
        clean.samples.iter().enumerate().map(|(i, name)| row(name.clone(), &|c| c[i].to_string())),
    );
    let mean = |c: &[f64]| c.iter().sum::<f64>() / c.len() as f64;
    let squares = |c: &[f64]| c.iter().map(|x| (x - mean(c)).powi(2)).sum::<f64>();
    let mut summaries = vec![
        row(pick(rng, &["Mean", "Average", "mean:"]), &|c| format!("{:.2}", mean(c))),
        row(pick(rng, &["SD", "Std. Dev."]), &|c| {
            format!("{:.1}", (squares(c) / (c.len() - 1) as f64).sqrt())
        }),
        row(pick(rng, &["Total", "SUM"]), &|c| c.iter().sum::<f64>().to_string()),
        row("Max".into(), &|c| c.iter().copied().fold(f64::MIN, f64::max).to_string()),
    ];
    summaries.shuffle(rng);
    rows.extend(summaries.into_iter().take(rng.random_range(0..3)));
    let place = rng.random_range(0..=clean.values.len());
    let insert = |(name, mut row): (String, Vec<String>)| {
        row.insert(place, name);
        row
    };
    rows.into_iter().map(insert).collect()
}

fn variables_in_rows(clean: &Clean, rng: &mut ChaCha8Rng) -> Rows {
    let annotations = [
        ["Description", "\"5 prime"],
        ["Entrez_Gene_Id", "7157"],
        ["chr", "17"],
        ["family", "kinase"],
    ];
    let annotations: Vec<_> = annotations.into_iter().filter(|_| rng.random_bool(0.3)).collect();
    let mut header = vec![pick(rng, &["gene_id", "ID_REF", "Probe ID"])];
    header.extend(annotations.iter().map(|pair| pair[0].to_owned()));
    header.extend(clean.samples.iter().map(|name| format!("S{name}")));
    let prefix = pick(rng, &["", "g"]);
    let row = |(j, values): (usize, &Vec<f64>)| {
        let mut row = vec![format!("{prefix}{}", 700 + 13 * j)];
        row.extend(annotations.iter().map(|pair| pair[1].to_owned()));
        row.extend(values.iter().map(f64::to_string));
        row
    };
    [header].into_iter().chain(clean.values.iter().enumerate().map(row)).collect()
}

fn surround(table: Rows, rng: &mut ChaCha8Rng) -> String {
    let width = table[0].len();
    let above = [
        &["Results of the assay"][..],
        &["Operator", "JS"],
        &["Run", "7"],
        &["Date:", "2024-03-01"],
        &[""],
    ];
    let below = [
        &[""][..],
        &["* measured twice"],
        &["Source: our lab"],
        &["Values are means of three runs"],
    ];
    let mut some = |rows: &[&[&str]]| -> Rows {
        rows.iter().filter(|_| rng.random_bool(0.3)).map(|row| cells(row)).collect()
    };
    let rows = [some(&above), table, some(&below)].concat();
    let (delimiter, ending) = (pick(rng, &[",", ";", "\t"]), pick(rng, &["\n", "\r\n"]));
    let (is_padded, is_quoted) = (rng.random(), rng.random_bool(0.3));
    let line = |mut row: Vec<String>| {
        if is_quoted {
            row.iter_mut().for_each(|cell| *cell = format!("\"{}\"", cell.replace('"', "\"\"")));
        }
        if is_padded {
            row.resize(width, String::new());
        }
        row.join(&delimiter) + &ending
    };
    rows.into_iter().map(line).collect()
}

#[test]
fn a_dressed_table_is_read_as_the_clean_one_or_asked_about() {
    let mut questions = Vec::new();
    for seed in 0..CASES {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (clean, transpose) = (clean(rng), rng.random_bool(0.3));
        let rows =
            if transpose { variables_in_rows(&clean, rng) } else { samples_in_rows(&clean, rng) };
        let file = surround(rows, rng);
        match try_read(&file, &with(|o| o.transpose = transpose)) {
            Ok(table) => {
                assert_eq!(numbers(&table), clean.values.concat(), "{file}{:?}", table.notes);
                let names = table.row_names.unwrap_or_default();
                let names: Vec<&str> =
                    names.iter().map(|name| name.trim_start_matches('S')).collect();
                assert_eq!(names, clean.samples, "{file}{:?}", table.notes);
            }
            Err(error) => {
                assert!(error.to_string().contains(" --"), "{file}{error}");
                questions.push(format!("{file}{error}"));
            }
        }
    }
    assert!(
        20 * questions.len() < CASES as usize,
        "{}:\n{}",
        questions.len(),
        questions[..4].join("\n\n")
    );
}
