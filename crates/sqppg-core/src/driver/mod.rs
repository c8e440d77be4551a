//! The loop around every method: limits, observers, units, and the verdict on the returned point.
//!
//! A run is a series of *rounds*. In each, a method iterates in fixed units. A new one begins when
//! the units change, or from a point below a saddle.
//!
//! | Module | Its part |
//! | --- | --- |
//! | `entry` | Starts a run, and builds the method for each round |
//! | `round` | The iterations of one round |
//! | `run` | What lasts across rounds: the test of a point, the scales, and a point to fall back on |
//! | `units` | A method's state in the user's units |
//! | `schedule`, `reviews` | When a test is worth an evaluation, and the scales a few |
//! | `noise_floor` | When finite differences or single precision allow no more progress |
//! | `report` | The summary and its message |

mod entry;
mod noise_floor;
mod report;
mod reviews;
mod round;
mod run;
mod schedule;
mod units;

pub use entry::{Method, drive, solve};
pub use run::Scaling;
