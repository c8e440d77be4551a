//! One set of laws for every regulariser, at seeded points that include kinks.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sqppg_linalg::vector::{dot, max_norm};
use sqppg_prox::*;

const N: usize = 12;
const INF: f64 = f64::INFINITY;

fn random(rng: &mut ChaCha8Rng, size: f64) -> Vec<f64> {
    (0..N).map(|_| rng.random_range(-size..size)).collect()
}

fn moved(x: &[f64], factor: f64, v: &[f64]) -> Vec<f64> {
    x.iter().zip(v).map(|(x, v)| x + factor * v).collect()
}

fn written(write: impl FnOnce(&mut [f64])) -> Vec<f64> {
    let mut out = vec![f64::NAN; N];
    write(&mut out);
    out
}

#[track_caller]
fn assert_close(a: &[f64], b: &[f64], tolerance: f64, law: &str) {
    assert!(max_norm(&moved(a, -1.0, b)) <= tolerance, "{law}: {a:?} against {b:?}");
}

/// With `scaled`, the steps are those of variables with unlike scales.
fn check_laws(h: &dyn Prox, scaled: bool) {
    h.check_dimension(N).unwrap();
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    for case in 0..200 {
        let on_kinks = case % 4 == 0;
        let mut steps: Vec<f64> =
            random(&mut rng, 1.0).iter().map(|s| if on_kinks { 1.0 } else { s.exp() }).collect();
        h.conform_steps(&mut steps);
        let mut scales: Vec<f64> =
            random(&mut rng, 1.0).iter().map(|s| if scaled { s.exp() } else { 1.0 }).collect();
        h.conform_scales(&mut scales);
        (0..N).for_each(|i| steps[i] *= scales[i] * scales[i]);
        // In the scaled variables J is symmetric, and this is their inner product.
        let inner =
            |a: &[f64], b: &[f64]| (0..N).map(|i| a[i] * b[i] / scales[i].powi(2)).sum::<f64>();
        let mut z = random(&mut rng, [2.0, 0.5, 5.0][case % 3]);
        if on_kinks {
            z.iter_mut().for_each(|z| *z = (2.0 * *z).round() / 2.0);
        }
        let prox = |z: &[f64]| written(|y| h.prox(z, &steps, y));
        let metric = |a: &[f64], b: &[f64]| (0..N).map(|i| a[i] * b[i] / steps[i]).sum::<f64>();
        let y = prox(&z);
        let slope: Vec<f64> = (0..N).map(|i| (z[i] - y[i]) / steps[i]).collect();

        // y is the prox exactly when (z − y)/step is a subgradient at y.
        for size in [1e-3, 0.1, 3.0] {
            let other = prox(&moved(&z, 1.0, &random(&mut rng, size)));
            let mut nudged = y.clone();
            nudged[case % N] += rng.random_range(-size..size);
            for point in [&other, &nudged, &moved(&y, 1.0, &random(&mut rng, size))] {
                assert!(
                    h.value(point) >= h.value(&y) + dot(&slope, &moved(point, -1.0, &y)) - 1e-11
                );
            }
        }
        assert!(h.value(&y).is_finite());

        let far = random(&mut rng, 3.0);
        let (dz, dy) = (moved(&far, -1.0, &z), moved(&prox(&far), -1.0, &y));
        assert!(metric(&dy, &dz) >= metric(&dy, &dy) - 1e-11, "firmly nonexpansive");

        let at = ProxPoint::new(&z, &steps, &y);
        let jacobian = |v: &[f64]| written(|out| h.jacobian_product(at, v, out));
        let face = |v: &[f64]| written(|out| h.project_on_face(at, v, out));
        let (u, v) = (random(&mut rng, 1.0), random(&mut rng, 1.0));
        let image = jacobian(&v);
        let diagonal = written(|out| h.jacobian_diagonal(at, out));
        let bounding: Vec<f64> = (0..N).map(|i| diagonal[i] * v[i]).collect();
        assert!((inner(&u, &image) - inner(&v, &jacobian(&u))).abs() < 1e-10, "symmetric");
        assert!(
            (-1e-12..=inner(&v, &bounding) + 1e-12).contains(&inner(&v, &image)),
            "0 ≤ J ≤ diagonal"
        );
        assert!(max_norm(&diagonal) <= 1.0);
        assert_close(&face(&image), &image, 1e-10, "J maps into the face");
        assert_close(&face(&face(&v)), &face(&v), 1e-10, "the face's map is a projector");
        if h.is_separable() {
            assert_close(&image, &bounding, 1e-14, "diagonal");
        }
        if h.is_polyhedral() {
            assert_close(&image, &face(&v), 1e-12, "J is the projector");
        }
        if !on_kinks {
            let measured = written(|out| jacobian_by_differences(h, at, &v, out));
            assert_close(&image, &measured, 1e-5, "J is the derivative");
        }

        let mut nearest = vec![0.0; N];
        if h.nearest_subgradient(&y, &slope, &mut nearest) {
            assert_close(&nearest, &slope, 1e-10, "a subgradient is its own nearest");
            h.nearest_subgradient(&y, &far, &mut nearest);
            let input: Vec<f64> = (0..N).map(|i| y[i] + steps[i] * nearest[i]).collect();
            assert_close(&prox(&input), &y, 1e-10, "the nearest is a subgradient");
        }
    }
}

