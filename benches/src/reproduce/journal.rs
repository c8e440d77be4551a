//! `runs.jsonl`: a line for each finished run, written as it finishes.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::methods::{Outcome, Plan};

const VERSION: u64 = 1;

#[derive(Clone, Serialize, Deserialize)]
pub struct Run {
    version: u64,
    plan: Plan,
    time_limit: f64,
    pub status: String,
    pub seconds: f64,
    pub iterations: usize,
    pub evaluations: usize,
    pub objective: f64,
    pub zeros: f64,
    pub stationarity: f64,
    pub infeasibility: f64,
    /// (seconds, residual), for the first start only.
    pub history: Vec<(f64, f64)>,
}

impl Run {
    pub fn new(
        plan: Plan,
        time_limit: f64,
        Outcome { summary, residuals }: &Outcome,
        history: Vec<(f64, f64)>,
    ) -> Self {
        Self {
            version: VERSION,
            plan,
            time_limit,
            status: summary.status.name().into(),
            seconds: summary.seconds,
            iterations: summary.iterations,
            evaluations: summary.evaluations,
            objective: summary.objective,
            zeros: summary.zeros(),
            stationarity: residuals.0,
            infeasibility: residuals.1,
            history,
        }
    }
}

pub struct Journal {
    file: File,
    runs: Vec<Run>,
}

impl Journal {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join("runs.jsonl");
        let place = |error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
        let opened = std::fs::create_dir_all(folder)
            .and_then(|()| File::options().read(true).append(true).create(true).open(&path));
        let (mut file, mut text) = (opened.map_err(|error| place(&error))?, String::new());
        file.try_lock().map_err(|_| place(&"another reproduction is writing to it"))?;
        file.read_to_string(&mut text).map_err(|error| place(&error))?;
        // An interruption can leave half a line, which belongs to no finished run.
        let whole = &text[..text.rfind('\n').map_or(0, |end| end + 1)];
        let runs = (1..).zip(whole.lines()).map(|(number, line)| {
            parse(line).map_err(|error| place(&format!("line {number}: {error}")))
        });
        let runs = runs.collect::<std::result::Result<_, _>>()?;
        file.set_len(whole.len() as u64)?;
        Ok(Self { file, runs })
    }

    /// A run that was cut short is made again if there is now more time for it.
    pub fn find(&self, plan: Plan, time_limit: f64) -> Option<&Run> {
        self.runs.iter().rev().find(|run| {
            run.plan == plan && (run.status != "time-limit" || run.time_limit >= time_limit)
        })
    }

    pub fn add(&mut self, run: Run) -> Result<Run> {
        self.file.write_all(format!("{}\n", serde_json::to_string(&run)?).as_bytes())?;
        self.file.sync_data()?;
        self.runs.push(run.clone());
        Ok(run)
    }
}

fn parse(line: &str) -> Result<Run> {
    let value: serde_json::Value = serde_json::from_str(line)?;
    match value["version"].as_u64() {
        Some(VERSION) => Ok(serde_json::from_value(value)?),
        _ => Err(format!(
            "its format is version {}, and this program reads version {VERSION}",
            value["version"]
        )
        .into()),
    }
}

#[cfg(test)]
mod released {
    use clap::Parser;
    use serde_json::Value;

    use super::*;

    /// Whether `today` has every key of `stored`, with the same value.
    fn keeps(today: &Value, stored: &Value) -> bool {
        match stored.as_object() {
            Some(keys) => keys.iter().all(|(key, value)| keeps(&today[key], value)),
            None => today == stored,
        }
    }

    fn reproduce(flags: &str, out: &Path) {
        let line = ["xtask", "reproduce", "--out", out.to_str().unwrap()];
        match crate::Command::parse_from(line.into_iter().chain(flags.split(' '))) {
            crate::Command::Reproduce(arguments) => crate::reproduce::reproduce(&arguments),
            _ => unreachable!(),
        }
        .unwrap();
    }

    #[test]
    fn journals_open_whole_and_their_runs_are_not_made_again() {
        let read = |folder: &Path, name| std::fs::read_to_string(folder.join(name)).unwrap();
        let records = Path::new(env!("CARGO_MANIFEST_DIR")).join("../released/records");
        let records = std::fs::read_dir(records).unwrap().map(|entry| entry.unwrap().path());
        let records: Vec<_> = records.filter(|path| path.is_dir()).collect();
        assert!(!records.is_empty());
        for record in records {
            let (stored, copy) = (read(&record, "runs.jsonl"), tempfile::tempdir().unwrap());
            let out = copy.path();
            std::fs::write(out.join("runs.jsonl"), &stored).unwrap();

            let runs = Journal::open(out).unwrap().runs;
            assert_eq!(runs.len(), stored.lines().count());
            for (run, line) in runs.iter().zip(stored.lines()) {
                let mut fields: Value = serde_json::from_str(line).unwrap();
                // A later format may read this one into its own.
                fields.as_object_mut().unwrap().remove("version");
                assert!(keeps(&serde_json::to_value(run).unwrap(), &fields), "{line}");
            }

            read(&record, "reproductions.txt").lines().for_each(|flags| reproduce(flags, out));
            assert!(read(out, "runs.jsonl") == stored, "a stored run was made again");

            // The first of these two starts is stored.
            reproduce("--family cm --max-n 128 --method accelerated --starts 2", out);
            assert!(read(out, "runs.jsonl").starts_with(&stored));
            assert_eq!(Journal::open(out).unwrap().runs.len(), runs.len() + 1);
        }
    }
}
