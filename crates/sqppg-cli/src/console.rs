//! Printing that survives a closed pipe, which `println!` does not.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use crate::Result;

thread_local! {
    /// The notes of the command that runs on this thread, for its report.
    static NOTES: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// A line on standard error.
pub fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{}", printable(&line.to_string()));
}

pub fn note(note: impl Display) {
    say(format_args!("note: {note}"));
    NOTES.with_borrow_mut(|notes| notes.push(printable(&note.to_string())));
}

/// The notes since the last call.
pub fn take_notes() -> Vec<String> {
    NOTES.take()
}

/// Writes to standard output. A reader that has seen enough is no error.
pub fn print(content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match content(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {error}").into())
        }
        _ => Ok(()),
    }
}

/// A user's text without the characters that a terminal would obey or XML would refuse.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

/// [`printable`], and cut to `width` characters.
pub fn shortened(text: &str, width: usize) -> String {
    let text = printable(text);
    if text.chars().count() <= width {
        text
    } else {
        text.chars().take(width - 1).chain(['…']).collect()
    }
}
