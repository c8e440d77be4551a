//! A variable that two views share, and that looks like the samples' number.

use std::collections::BTreeSet;

use crate::Data;
use crate::data::Values;

/// With fewer samples, two variables may hold the same whole numbers by chance.
const FEWEST_SAMPLES: usize = 10;
/// A view with more columns of distinct whole numbers than this holds ranks or counts.
const MOST_KEYS: usize = 2;

/// The view and column of two variables that hold the same distinct whole numbers, in any order.
///
/// They are almost surely the samples' identifiers, and a fit would find their correlation of one.
pub fn find_shared_key(views: &[Data<'_>]) -> Option<[(usize, usize); 2]> {
    let mut earlier: Vec<((usize, usize), BTreeSet<i64>)> = Vec::new();
    for (view, data) in views.iter().enumerate() {
        let keys: Vec<_> = (0..data.variables())
            .filter_map(|column| Some(((view, column), distinct_whole_numbers(data, column)?)))
            .take(MOST_KEYS + 1)
            .collect();
        if keys.len() > MOST_KEYS {
            continue;
        }
        for (place, numbers) in &keys {
            if let Some((first, _)) = earlier.iter().find(|(_, others)| others == numbers) {
                return Some([*first, *place]);
            }
        }
        earlier.extend(keys);
    }
    None
}

fn distinct_whole_numbers(data: &Data<'_>, column: usize) -> Option<BTreeSet<i64>> {
    let Values::Dense(dense) = &data.values else { return None };
    let mut numbers = BTreeSet::new();
    let is_new =
        |row| dense[(row, column)].fract() == 0.0 && numbers.insert(dense[(row, column)] as i64);
    (data.samples() >= FEWEST_SAMPLES && (0..data.samples()).all(is_new)).then_some(numbers)
}
