//! Lines, bars and coloured grids, as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::stored::interval;
use crate::numerics::statistics::Estimate;
use crate::report::text::{count, significant};

/// Twice the size at which a picture is shown, since the library rounds to whole units.
const WIDTH: u32 = 1200;
const HEIGHT: u32 = 660;
const FONT: (&str, u32) = ("sans-serif", 30);
const LEGEND_WIDTH: u32 = 260;
const MAX_LEGEND: usize = 15;
const MAX_LABEL: usize = 26;
const GRID: RGBColor = RGBColor(228, 231, 235);
const INK: RGBColor = RGBColor(70, 78, 88);
/// Okabe and Ito's (2008) colours, which stay apart under every kind of colour blindness.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// Named figures along the horizontal axis.
pub struct Trace {
    pub name: String,
    pub points: Vec<(f64, Estimate)>,
}

/// A picture of traces.
#[derive(Default)]
pub struct Plot<'a> {
    pub x_label: &'a str,
    pub y_label: &'a str,
    pub rules: &'a [(String, f64)],
    pub is_logarithmic: bool,
    /// Bars from 0 in place of lines.
    pub has_bars: bool,
}

/// The colour of a `share` of the way from mild to severe.
pub fn severity_colour(share: f64) -> RGBColor {
    ViridisRGB::get_color(1.0 - share.clamp(0.0, 1.0))
}

pub fn tick(value: &f64) -> String {
    let is_large = (1e4..1e9).contains(value) && value.fract() == 0.0;
    if is_large { count(*value as u64) } else { significant(*value, 6) }
}

fn short(label: &str, most: usize) -> String {
    let cut: String = label.chars().take(most).collect();
    if cut.len() < label.len() { cut + "…" } else { cut }
}

/// A range around the values, which is never empty. `None` where there is nothing that can be drawn.
fn span(values: impl Iterator<Item = f64>, padding: f64) -> Option<Range<f64>> {
    let (least, greatest) = values.fold((f64::MAX, f64::MIN), |(a, b), value| (a.min(value), b.max(value)));
    let size = least.abs().max(greatest.abs());
    let pad = match greatest - least {
        _ if size > 1e100 => return None,
        _ if size < 1e-100 => 1.0,
        width if width < 1e-9 * size => 0.1 * size,
        width => padding * width,
    };
    Some(if least == 0.0 { 0.0 } else { least - pad }..greatest + pad)
}

fn extremes(estimate: &Estimate) -> impl Iterator<Item = f64> {
    estimate.value.into_iter().chain(interval(estimate).into_iter().flat_map(<[f64; 2]>::from))
}

fn picture(height: u32, draw: impl FnOnce(&Canvas) -> Drawn) -> Option<String> {
    let mut svg = String::new();
    {
        let canvas = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        canvas.fill(&WHITE).and_then(|()| draw(&canvas)).and_then(|()| canvas.present()).ok()?;
    }
    Some(svg.replace('\n', ""))
}

fn colour(position: usize, count: usize) -> RGBColor {
    match count <= COLOURS.len() {
        true => COLOURS[position],
        false => severity_colour(1.0 - 0.9 * position as f64 / (count - 1) as f64),
    }
}

fn write(canvas: &Canvas, words: &str, at: (i32, i32)) -> Drawn {
    canvas.draw_text(words, &TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center)), at)
}

fn legend(canvas: &Canvas, traces: &[Trace]) -> Drawn {
    for (position, trace) in traces.iter().enumerate().take(MAX_LEGEND) {
        let y = 40 + 36 * position as i32;
        canvas.draw(&Rectangle::new([(0, y - 5), (30, y + 5)], colour(position, traces.len()).filled()))?;
        write(canvas, &short(&trace.name, 17), (40, y))?;
    }
    match traces.len().saturating_sub(MAX_LEGEND) {
        0 => Ok(()),
        more => write(canvas, &format!("and {more} more"), (40, 40 + 36 * MAX_LEGEND as i32)),
    }
}