fn groups() -> GroupL2 {
    GroupL2::new(0.8, vec![vec![0, 5, 7], vec![1], vec![], vec![2, 3, 9, 10]]).unwrap()
}

fn center() -> Vec<f64> {
    (0..N).map(|i| (i % 5) as f64 / 2.0 - 1.0).collect()
}

macro_rules! obey_the_laws {
    ($($name:ident: $h:expr,)*) => {$(
        #[test]
        fn $name() -> Result<(), ProxError> {
            check_laws(&$h, false);
            check_laws(&$h, true);
            Ok(())
        }
    )*};
}

obey_the_laws! {
    zero: Zero,
    l1: L1::new(0.5)?,
    weighted_l1: L1::weighted((0..N).map(|i| (i % 3) as f64 / 2.0).collect())?,
    elastic_net: ElasticNet::new(0.5, 0.7)?,
    partition: groups(),
    rows: GroupL2::rows(1.0, 4, 3)?,
    total_variation: TotalVariation::new(0.5)?,
    flat_total_variation: TotalVariation::new(30.0)?,
    tall_nuclear_norm: NuclearNorm::new(1.0, 4, 3)?,
    wide_nuclear_norm: NuclearNorm::new(1.0, 2, 6)?,
    box_alone: Bounded::new(Zero, vec![-1.0; N], vec![0.5; N])?,
    box_with_l1: Bounded::new(L1::new(0.5)?, (0..N).map(|i| i as f64 / 4.0 - 2.0).collect(), vec![0.75; N])?,
    nonnegative_groups: Bounded::new(groups(), vec![0.0; N], vec![INF; N])?,
    bounded_total_variation: Bounded::new(TotalVariation::new(0.3)?, vec![-0.4; N], vec![1.0; N])?,
    centered_l1: Centered::new(L1::new(0.5)?, center())?,
    centered_groups: Centered::new(groups(), center())?,
    box_with_centered_l1: Bounded::new(Centered::new(L1::new(0.5)?, center())?, vec![-0.5; N], vec![0.7; N])?,
    groups_above_their_center: Bounded::new(Centered::new(groups(), center())?, center(), vec![INF; N])?,
    l1_ball: L1Ball::new(4.0)?,
    point_ball: L1Ball::around(0.0, center())?,
    centered_ball: L1Ball::around(3.0, center())?,
    bounded_ball: Bounded::new(L1Ball::around(4.0, center())?, vec![-0.5; N], vec![0.7; N])?,
    ball_in_a_bounded_block: Bounded::new(BlockSum::new(N).with(2..9, L1Ball::new(2.0)?)?, vec![-0.3; N], vec![1.0; N])?,
    blocks: BlockSum::new(N)
        .with([0, 2, 4], TotalVariation::new(0.4)?)?
        .with(5..9, NuclearNorm::new(0.5, 2, 2)?)?
        .with(9..11, Bounded::new(L1::new(0.2)?, vec![0.0; 2], vec![1.0; 2])?)?,
    bounded_blocks: Bounded::new(
        BlockSum::new(N).with(0..6, GroupL2::rows(0.5, 3, 2)?)?.with(6..10, L1::new(0.3)?)?,
        vec![0.0; N],
        (0..N).map(|i| if i < 6 { INF } else { 1.0 }).collect(),
    )?,
}

