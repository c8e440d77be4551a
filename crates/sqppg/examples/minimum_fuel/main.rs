//! A large sparse problem with bounds and a Hessian: `cargo run --release --example minimum_fuel -- 500 5000`.

mod oscillator;

use oscillator::Oscillator;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut sizes = std::env::args()
        .skip(1)
        .map(|size| size.parse())
        .collect::<Result<Vec<std::num::NonZeroUsize>, _>>()?;
    if sizes.is_empty() {
        sizes.push(500.try_into()?);
    }
    for steps in sizes.into_iter().map(usize::from) {
        let problem = Oscillator { steps };
        let summary = sqppg::solve(
            &problem,
            &problem.regulariser()?,
            &vec![0.0; 3 * steps],
            &sqppg::Options::default(),
        )?;
        let coasting = summary.x.iter().step_by(3).filter(|&&control| control == 0.0).count();
        let per_iteration = 1e3 * summary.seconds / summary.iterations as f64;
        println!("{steps} steps: {summary}");
        println!("{per_iteration:.2} ms per iteration; the engine is off for {coasting} steps\n");
    }
    Ok(())
}