impl Plot<'_> {
    pub fn draw(&self, traces: &[Trace]) -> Option<String> {
        let points = || traces.iter().flat_map(|trace| &trace.points).filter(|point| point.1.value.is_some());
        let y =
            span(points().flat_map(|point| extremes(&point.1)).chain(self.has_bars.then_some(0.0)), 0.05)?;
        let places = points().map(|point| point.0).chain(self.rules.iter().map(|rule| rule.1));
        let x = span(places, if self.has_bars { 0.04 } else { 0.0 })?;
        picture(HEIGHT, |canvas| {
            let (body, side) = canvas.split_horizontally(WIDTH - LEGEND_WIDTH * u32::from(traces.len() > 1));
            if traces.len() > 1 {
                legend(&side, traces)?;
            }
            match self.is_logarithmic && x.start > 0.0 && x.end > 30.0 * x.start {
                true => self.draw_on(&body, x.log_scale(), y, traces),
                false => self.draw_on(&body, x, y, traces),
            }
        })
    }

    fn draw_on<X>(&self, canvas: &Canvas, x: X, y: Range<f64>, traces: &[Trace]) -> Drawn
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let mut chart = ChartBuilder::on(canvas);
        chart.margin(24).margin_right(50).x_label_area_size(84).y_label_area_size(150);
        let mut chart = chart.build_cartesian_2d(x, y.clone())?;
        let mut mesh = chart.configure_mesh();
        mesh.light_line_style(TRANSPARENT)
            .max_light_lines(1)
            .bold_line_style(GRID.stroke_width(2))
            .axis_style(INK.stroke_width(2));
        mesh.label_style(FONT).x_labels(7).y_labels(7).x_label_formatter(&tick).y_label_formatter(&tick);
        mesh.x_desc(self.x_label).y_desc(self.y_label).draw()?;
        for (position, trace) in traces.iter().enumerate() {
            let colour = colour(position, traces.len());
            let points: Vec<(f64, f64)> =
                trace.points.iter().filter_map(|(x, y)| Some((*x, y.value?))).collect();
            if self.has_bars {
                let gaps =
                    points.windows(2).map(|pair| (pair[1].0 - pair[0].0).abs()).filter(|gap| *gap > 0.0);
                let whole = chart.x_range().end - chart.x_range().start;
                let half = gaps.fold(whole / 12.0, f64::min).max(whole / 300.0) * 0.46;
                let fill = colour.mix(if traces.len() > 1 { 0.6 } else { 1.0 }).filled();
                chart.draw_series(
                    points.iter().map(|&(x, y)| Rectangle::new([(x - half, 0.0), (x + half, y)], fill)),
                )?;
                continue;
            }
            let ends: Vec<_> = trace.points.iter().filter_map(|(x, y)| Some((*x, interval(y)?))).collect();
            if ends.len() > 1 {
                let (lower, upper) =
                    (ends.iter().map(|&(x, y)| (x, y.0)), ends.iter().map(|&(x, y)| (x, y.1)));
                chart.draw_series([Polygon::new(
                    lower.chain(upper.rev()).collect::<Vec<_>>(),
                    colour.mix(0.2),
                )])?;
            }
            let (width, dot) =
                (if points.len() > 500 { 2 } else { 4 }, if points.len() < 25 { 5 } else { 0 });
            chart.draw_series(
                points.iter().filter(|_| dot > 0).map(|&at| Circle::new(at, dot, colour.filled())),
            )?;
            chart.draw_series([PathElement::new(points, colour.stroke_width(width))])?;
        }
        for (position, (name, x)) in self.rules.iter().enumerate() {
            chart.draw_series([PathElement::new([(*x, y.start), (*x, y.end)], INK.stroke_width(2))])?;
            let is_late = 2.0 * x > chart.x_range().start + chart.x_range().end;
            let (side, gap) = if is_late { (HPos::Right, -8) } else { (HPos::Left, 8) };
            let style = TextStyle::from(FONT).pos(Pos::new(side, VPos::Top));
            let label = Text::new(short(name, 40), (gap, 4 + 32 * (position % 8) as i32), style);
            chart.draw_series([EmptyElement::at((*x, y.end)) + label])?;
        }
        Ok(())
    }
}

fn category(labels: &[String]) -> impl Fn(&SegmentValue<i32>) -> String {
    |place| match place {
        SegmentValue::CenterOf(at) => {
            labels.get(*at as usize).map_or(String::new(), |label| short(label, MAX_LABEL))
        }
        _ => String::new(),
    }
}

fn room_for(labels: &[String]) -> u32 {
    30 + 14 * labels.iter().map(|label| label.chars().count()).max().unwrap_or(0).min(MAX_LABEL + 1) as u32
}

