//! Refusing an output that would replace an input, or another output.

use std::path::{Path, PathBuf};

use crate::Result;

pub fn refuse(inputs: &[&Path], outputs: &[PathBuf]) -> Result<()> {
    let inputs: Vec<PathBuf> = inputs.iter().flat_map(|input| files_of(input)).collect();
    for (index, output) in outputs.iter().enumerate() {
        if let Some(input) = inputs.iter().find(|input| is_same_file(input, output)) {
            let (output, input) = (output.display(), input.display());
            return Err(format!(
                "writing {output} would replace the input {input}; write elsewhere"
            )
            .into());
        }
        if outputs[..index].iter().any(|other| resolved(other) == resolved(output)) {
            return Err(format!(
                "{} would be written twice; write one elsewhere",
                output.display()
            )
            .into());
        }
    }
    Ok(())
}

/// The file itself, or those that are read from a folder of 10x Genomics.
fn files_of(input: &Path) -> Vec<PathBuf> {
    let Ok(entries) = input.read_dir() else { return vec![input.to_owned()] };
    let is_data = |path: &PathBuf| {
        let name = path.to_string_lossy();
        [".mtx", ".tsv"].iter().any(|ending| name.trim_end_matches(".gz").ends_with(ending))
    };
    entries.flatten().map(|entry| entry.path()).filter(is_data).collect()
}

/// Only plain files are opened, since opening a pipe may block.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    first.is_file() && second.is_file() && same_file::is_same_file(first, second).unwrap_or(false)
}

fn resolved(path: &Path) -> PathBuf {
    let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    in_folder().or_else(|| std::path::absolute(path).ok()).unwrap_or_else(|| path.to_owned())
}
