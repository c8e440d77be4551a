//! Scales under which all variables look alike, from rounds of surveying and balancing.

use super::balance::Balance;
use super::scales::{Scales, Sizes, spread};
use super::survey::Survey;
use crate::gradient;
use crate::halt::Halt;
use crate::instance::Instance;
use crate::point::Point;
use crate::probes::irregular_entries;

/// Scales change only if they are off by this factor, and so curvatures by a thousand. A change
/// costs all that the method has learned, and a quasi-Newton method soon learns a smaller factor.
pub(crate) const WORTH_RESCALING: f64 = 32.0;
/// At the start they must be off by this, since curvature there may say little about the solution.
pub(crate) const WORTH_AT_START: f64 = 256.0;
/// Once they do change, rounds follow until one changes them by less than this, which is about the
/// scatter of the probes. It is also enough for a change where the method has nothing to lose.
pub(crate) const SETTLED: f64 = 8.0;
/// Each round at least halves the number of digits by which they are off.
const MAX_ROUNDS: usize = 6;
/// Probes in a round. With fewer, the terms of some row would too often cancel in all of them.
const PROBES: usize = 3;
/// A scale may grow to this many times what would balance its column of the Jacobian. More would
/// let one variable take over its rows, and make them look parallel.
const OVER_COLUMN: f64 = 30.0;
/// Later rounds allow only this much, since a column that has taken over its rows cannot show by how much.
const OVER_COLUMN_AGAIN: f64 = 2.0;
/// A start calls for scales if its entries differ by this factor for each variable. Among n random
/// numbers the least is about 1/n of the largest anyway.
const UNEVEN_START: f64 = 1e3;

/// Whether the start, the slopes there or the bounds suggest that the variables' units differ.
pub(crate) fn start_is_uneven(instance: &Instance<'_>, first: &Point<'_>) -> bool {
    let mut widest = spread(first.x.iter().copied()).max(spread(first.gradient.iter().copied()));
    if let Some((lower, upper)) = instance.h().bounds() {
        widest = widest.max(spread(lower.iter().zip(upper).map(|(lower, upper)| upper - lower)));
    }
    widest > UNEVEN_START * first.x.len() as f64
}

/// Better scales for `point`, or `None` if the `present` ones are within the factor `enough` of them.
pub(crate) fn estimate(
    instance: &Instance<'_>,
    point: &Point<'_>,
    multipliers: &[f64],
    (present, reach): (&Scales, f64),
    enough: f64,
) -> Result<Option<Scales>, Halt> {
    if point.x.len() == 1 {
        return Ok(None);
    }
    let noise = gradient::noise(instance, point, multipliers);
    let mut slopes = gradient::terms(point, multipliers);
    for (slope, &noise) in slopes.iter_mut().zip(&noise) {
        *slope = if *slope > noise { *slope } else { 0.0 };
    }

    let mut entries = irregular_entries();
    let mut scales = present.clone();
    for round in 0..MAX_ROUNDS {
        let (enough, over_column) =
            if round == 0 { (enough, OVER_COLUMN) } else { (SETTLED, OVER_COLUMN_AGAIN) };
        let sizes = Sizes::at(&point.x, &scales, reach);
        let mut survey = Survey::new(instance, point, multipliers, &noise, &sizes);
        let mut better = None;
        for _ in 0..PROBES {
            if !survey.probe(&mut entries)? {
                break;
            }
            let balance = Balance::new(instance, point, &slopes, &sizes, &survey.seen, over_column);
            better = Some(balance.scales()).filter(|new| scales.distance_to(new) >= enough);
            if better.is_none() {
                break;
            }
        }
        let Some(better) = better else { break };
        scales = better;
    }
    Ok(Some(scales).filter(|new| present.distance_to(new) >= enough))
}
