//! The path, and the modes.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use sqppg::Matrix;
use sqppg_models::PathPoint;

use super::{COLOURS, chart, span, svg, write};
use crate::Result;

/// A longer mode is drawn through the extremes of this many stretches.
const STRETCHES: usize = 1000;
const MOST_MODES: usize = 100;

pub fn path(points: &[PathPoint], chosen: f64, measure: &str) -> Result<String> {
    let place = |point: &PathPoint| (point.nonzeros, point.explained);
    svg((720, 480), |canvas| {
        let across = span(points.iter().map(|point| point.nonzeros).chain([0.0]));
        let up = span(points.iter().map(|point| point.explained));
        let mut chart =
            chart(canvas, ("variables per component", 0.0..across.end), (measure, up), 0)?;
        chart.draw_series(LineSeries::new(points.iter().map(place), COLOURS[0].stroke_width(2)))?;
        let style = |point: &PathPoint| {
            if point.converged { COLOURS[0].filled() } else { COLOURS[0].into() }
        };
        chart.draw_series(points.iter().map(|point| Circle::new(place(point), 4, style(point))))?;
        if let Some(point) = points.iter().find(|point| point.weight == chosen) {
            let ring = COLOURS[1].stroke_width(2);
            chart.draw_series([Circle::new(place(point), 8, ring)])?;
            canvas.draw(&Circle::new((510, 385), 8, ring))?;
            write(canvas, &format!("chosen: weight {chosen:?}"), (526, 385), 15, HPos::Left)?;
        }
        Ok(())
    })
}

/// Against the position on a grid of this `length`, or against the row number.
pub fn modes(x: &Matrix, length: Option<f64>) -> Result<String> {
    let rows = x.rows();
    let position =
        |i: usize| length.map_or(i as f64 + 1.0, |length| length * i as f64 / rows as f64);
    svg((860, 420), |canvas| {
        let across =
            (if length.is_some() { "position" } else { "row" }, position(0)..position(rows));
        let mut chart = chart(canvas, across, ("amplitude", span(x.values().iter().copied())), 0)?;
        let size = rows.div_ceil(STRETCHES);
        for (k, colour) in (0..x.columns().min(MOST_MODES)).zip(COLOURS.iter().cycle()) {
            let extreme = |first: usize| {
                let larger = |a: &usize, b: &usize| x[(*a, k)].abs().total_cmp(&x[(*b, k)].abs());
                let i = (first..rows.min(first + size)).max_by(larger).unwrap_or(first);
                (position(i), x[(i, k)])
            };
            chart.draw_series(LineSeries::new(
                (0..rows).step_by(size).map(extreme),
                colour.stroke_width(2),
            ))?;
        }
        Ok(())
    })
}
