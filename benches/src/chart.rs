//! Line charts as SVG.

use std::path::Path;

use plotters::prelude::*;

use crate::error::Result;
use crate::format::significant;

/// Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
];

pub struct Series {
    pub label: String,
    pub colour: usize,
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy)]
pub enum Axis<'a> {
    Linear(&'a str),
    Log(&'a str),
}

impl Axis<'_> {
    fn place(self, value: f64) -> f64 {
        if let Self::Log(_) = self { value.log10() } else { value }
    }

    fn title(&self) -> &str {
        let (Self::Linear(title) | Self::Log(title)) = self;
        title
    }

    fn label(self, place: f64) -> String {
        match self {
            Self::Log(_) if (place - place.round()).abs() > 1e-9 => String::new(),
            Self::Log(_) if place.abs() > 4.5 => format!("1e{}", place.round()),
            Self::Log(_) => significant(10f64.powf(place.round()), 1),
            Self::Linear(_) => format!("{}", (place * 1e6).round() / 1e6),
        }
    }

    /// Whole decades on a log axis, so that it always has labels.
    fn range(self, places: impl Iterator<Item = f64>) -> std::ops::Range<f64> {
        let (low, high) = places.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), place| {
            (place.min(low), place.max(high))
        });
        let margin = 0.02 * (high - low).max(1e-9);
        if let Self::Log(_) = self {
            low.floor()..high.ceil().max(low.floor() + 1.0)
        } else {
            low - margin..high + margin
        }
    }
}

pub struct Chart<'a> {
    pub title: &'a str,
    pub x: Axis<'a>,
    pub y: Axis<'a>,
    /// Whether to mark each point.
    pub dots: bool,
}

impl Chart<'_> {
    /// Draws nothing if there is no point to draw.
    pub fn draw(&self, path: &Path, mut series: Vec<Series>) -> Result {
        for line in &mut series {
            line.points
                .iter_mut()
                .for_each(|(x, y)| (*x, *y) = (self.x.place(*x), self.y.place(*y)));
            line.points.retain(|(x, y)| x.is_finite() && y.is_finite());
        }
        series.retain(|line| !line.points.is_empty());
        if series.is_empty() {
            return Ok(());
        }
        let points = || series.iter().flat_map(|line| &line.points);
        let canvas = SVGBackend::new(path, (760, 440)).into_drawing_area();
        canvas.fill(&WHITE)?;
        let (plot, legend) = canvas.split_horizontally(630);
        let mut chart = ChartBuilder::on(&plot)
            .caption(self.title, ("sans-serif", 20))
            .margin(18)
            .x_label_area_size(44)
            .y_label_area_size(62)
            .build_cartesian_2d(
                self.x.range(points().map(|p| p.0)),
                self.y.range(points().map(|p| p.1)),
            )?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(("sans-serif", 15))
            .x_desc(self.x.title())
            .y_desc(self.y.title())
            .x_label_formatter(&|&place| self.x.label(place))
            .y_label_formatter(&|&place| self.y.label(place))
            .draw()?;
        for (top, line) in (70..).step_by(22).zip(&series) {
            let colour = COLOURS[line.colour % COLOURS.len()];
            chart.draw_series(LineSeries::new(line.points.clone(), colour.stroke_width(2)))?;
            chart.draw_series(
                line.points
                    .iter()
                    .filter(|_| self.dots)
                    .map(|&point| Circle::new(point, 3, colour.filled())),
            )?;
            legend
                .draw(&PathElement::new([(0, top + 6), (20, top + 6)], colour.stroke_width(3)))?;
            legend.draw(&Text::new(line.label.clone(), (26, top), ("sans-serif", 15)))?;
        }
        Ok(canvas.present()?)
    }
}
