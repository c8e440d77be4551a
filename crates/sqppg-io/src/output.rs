//! A directory of results that appears whole or not at all.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::error::{Error, Result, invalid, quoted};
use crate::write::{STAGING_PREFIX, fill, replaceable};

/// Files gathered in a hidden directory until [`commit`](Self::commit) moves them into place.
///
/// Dropping it uncommitted leaves nothing behind. A process that is killed drops nothing, so call
/// [`check`](Self::check) before a long run and [`stage`](Self::stage) only after it.
#[derive(Debug)]
pub struct OutputDir {
    path: PathBuf,
    /// Holds `new`, the staged files, and `old`, those that a commit in progress has displaced.
    staging: TempDir,
    names: BTreeSet<String>,
}

impl OutputDir {
    /// Checks that results could be written to `path`, and leaves nothing behind.
    ///
    /// # Errors
    /// As [`stage`](Self::stage).
    pub fn check(path: impl AsRef<Path>) -> Result<()> {
        Self::stage(path).map(drop)
    }

    /// Starts gathering files for `path`. Neither it nor its parents need exist.
    ///
    /// # Errors
    /// If `path` or a parent is not a directory, or the nearest one that exists is not writable.
    pub fn stage(path: impl AsRef<Path>) -> Result<Self> {
        let stage = || {
            let path = std::path::absolute(&path)?;
            // Renaming is atomic only within a file system, so stage as near as possible.
            let exists = |folder: &&Path| folder.symlink_metadata().is_ok();
            let nearest = path.ancestors().find(exists).unwrap_or(&path);
            if !nearest.is_dir() {
                return Err(io::Error::other(format!("{} is not a directory", nearest.display())));
            }
            let staging = tempfile::Builder::new().prefix(STAGING_PREFIX).tempdir_in(nearest)?;
            fs::create_dir(staging.path().join("new"))?;
            fs::create_dir(staging.path().join("old"))?;
            Ok(Self { path, staging, names: BTreeSet::new() })
        };
        stage().map_err(|cause| Error::unwritable(path.as_ref(), cause))
    }

    /// Stages the file `name` with what `content` writes.
    ///
    /// # Errors
    /// If `name` is not a plain file name or is staged already, or if `content` or the file system
    /// fails. Nothing of this file is then staged.
    pub fn write(
        &mut self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        if Path::new(name).file_name() != Some(name.as_ref()) {
            return Err(invalid!("{} is not a plain file name", quoted(name)).in_file(&self.path));
        }
        let staged = self.staging.path().join("new").join(name);
        let unwritable = |cause| Error::unwritable(&self.path.join(name), cause);
        let file = File::create_new(&staged).map_err(unwritable)?;
        let written = fill(&file, content).and_then(|()| file.sync_all());
        drop(file);
        if let Err(cause) = written {
            fs::remove_file(&staged).map_err(unwritable)?;
            return Err(unwritable(cause));
        }
        self.names.insert(name.to_owned());
        Ok(())
    }

    /// Moves the staged files into place.
    ///
    /// A new directory appears in one step. In an existing one, files of the same names are
    /// replaced and all others are left alone.
    ///
    /// # Errors
    /// If a file cannot be put in place. Those before it are then taken back.
    pub fn commit(self) -> Result<()> {
        let absent: Vec<&Path> =
            self.path.ancestors().skip(1).take_while(|p| !p.exists()).collect();
        let parents = absent.first().map_or(Ok(()), fs::create_dir_all);
        if parents.is_ok() && self.path.is_dir() {
            return self.merge();
        }
        let moved = parents.and_then(|()| fs::rename(self.staging.path().join("new"), &self.path));
        moved.map_err(|cause| {
            absent.iter().for_each(|parent| _ = fs::remove_dir(parent));
            Error::unwritable(&self.path, cause)
        })
    }

    fn merge(self) -> Result<()> {
        let mut moves = Vec::new();
        for name in &self.names {
            let target = self.path.join(name);
            let Err(cause) = self.replace(name, &target, &mut moves) else { continue };
            let error = Error::unwritable(&target, cause);
            let stuck =
                moves.iter().rev().filter(|(from, to)| fs::rename(to, from).is_err()).count();
            if stuck == 0 {
                return Err(error);
            }
            let kept = self.staging.keep().join("old");
            return Err(error.within(&format!("earlier results are kept in {}", kept.display())));
        }
        Ok(())
    }

    /// Puts one file in place, and records each rename so that it can be undone.
    fn replace(
        &self,
        name: &str,
        target: &Path,
        moves: &mut Vec<(PathBuf, PathBuf)>,
    ) -> io::Result<()> {
        let [new, old] = ["new", "old"].map(|part| self.staging.path().join(part).join(name));
        let mut rename = |from: &Path, to: &Path| {
            fs::rename(from, to).map(|()| moves.push((from.to_owned(), to.to_owned())))
        };
        if let Some(metadata) = replaceable(target)? {
            fs::set_permissions(&new, metadata.permissions())?;
        }
        if target.symlink_metadata().is_ok() {
            rename(target, &old)?;
        }
        rename(&new, target)
    }
}
