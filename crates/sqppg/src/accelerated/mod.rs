//! The accelerated method. `docs/method.md` has its pseudocode, formulas and sources.
//!
//! | Module | Its part |
//! | --- | --- |
//! | `stages` | What comes before the SQP steps: a coarse start, and `splitting` for an orthonormal X |
//! | `outer_loop` | One iteration: which step to take, and what follows it |
//! | `composite_step` | Far from the constraints: a Byrd–Omojokun step, judged by `penalty_function` |
//! | `envelope_search` | Near them: a search along the face, judged by `envelope` |
//! | `face_step` | The direction of that search: quasi-Newton or Newton-CG |
//! | `projected_search` | Stops a trial point at kinks, bounds and inequalities |
//! | `stabilisation` | Lets the search's constraints yield, for an orthonormal X |
//! | `watchdog` | Falls back on composite steps when the search makes no progress |
//! | `ceiling` | Keeps both kinds of step from running away from the constraints |
//! | `iterates`, `normal_step`, `step_size`, `secant` | The points, their distance from the constraints, t, and the last step's curvature |

mod ceiling;
mod composite_step;
mod envelope;
mod envelope_search;
mod face_step;
mod iterates;
mod normal_step;
mod outer_loop;
mod penalty_function;
mod projected_search;
mod secant;
mod splitting;
mod stabilisation;
mod stages;
mod step_size;
mod watchdog;

pub(crate) use stages::Builder;
