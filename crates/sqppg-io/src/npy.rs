//! NumPy's `.npy`: npyz parses the header, and the numbers are streamed into place as `f64`.

use std::io::Read;

use npyz::half::f16;
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use crate::error::{Error, Result, invalid};
use crate::memory::{dimensions, element_count, zeros};
use crate::missing::admit;
use crate::options::ReadOptions;
use crate::table::{Table, Values};

/// NumPy's own limit. The parser allocates whatever length a header claims.
const LONGEST_HEADER: u32 = 10_000;

/// The parser's time doubles with each level of brackets. A header of plain numbers has two.
const DEEPEST_NESTING: usize = 4;

pub(crate) struct Reader<R> {
    bytes: R,
    pub shape: Vec<usize>,
    pub fortran_order: bool,
    item_size: usize,
    big_endian: bool,
    /// From an item's bits, in the low end, to its value.
    convert: fn(u128) -> f64,
}

impl<R: Read> Reader<R> {
    /// Reads the header, and checks it against the `len` bytes that the whole file has.
    pub fn new(mut bytes: R, len: u64) -> Result<Self> {
        let damaged = |cause| invalid!("the .npy header is damaged: {cause}");
        let mut start = [0; 12];
        bytes.read_exact(&mut start).map_err(damaged)?;
        let [.., version, _, a, b, c, d] = start;
        let (prefix, header_len) =
            if version == 1 { (10, [a, b, 0, 0]) } else { (12, [a, b, c, d]) };
        let header_len = u32::from_le_bytes(header_len);
        if !(2..=LONGEST_HEADER).contains(&header_len) {
            return Err(invalid!("the .npy header claims a length of {header_len} bytes"));
        }
        let mut text = start.to_vec();
        text.resize(prefix as usize + header_len as usize, 0);
        bytes.read_exact(&mut text[start.len()..]).map_err(damaged)?;
        prepare_header(&mut text[prefix as usize..])?;
        let header = NpyHeader::from_reader(&text[..]).map_err(damaged)?;
        let dtype = header.dtype();
        let unsupported = || {
            let descr = dtype.descr();
            invalid!("the array's type is {descr}; save real numbers, as with .astype(float)")
        };
        let DType::Plain(item) = &dtype else { return Err(unsupported()) };
        let item_size = item.size_field() as usize;
        let convert = converter(item.type_char(), item_size).ok_or_else(unsupported)?;
        let size = |&size: &u64| usize::try_from(size).unwrap_or(usize::MAX);
        let shape: Vec<usize> = header.shape().iter().map(size).collect();
        let held = len.saturating_sub(prefix + u64::from(header_len)) / item_size as u64;
        if element_count(&shape) > held.into() {
            return Err(invalid!(
                "the header promises {} numbers but the file holds {held}; it is cut short or \
                 damaged",
                dimensions(&shape)
            ));
        }
        let fortran_order = header.order() == Order::Fortran;
        let big_endian = item.endianness() == Endianness::Big;
        Ok(Self { bytes, shape, fortran_order, item_size, big_endian, convert })
    }

    /// Gives each number and its index to `visit`, in the order of the file.
    pub fn each<E: From<Error>>(
        mut self,
        mut visit: impl FnMut(&[usize], f64) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut axes: Vec<usize> = (0..self.shape.len()).collect();
        if !self.fortran_order {
            axes.reverse();
        }
        let mut index = vec![0; axes.len()];
        let mut buffer = vec![0; 8192 * self.item_size];
        let mut left = element_count(&self.shape);
        while left > 0 {
            let count = left.min(8192);
            left -= count;
            let chunk = &mut buffer[..count as usize * self.item_size];
            let damaged = |cause| invalid!("the array is cut short or damaged: {cause}");
            self.bytes.read_exact(chunk).map_err(damaged)?;
            for item in chunk.chunks_exact_mut(self.item_size) {
                if self.big_endian {
                    item.reverse();
                }
                visit(&index, (self.convert)(bits(item)))?;
                for &axis in &axes {
                    index[axis] += 1;
                    if index[axis] < self.shape[axis] {
                        break;
                    }
                    index[axis] = 0;
                }
            }
        }
        // A zip entry's checksum is tested only by a read at its end.
        let more = self.bytes.read(&mut [0]).map_err(|e| invalid!("the array is damaged: {e}"))?;
        if more > 0 {
            return Err(invalid!("there is more data than the .npy header promises").into());
        }
        Ok(())
    }