#[test]
fn bound_multipliers_are_what_the_bounds_hold_back() {
    let boxed = |h: Box<dyn Prox>| Bounded::new(h, vec![0.0; 2], vec![1.0; 2]).unwrap();
    let mut multipliers = [0.0; 2];
    boxed(Box::new(L1::new(0.5).unwrap())).bound_multipliers(
        &[0.0, 1.0],
        &[-2.0, 2.0],
        &mut multipliers,
    );
    assert_eq!(multipliers, [1.5, -1.5]);
    boxed(Box::new(TotalVariation::new(0.5).unwrap())).bound_multipliers(
        &[0.0, 1.0],
        &[-2.0, 2.0],
        &mut multipliers,
    );
    assert_close(&multipliers, &[1.5, -1.5], 1e-14, "total variation");
}

#[test]
fn the_ball_is_reached_from_afar_and_prices_its_bounds() -> Result<(), ProxError> {
    let ball = Bounded::new(L1Ball::new(2.0)?, vec![0.0; 4], vec![1.0; 4])?;
    let (mut y, mut multipliers) = ([0.0; 4], [0.0; 4]);
    ball.prox(&[1e9 + 0.25, 1e9 + 0.75, 2e9, 7.0], &[1.0; 4], &mut y);
    assert_eq!((y, ball.value(&y)), ([0.25, 0.75, 1.0, 0.0], 0.0));
    ball.bound_multipliers(&y, &[3.0, 3.0, 5.0, -4.0], &mut multipliers);
    assert_eq!(multipliers, [0.0, 0.0, -2.0, 1.0]);

    let missed = Bounded::new(L1Ball::new(2.0)?, vec![1.0; 3], vec![2.0; 3]).unwrap_err();
    assert_eq!(missed, ProxError::BallMissesBounds { radius: 2.0, distance: 3.0 });
    assert!(Bounded::new(&L1Ball::new(2.0)?, vec![0.0; 3], vec![1.0; 3]).is_err());
    assert!(L1Ball::new(-1.0).is_err() && Centered::new(Zero, vec![f64::NAN]).is_err());
    Ok(())
}

#[test]
fn refusals_name_their_cause() {
    let refusal = |h: Box<dyn Prox>| {
        Bounded::new(h, vec![-1.0, 0.0], vec![1.0; 2]).err().unwrap().to_string()
    };
    assert!(refusal(Box::new(NuclearNorm::new(1.0, 1, 2).unwrap())).contains("nuclear norm"));
    assert!(refusal(Box::new(TotalVariation::new(1.0).unwrap())).contains("total variation"));
    assert!(refusal(Box::new(GroupL2::rows(1.0, 1, 2).unwrap())).contains("group l2"));
    assert!(refusal(Box::new(groups())).contains("variable 10"));
    assert!(L1::new(-1.0).is_err() && L1::new(f64::NAN).is_err());
    assert!(Bounded::new(Zero, vec![f64::NAN], vec![1.0]).is_err());
    assert_eq!(
        GroupL2::new(1.0, vec![vec![0, 1], vec![1]]).unwrap_err(),
        ProxError::Overlap { index: 1 }
    );
}
