//! Finding a text file's encoding, and decoding it.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    Encoding, ISO_8859_2, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1252, WINDOWS_1254,
    WINDOWS_1257,
};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::lines::Lines;
use crate::error::{Result, invalid, quoted};
use crate::source::Source;

/// The detector is slow, and learns nothing from more than this.
const DETECTOR_BYTES: usize = 1 << 20;

/// A source whose encoding is known.
pub(crate) struct Text<'a> {
    source: &'a Source,
    encoding: &'static Encoding,
}

impl<'a> Text<'a> {
    pub fn new(source: &'a Source, label: Option<&str>, notes: &mut Vec<String>) -> Result<Self> {
        Ok(Self { source, encoding: choose(source, label, notes)? })
    }

    pub fn lines(&self) -> Result<Lines> {
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(Some(self.encoding).filter(|&encoding| encoding != UTF_8))
            .utf8_passthru(true)
            .strip_bom(true)
            .build(self.source.stream()?);
        Ok(Lines::new(Box::new(decoded), self.encoding))
    }
}

fn choose(
    source: &Source,
    label: Option<&str>,
    notes: &mut Vec<String>,
) -> Result<&'static Encoding> {
    let given = label.map(named).transpose()?;
    let head = source.head(4096)?;
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err(invalid!("the file is UTF-32; save it as UTF-8"));
    }
    if let Some(encoding) = Encoding::for_bom(&head).map(|(marked, _)| marked).or(given) {
        return Ok(encoding);
    }
    // In UTF-16 every digit and separator has a zero byte, always on the same side.
    let zeros = |side| head.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    for (encoding, high, low) in [(UTF_16LE, zeros(1), zeros(0)), (UTF_16BE, zeros(0), zeros(1))] {
        if high > head.len() / 8 && high > 8 * low {
            return Ok(encoding);
        }
    }
    utf8_or_code_page(source, notes)
}

fn named(label: &str) -> Result<&'static Encoding> {
    // Names that Python and Windows use and the web's standard lacks.
    let standard = match label.to_ascii_lowercase().replace('_', "-").as_str() {
        "utf-8-sig" => "utf-8",
        "utf16" | "utf-16-le" => "utf-16le",
        "utf-16-be" => "utf-16be",
        "latin-1" => "latin1",
        "mac-roman" | "macroman" => "macintosh",
        "cp874" => "windows-874",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        _ => label,
    };
    Encoding::for_label_no_replacement(standard.as_bytes()).ok_or_else(|| {
        let label = quoted(label);
        invalid!("--encoding {label} is unknown; try utf-8, utf-16le, windows-1252 or shift_jis")
    })
}

fn utf8_or_code_page(source: &Source, notes: &mut Vec<String>) -> Result<&'static Encoding> {
    let mut lines = Lines::new(source.stream()?, UTF_8);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let (mut valid, mut stray, mut fed, mut first_stray) = (0, 0, 0, None);
    let mut has_foreign_word = false;
    while let Some((number, line)) = lines.next_bytes()? {
        if line.is_ascii() {
            continue;
        }
        has_foreign_word = has_foreign_word || has_word_of_other_script(line);
        for chunk in line.utf8_chunks() {
            valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
            if !chunk.invalid().is_empty() {
                stray += 1;
                first_stray.get_or_insert(number);
            }
        }
        if first_stray.is_some() && fed < DETECTOR_BYTES {
            detector.feed(line, false);
            detector.feed(b"\n", false);
            fed += line.len();
        }
    }
    let Some(line) = first_stray else { return Ok(UTF_8) };
    // A code page yields valid UTF-8 only by chance, so this much of it means a mixture.
    if valid >= stray {
        return Err(invalid!(
            "line {line} is not valid UTF-8, though other text in the file is; correct the line, \
             or name the file's encoding with --encoding"
        ));
    }
    let mut guess = detector.guess(None, Utf8Detection::Deny);
    // With so little to go by, the detector takes the µ of "µg" for half of a Chinese character.
    if !has_foreign_word && ![WINDOWS_1250, WINDOWS_1254, WINDOWS_1257, ISO_8859_2].contains(&guess)
    {
        guess = WINDOWS_1252;
    }
    notes.push(format!(
        "Line {line} is not UTF-8, so the file was read as {}; if names look wrong, pass --encoding.",
        guess.name()
    ));
    Ok(guess)
}

/// Whether two bytes beyond ASCII stand together, as they do in a word of another script.
/// Pairs of the signs in units, such as ° µ ² ³ ± and the no-break space, do not count.
fn has_word_of_other_script(line: &[u8]) -> bool {
    let is_letter = |byte: u8| !byte.is_ascii() && !b"\xa0\xb0\xb1\xb2\xb3\xb5\xb7".contains(&byte);
    // Shift JIS begins its kana with these, and no Western text has them between letters.
    let is_kana = |byte: u8| (0x82..=0x83).contains(&byte);
    line.windows(2).any(|pair| {
        is_kana(pair[0])
            || !pair[0].is_ascii()
                && !pair[1].is_ascii()
                && (is_letter(pair[0]) || is_letter(pair[1]))
    })
}
