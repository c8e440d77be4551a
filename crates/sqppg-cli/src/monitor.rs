//! What a run shows of itself: logs, progress and the trace.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use sqppg_models::{Progress, Tally};
use tracing::Level;

/// Seconds of silence before a line of progress.
const QUIET: f64 = 2.0;

pub fn log_to_stderr(verbosity: u8) {
    let level = match verbosity {
        0 => return,
        1 => Level::DEBUG,
        _ => Level::TRACE,
    };
    let logger = tracing_subscriber::fmt().with_max_level(level).with_target(false).without_time();
    // An earlier run in this process may have set a logger already.
    let _ = logger.log_internal_errors(false).with_writer(io::stderr).try_init();
}

/// Sees every iteration of a fit.
pub struct Monitor {
    began: Instant,
    tracing: bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    last_line: f64,
    /// The rows of the trace for each start, then for each fold, so that threads do not mix them.
    rows: std::collections::BTreeMap<(Option<usize>, usize), String>,
}

impl Monitor {
    pub fn new(tracing: bool) -> Self {
        Self { began: Instant::now(), tracing, state: Mutex::default() }
    }

    pub fn see(&self, progress: &Progress<'_>) {
        let Progress { start, fold, weight, record, .. } = *progress;
        let sqppg::Record { iteration, objective, infeasibility, residual, .. } = *record;
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if self.tracing {
            let sqppg::Record { evaluations, seconds, step_size, penalty, phase, .. } = *record;
            let _ = writeln!(
                state.rows.entry((fold, start)).or_default(),
                "{iteration},{evaluations},{seconds:?},{objective:?},{infeasibility:?},{residual:?},{step_size:?},{penalty:?},{phase},{weight:?},{start},{}",
                fold.map_or(String::new(), |fold| fold.to_string())
            );
        }
        if let Some(now) = self.time_for_line(&mut state) {
            let part =
                fold.map_or(format!("start {}", start + 1), |fold| format!("fold {}", fold + 1));
            crate::console::say(format_args!(
                "{now:.0} s: {part}, weight {weight}, iteration {iteration}, objective {objective:.6e}, residual {residual:.1e}, infeasibility {infeasibility:.1e}"
            ));
        }
    }

    pub fn count(&self, tally: Tally) {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(now) = self.time_for_line(&mut state) {
            crate::console::say(format_args!("{now:.0} s: {tally}"));
        }
    }

    /// The seconds so far, if a line of progress is due.
    fn time_for_line(&self, state: &mut State) -> Option<f64> {
        let now = self.began.elapsed().as_secs_f64();
        if now < state.last_line + QUIET {
            return None;
        }
        state.last_line = now;
        Some(now)
    }

    pub fn write_trace(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(
            out,
            "iteration,evaluations,seconds,objective,infeasibility,residual,step_size,penalty,phase,weight,start,fold"
        )?;
        let state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.rows.values().try_for_each(|rows| out.write_all(rows.as_bytes()))
    }
}