/// The library cannot make an axis of one category, so it gets an empty second.
fn categories(labels: &[String]) -> Range<i32> {
    0..(labels.len() as i32 - 1).max(1)
}

/// A horizontal bar for each name, the first on top, with its interval.
pub fn bars(axis: &str, bars: &[(String, Estimate)]) -> Option<String> {
    let drawn = bars.iter().flat_map(|bar| extremes(&bar.1));
    let x = span(drawn.chain([0.0]), 0.04).filter(|_| bars.iter().any(|bar| bar.1.value.is_some()))?;
    let labels: Vec<String> = bars.iter().rev().map(|bar| bar.0.clone()).collect();
    picture(140 + (520 / bars.len() as u32).clamp(36, 70) * bars.len() as u32, |canvas| {
        let mut chart = ChartBuilder::on(canvas);
        chart.margin(24).margin_right(50).x_label_area_size(84).y_label_area_size(room_for(&labels));
        let mut chart = chart.build_cartesian_2d(x, categories(&labels).into_segmented())?;
        let (mut mesh, name) = (chart.configure_mesh(), category(&labels));
        mesh.light_line_style(TRANSPARENT)
            .max_light_lines(1)
            .bold_line_style(GRID.stroke_width(2))
            .axis_style(INK.stroke_width(2));
        mesh.disable_y_mesh().label_style(FONT).x_labels(6).x_label_formatter(&tick).x_desc(axis);
        mesh.y_labels(labels.len() + 1).y_label_formatter(&name).draw()?;
        for ((_, estimate), at) in bars.iter().rev().zip(0..) {
            let corners = [
                (0.0, SegmentValue::Exact(at)),
                (estimate.value.unwrap_or(0.0), SegmentValue::Exact(at + 1)),
            ];
            let mut bar = Rectangle::new(corners, COLOURS[5].filled());
            bar.set_margin(7, 7, 0, 0);
            chart.draw_series([bar])?;
            let ends =
                interval(estimate).map(|ends| [ends.0, ends.1].map(|end| (end, SegmentValue::CenterOf(at))));
            chart.draw_series(ends.map(|ends| PathElement::new(ends, BLACK.stroke_width(4))))?;
        }
        Ok(())
    })
}

/// A coloured cell at each (column, row, value). `axes` are the labels of those three.
pub fn grid(
    axes: [&str; 3],
    columns: &[String],
    rows: &[String],
    cells: &[(i32, i32, f64)],
) -> Option<String> {
    let range = span(cells.iter().map(|cell| cell.2), 0.0)?;
    let fill = |value: f64| severity_colour((value - range.start) / (range.end - range.start)).filled();
    let upwards: Vec<String> = rows.iter().rev().cloned().collect();
    picture(HEIGHT, |canvas| {
        let (body, side) = canvas.split_horizontally(WIDTH - 220);
        let mut chart = ChartBuilder::on(&body);
        chart.margin(24).x_label_area_size(84).y_label_area_size(40 + room_for(rows));
        let mut chart = chart
            .build_cartesian_2d(categories(columns).into_segmented(), categories(rows).into_segmented())?;
        let (mut mesh, column, row) = (chart.configure_mesh(), category(columns), category(&upwards));
        mesh.disable_mesh().label_style(FONT).x_labels(13).y_labels(13).x_desc(axes[0]).y_desc(axes[1]);
        mesh.x_label_formatter(&column).y_label_formatter(&row).draw()?;
        chart.draw_series(cells.iter().map(|&(x, y, value)| {
            let corner = |step: i32| {
                (SegmentValue::Exact(x + step), SegmentValue::Exact(rows.len() as i32 - 1 - y + step))
            };
            Rectangle::new([corner(0), corner(1)], fill(value))
        }))?;
        let mut scale = ChartBuilder::on(&side);
        scale.margin(24).margin_left(0).margin_bottom(108).y_label_area_size(160);
        let mut scale = scale.build_cartesian_2d(0.0..1.0, range.clone())?;
        let mut mesh = scale.configure_mesh();
        mesh.disable_mesh().label_style(FONT).y_labels(6).y_label_formatter(&tick).y_desc(axes[2]).draw()?;
        let level = |step: i32| range.start + (range.end - range.start) * f64::from(step) / 40.0;
        let steps = (0..40)
            .map(|step| Rectangle::new([(0.0, level(step)), (1.0, level(step + 1))], fill(level(step))));
        scale.draw_series(steps).map(drop)
    })
}
