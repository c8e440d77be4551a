//! Once a run is under way, its iterations do not allocate.

use std::ops::ControlFlow;

use sqppg::prox::L1;
use sqppg::{AcceleratedOptions, Method, Options, Problem, Record, solve_observed};
use sqppg_problems::generate;

/// A run of eight iterations allocates exactly as often as one of two. After a splitting stage, which
/// is checked first, they count from its end, since the SQP steps are only then built.
fn check(problem: &impl Problem, start: &[f64], method: Method) {
    let (h, options) = (L1::new(0.2).unwrap(), Options::from(method).with_tolerance(1e-12));
    let mut handover = 0;
    let mut watch = |record: &Record<'_>| {
        if record.phase == "splitting" {
            handover = record.iteration;
        }
        if record.iteration < 100 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    solve_observed(problem, &h, start, &options, &mut watch).unwrap();
    if handover > 0 {
        assert!(handover > 2);
        compare(problem, &h, start, &options, (1, handover - 1));
    }
    compare(problem, &h, start, &options, (handover + 2, handover + 8));
}

fn compare(problem: &impl Problem, h: &L1, start: &[f64], options: &Options, at: (usize, usize)) {
    let [_, short, long] = [at.1, at.0, at.1].map(|iterations| {
        let mut stop = |record: &Record<'_>| {
            if record.iteration == iterations {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let run = || {
            assert_eq!(
                solve_observed(problem, h, start, options, &mut stop).unwrap().iterations,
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
