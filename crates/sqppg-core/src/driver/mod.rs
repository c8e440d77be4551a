//! The loop around every method: limits, observers, units, and the verdict on the returned point.
//!
//! A run is a series of *rounds*. In each, a method iterates in fixed units. A new one begins when
//! the units change, from a point below a saddle, or when another method takes over.
//!
//! | Module | Its part |
//! | --- | --- |
//! | `entry` | Starts a run, hands it over if its method fails, and builds the method for each round |
//! | `plan` | The methods of a run, their budgets, and which of two failures to report |
//! | `round` | The iterations of one round |
//! | `run` | What lasts across rounds: the test of a point, the scales, and a point to fall back on |
//! | `units` | A method's state in the user's units |
//! | `schedule`, `reviews` | When a test is worth an evaluation, and the scales a few |
//! | `noise_floor` | When finite differences or single precision allow no more progress |
//! | `report` | The summary and its message |

mod entry;
mod noise_floor;
mod plan;
mod report;
mod reviews;
mod round;
mod run;
mod schedule;
mod units;

pub use entry::{drive, solve};
pub use plan::{Budget, Method, Plan, Scaling, Stage};
