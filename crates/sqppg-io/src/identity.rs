//! Telling a column that names things from one that measures them.

use std::collections::HashSet;

/// Words that make an identifier of whatever they end, as in `Sample ID`.
const ID_WORDS: [&str; 9] =
    ["id", "ids", "uid", "uuid", "identifier", "barcode", "barcodes", "accession", "eid"];
/// What studies sample. Alone these name it, and may repeat where it was measured twice.
const SUBJECTS: [&str; 10] = [
    "sample",
    "subject",
    "patient",
    "participant",
    "specimen",
    "donor",
    "respondent",
    "name",
    "subj",
    "person",
];
/// These may also be counted or measured, so alone they name things only if their values do not repeat.
const THINGS: [&str; 20] = [
    "case",
    "animal",
    "mouse",
    "individual",
    "plot",
    "site",
    "station",
    "record",
    "cell",
    "run",
    "library",
    "student",
    "user",
    "customer",
    "item",
    "tube",
    "serial",
    "study",
    "lab",
    "code",
];
/// What makes an identifier of a subject or a thing, as in `patient_no`.
const SUFFIXES: [&str; 9] = ["id", "no", "nr", "num", "number", "code", "name", "key", "#"];
/// Whole names that are an identifier's in some field.
const OTHER_IDS: [&str; 9] =
    ["iid", "pid", "ptid", "mrn", "seqn", "usubjid", "subjid", "rid", "nr"];
/// Under these, whole numbers are an index if they rise or leave no gaps.
const INDEXES: [&str; 10] =
    ["index", "idx", "#", "no", "row", "obs", "observation", "number", "key", "rownames"];
/// What heads the names of variables in rows.
const FEATURES: [&str; 15] = [
    "gene",
    "genes",
    "geneid",
    "entrez",
    "entrezid",
    "entrezgene",
    "probe",
    "probeset",
    "feature",
    "symbol",
    "transcript",
    "protein",
    "otu",
    "metabolite",
    "variable",
];
/// With fewer values than this, being distinct or in order is no evidence.
const FEWEST_VALUES: usize = 3;

/// The name's words in lower case. `sampleID2` has "sample", "id" and "2".
pub(crate) fn words(name: &str) -> Vec<String> {
    let (mut words, mut last) = (Vec::<String>::new(), ' ');
    for letter in name.chars() {
        let continues = (letter.is_alphabetic() && last.is_alphabetic())
            && !(letter.is_uppercase() && last.is_lowercase())
            || (letter.is_numeric() && last.is_numeric());
        match words.last_mut() {
            Some(word) if continues => word.extend(letter.to_lowercase()),
            _ if letter.is_alphanumeric() || letter == '#' => {
                words.push(letter.to_lowercase().collect());
            }
            _ => {}
        }
        last = letter;
    }
    words
}

/// How far a column's name alone shows that it holds identifiers.
#[derive(Clone, Copy, PartialEq)]
enum Evidence {
    Certain,
    UnlessFractions,
    IfDistinct,
    IfInOrder,
}

fn evidence(name: &str) -> Option<Evidence> {
    let words = words(name);
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let is_noun = |word: &str| SUBJECTS.contains(&word) || THINGS.contains(&word);
    let joined = words.concat();
    if SUFFIXES.iter().any(|suffix| joined.strip_suffix(suffix).is_some_and(is_noun)) {
        // A cell number or a case number may also be a count.
        let may_count = joined.starts_with(['c', 'i']) && joined.contains("num");
        return Some(if may_count { Evidence::IfInOrder } else { Evidence::Certain });
    }
    match words[..] {
        [.., last] if ID_WORDS.contains(&last) => Some(Evidence::UnlessFractions),
        ["id", second, ..] if !second.starts_with(char::is_numeric) => {
            Some(Evidence::UnlessFractions)
        }
        [word] if SUBJECTS.contains(&word) || word == "idno" => Some(Evidence::UnlessFractions),
        [word] if THINGS.contains(&word) || OTHER_IDS.contains(&word) => Some(Evidence::IfDistinct),
        [word] if INDEXES.contains(&word) => Some(Evidence::IfInOrder),
        ["unnamed", "0", ..] => Some(Evidence::IfInOrder),
        _ => None,
    }
}

/// Whether a column of this name and with these values identifies samples, and so is not a variable.
///
/// With no values it says whether the name allows that, which spares a caller from collecting them.
pub fn is_identifier(name: &str, values: &[impl AsRef<str>]) -> bool {
    let Some(evidence) = evidence(name) else { return false };
    let cells = || values.iter().map(AsRef::as_ref);
    let is_fraction = |cell: &str| {
        cell.replace(',', ".").parse::<f64>().is_ok_and(|x| x.is_finite() && x.fract() != 0.0)
    };
    match evidence {
        _ if values.is_empty() => true,
        Evidence::Certain => true,
        _ if cells().any(is_fraction) => false,
        Evidence::UnlessFractions => true,
        _ if values.len() < FEWEST_VALUES || !are_distinct(cells()) => false,
        Evidence::IfDistinct => true,
        Evidence::IfInOrder => whole_numbers(cells()).is_some_and(|numbers| {
            numbers.is_sorted() && numbers.len() > 4 || leave_no_gaps(&numbers)
        }),
    }
}

/// Whether this heads a column of names, of samples or of variables.
pub(crate) fn heads_names(name: &str) -> bool {
    names_features(name) || evidence(name).is_some()
}

pub(crate) fn names_features(name: &str) -> bool {
    let words = words(name);
    words == ["id", "ref"]
        || words.first().is_some_and(|first| FEATURES.contains(&first.as_str()))
            && !words.iter().any(|word| word.starts_with(char::is_numeric))
}

pub(crate) fn are_distinct<'a>(mut texts: impl Iterator<Item = &'a str>) -> bool {
    let mut seen = HashSet::new();
    texts.all(|text| !text.is_empty() && seen.insert(text))
}

/// `1001.0`, as pandas may write an identifier, without its fraction.
pub(crate) fn without_zero_fraction(text: &str) -> &str {
    let digits = text.strip_suffix(".0").or_else(|| text.strip_suffix(",0"));
    digits.filter(|digits| digits.parse::<i64>().is_ok()).unwrap_or(text)
}

pub(crate) fn whole_numbers<'a>(texts: impl Iterator<Item = &'a str>) -> Option<Vec<i64>> {
    texts.map(|text| without_zero_fraction(text).parse().ok()).collect()
}

/// Whether these distinct numbers are consecutive in some order.
pub(crate) fn leave_no_gaps(numbers: &[i64]) -> bool {
    let range = numbers.iter().min().zip(numbers.iter().max());
    range.is_some_and(|(least, most)| most.abs_diff(*least) == numbers.len() as u64 - 1)
}
