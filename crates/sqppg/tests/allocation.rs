//! Once a run is under way, its iterations do not allocate.

use std::ops::ControlFlow;

use sqppg::prox::L1;
use sqppg::{AcceleratedOptions, Method, Options, Problem, Record, solve_observed};
use sqppg_problems::generate;

/// A run of eight iterations allocates exactly as often as one of two.
fn check(problem: &impl Problem, start: &[f64], method: Method) {
    let (h, options) = (L1::new(0.2).unwrap(), Options::from(method));
    let [_, short, long] = [8, 2, 8].map(|iterations| {
        let mut stop = |record: &Record<'_>| {
            if record.iteration == iterations {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let run = || {
            assert_eq!(
                solve_observed(problem, &h, start, &options, &mut stop).unwrap().iterations,
                iterations
            )
        };
        allocation_counter::measure(run).count_total
    });
    assert!(short > 0);
    assert_eq!(short, long, "{:?}", options.method);
}

#[test]
fn iterations_do_not_allocate() {
    let mut first_order = AcceleratedOptions::default();
    first_order.second_order = false;
    let (cm, spca) =
        (generate::compressed_modes(128, 4).unwrap(), generate::sparse_pca(200, 4, 0).unwrap());
    let ((qcco, feasible), mcca) =
        (generate::qcco(200, 5, 0).unwrap(), generate::mcca(200, 5, 0).unwrap());
    for method in [Method::sqp_pg(), Method::Accelerated(first_order), Method::default()] {
        check(&spca, &spca.random_start(0), method.clone());
        check(&qcco, &feasible, method.clone());
        check(&mcca, &mcca.random_start(0), method.clone());
        // Newton steps on compressed modes analyse a new sparse pattern whenever the face changes.
        if !matches!(&method, Method::Accelerated(options) if options.second_order) {
            check(&cm, &cm.random_start(0), method);
        }
    }
}
