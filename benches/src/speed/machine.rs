//! The kernels against the memory's bandwidth, and two threads against one.

use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use sqppg_linalg::panel::{Panel, inner_products};
use sqppg_linalg::{PackedSymmetric, SymmetricOperator, instruction_set, threads, vector};

use super::solve::solved;
use crate::error::Result;
use crate::methods::Instance;
use crate::row::{Family, Row};

fn seconds<R>(job: impl FnOnce() -> R) -> f64 {
    let began = Instant::now();
    black_box(job());
    began.elapsed().as_secs_f64()
}

/// Each job's least time, taking turns so that a slow spell of the machine hits all alike.
fn fastest<const N: usize>(rounds: usize, mut job: impl FnMut(usize)) -> [f64; N] {
    (0..rounds).fold([f64::INFINITY; N], |best, _| {
        std::array::from_fn(|k| best[k].min(seconds(|| job(k))))
    })
}

pub fn bandwidth() -> Result {
    const N: usize = 12_000;
    let mut packed = PackedSymmetric::with_capacity(N);
    packed.refill(N, |j, column| column.fill(j as f64));
    let (block, x, mut out) = (vec![1.0; N * N / 2], vec![1.0; N], vec![0.0; N]);
    let [one, two, four, product] = fastest(10, |job| match job {
        0 => out[0] = black_box(vector::sum_norm(&block)),
        1 => out[0] = black_box(vector::dot(&block[..N * N / 4], &block[N * N / 4..])),
        2 => inner_products(Panel::new(&block, N, N / 2), Panel::new(&x, N, 1), &mut out[..N / 2]),
        _ => packed.apply(&x, &mut out),
    });
    let rate = |seconds: f64| (4 * N * N) as f64 / seconds / 1e9;
    let (read, streamed) = (rate(one.min(two).min(four)), rate(product));
    println!(
        "| Instructions | Read bandwidth, GB/s | Packed product at n = {N}, GB/s | Share |\n| --- | ---: | ---: | ---: |"
    );
    println!(
        "| {} | {read:.1} | {streamed:.1} | {:.0}% |",
        instruction_set(),
        100.0 * streamed / read
    );
    Ok(())
}

pub fn threads() -> Result {
    let row = |family, n, k, weight| Row { family, n, k, weight };
    let jobs = [
        (row(Family::Cm, 1024, 6, 0.4), 48),
        (row(Family::Spca, 1000, 6, 1.0), 24),
        (row(Family::Mcca, 500, 10, 0.1), 100),
        (row(Family::Cm, 1024, 6, 0.4), 1),
        (row(Family::Spca, 1500, 6, 1.0), 1),
        (row(Family::Qcco, 500, 10, 0.4), 1),
        (row(Family::Qcco, 1500, 10, 0.4), 1),
        (row(Family::Mcca, 3000, 10, 0.1), 1),
    ];
    println!(
        "| Row | Starts | One thread, s | Two threads, s | Ratio |\n| --- |{}",
        " ---: |".repeat(4)
    );
    for (row, starts) in jobs {
        let (instance, failed) = (Instance::generate(row)?, AtomicBool::new(false));
        let solve = |seed: u32| {
            _ = failed.fetch_or(solved(&instance, row, seed.into()).is_err(), Ordering::Relaxed)
        };
        let [one, two] = fastest(if starts == 1 { 7 } else { 3 }, |job| {
            threads::with_limit(job + 1, || threads::for_each(0..starts, solve))
        });
        if failed.into_inner() {
            return Err(format!("{} {row} was not solved from every start", row.family).into());
        }
        println!("| {} {row} | {starts} | {one:.4} | {two:.4} | {:.2} |", row.family, one / two);
    }
    Ok(())
}