    pub fn table(self, options: &ReadOptions) -> Result<Table> {
        let (mut rows, mut columns) = match self.shape[..] {
            [rows] => (rows, 1),
            [rows, columns] => (rows, columns),
            _ => return Err(invalid!("a table has 1 or 2 dimensions, not {}", self.shape.len())),
        };
        if rows == 0 || columns == 0 {
            return Err(invalid!("the array is empty: its shape is {rows} x {columns}"));
        }
        let mut values = zeros(&[rows, columns])?;
        let (row_step, column_step) = if options.transpose { (columns, 1) } else { (1, rows) };
        self.each(|index, value| {
            let (row, column) = (index[0], index.get(1).copied().unwrap_or(0));
            let place = || format!("row {}, column {}", row + 1, column + 1);
            values[row * row_step + column * column_step] = admit(value, options.missing, place)?;
            Ok::<(), Error>(())
        })?;
        if options.transpose {
            (rows, columns) = (columns, rows);
        }
        Ok(Table::unnamed(rows, columns, Values::Dense(values)))
    }
}

/// Blanks the L that Python 2 wrote after a size, and refuses what the parser could not finish.
fn prepare_header(text: &mut [u8]) -> Result<()> {
    let (mut depth, mut last, mut quote) = (0usize, b' ', None);
    for byte in text {
        match *byte {
            // An escape could hide a quote from this count, and no type of number has one.
            b'\\' => return Err(invalid!("the .npy header has an escape; save real numbers")),
            b'\'' | b'"' if quote.is_none() => quote = Some(*byte),
            _ if quote.is_some() => quote = quote.filter(|open| open != byte),
            b'L' if last.is_ascii_digit() => *byte = b' ',
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > DEEPEST_NESTING {
            return Err(invalid!("the .npy header is nested too deeply for an array of numbers"));
        }
        last = *byte;
    }
    Ok(())
}

#[inline]
fn bits(little_endian: &[u8]) -> u128 {
    match little_endian.try_into() {
        Ok(eight) => u64::from_le_bytes(eight).into(),
        Err(_) => little_endian.iter().rfold(0, |bits, &byte| bits << 8 | u128::from(byte)),
    }
}

fn converter(kind: TypeChar, size: usize) -> Option<fn(u128) -> f64> {
    Some(match (kind, size) {
        (TypeChar::Bool, 1) => |bits| f64::from(bits != 0),
        (TypeChar::Uint, 1 | 2 | 4 | 8) => |bits| bits as u64 as f64,
        (TypeChar::Int, 1) => |bits| f64::from(bits as i8),
        (TypeChar::Int, 2) => |bits| f64::from(bits as i16),
        (TypeChar::Int, 4) => |bits| f64::from(bits as i32),
        (TypeChar::Int, 8) => |bits| bits as i64 as f64,
        (TypeChar::Float, 2) => |bits| f16::from_bits(bits as u16).to_f64(),
        (TypeChar::Float, 4) => |bits| f32::from_bits(bits as u32).into(),
        (TypeChar::Float, 8) => |bits| f64::from_bits(bits as u64),
        // The file does not say which long double it holds. Like NumPy, take this machine's.
        (TypeChar::Float, 16) if cfg!(any(target_arch = "x86", target_arch = "x86_64")) => {
            |bits| long_double((bits >> 64) as u16, bits as u64)
        }
        (TypeChar::Float, 16) => {
            |bits| long_double((bits >> 112) as u16, (bits >> 49) as u64 | 1 << 63)
        }
        _ => return None,
    })
}

/// The value of a sign with a 15-bit exponent, and a significand whose top bit is worth 1.
fn long_double(sign_and_exponent: u16, significand: u64) -> f64 {
    let magnitude = match i32::from(sign_and_exponent & 0x7fff) - 16383 {
        16384 if significand << 1 != 0 => f64::NAN,
        // In two halves, since the whole power may be out of range when the product is not.
        power => {
            significand as f64 / 2f64.powi(63) * 2f64.powi(power / 2) * 2f64.powi(power - power / 2)
        }
    };
    if sign_and_exponent >> 15 == 1 { -magnitude } else { magnitude }
}
