//! The layout of the plot: a band for each channel, with its title, its panels and its legend.

use std::ops::Range;

use svg::node::element::Group;
use svg::{Document, Node};
use tactus_model::geometry::{norm, sub};
use tactus_model::service::CellTime;

use super::Toolpath;
use super::timeline::Timeline;
use super::track::Sample;
use super::view::{Bounds, COLOURS, Pen, Projection, RAPID_COLOUR, View, figure, label, marker, rectangle};
use crate::output::clock;

const WIDTH: f64 = 1280.0;
const BAND_HEIGHT: f64 = 720.0;
const PANEL_TOP: f64 = 92.0;
const PANEL_HEIGHT: f64 = 540.0;
pub(super) const LEFT: f64 = 70.0;
pub(super) const RIGHT: f64 = WIDTH - 30.0;
const GAP: f64 = 30.0;
/// Detail below this share of a toolpath's size is less than a pixel.
const DETAIL: f64 = 1.0 / 4000.0;
/// A close-up is worth it from the first factor on. Beyond the second, the cuts are hardly a shape.
const ZOOMS: Range<f64> = 3.0..1000.0;

/// The whole plot of a run that took `time`.
pub(super) fn draw(
    timeline: Option<Timeline>,
    toolpaths: impl ExactSizeIterator<Item = Toolpath>,
    time: CellTime,
) -> Document {
    let top = timeline.as_ref().map_or(0.0, Timeline::height);
    let height = top + BAND_HEIGHT * toolpaths.len() as f64;
    let mut document = Document::new()
        .set("viewBox", (0.0, 0.0, WIDTH, height))
        .set("width", WIDTH)
        .set("height", height)
        .set("font-family", "Inter, Helvetica, Arial, sans-serif")
        .set("font-size", 12)
        .set("fill", "#3e4c59")
        .set("stroke-linecap", "round")
        .set("stroke-linejoin", "round")
        .add(rectangle([0.0, 0.0], [WIDTH, height]).set("fill", "white"));
    if let Some(timeline) = timeline {
        document.append(timeline.draw(time));
    }
    for (index, toolpath) in toolpaths.enumerate() {
        let shift = format!("translate(0 {})", top + BAND_HEIGHT * index as f64);
        document.append(band(toolpath, time).set("transform", shift));
    }
    document
}

fn band(
    Toolpath { title, letters, lengths: [cut, rapid], mut track, .. }: Toolpath,
    time: CellTime,
) -> Group {
    let whole = Bounds::of(track.samples().iter());
    let close_up = close_up(track.samples(), whole);
    let bounds = close_up.unwrap_or(whole);
    track.thin(norm(bounds.size()) * DETAIL);
    let samples = track.samples();
    let top_speed = top_speed(samples);

    let facts = format!(
        "{cut:.1} mm at feed, {rapid:.1} mm at rapid, in a run of {}; machine coordinates{}",
        clock(time),
        if close_up.is_some() { ", framed on the cuts" } else { "" }
    );
    let mut band = Group::new().add(heading(title, facts)).add(legend(top_speed));
    let projections = projections(whole);
    let width = (RIGHT - LEFT + GAP) / projections.len() as f64 - GAP;
    for (index, &projection) in projections.iter().enumerate() {
        let corner = [LEFT + (width + GAP) * index as f64, PANEL_TOP];
        band.append(
            View::new(projection, bounds, corner, [width, PANEL_HEIGHT]).draw(samples, &letters, top_speed),
        );
    }
    band
}

/// The box round the cuts, where a far tool change or parking position would leave them a speck.
fn close_up(samples: &[Sample], whole: Bounds) -> Option<Bounds> {
    let cuts = Bounds::of(samples.windows(2).filter(|pair| !pair[1].is_rapid).flatten());
    ZOOMS.contains(&(norm(whole.size()) / norm(cuts.size()))).then_some(cuts)
}

/// The title of a band, with a line of facts below it.
pub(super) fn heading(title: String, facts: String) -> Group {
    let title = label(title, [LEFT, 34.0], "start").set("font-size", 19).set("font-weight", "bold");
    Group::new()
        .add(title.set("fill", "#1f2933"))
        .add(label(facts, [LEFT, 55.0], "start").set("font-size", 13))
}

/// One view for a toolpath in a plane, which for a lathe has Z to the right, and else two.
fn projections(bounds: Bounds) -> &'static [Projection] {
    match bounds.size().map(|size| size > 0.0) {
        [_, _, false] => &[Projection::Flat(0, 1)],
        [_, false, true] => &[Projection::Flat(2, 0)],
        [false, true, true] => &[Projection::Flat(1, 2)],
        [true, true, true] => &[Projection::Flat(0, 1), Projection::Isometric],
    }
}

/// The speed that nearly all of the cuts keep to. The rest is mostly the tail of a rapid.
fn top_speed(samples: &[Sample]) -> f64 {
    let pairs = samples.windows(2).filter(|pair| !pair[1].is_rapid);
    let mut cuts: Vec<_> =
        pairs.map(|pair| (pair[1].speed, norm(sub(pair[1].position, pair[0].position)))).collect();
    cuts.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut spare = 0.02 * cuts.iter().map(|(_, length)| length).sum::<f64>();
    let top = cuts.into_iter().find(|(_, length)| {
        spare -= length;
        spare <= 0.0
    });
    top.map_or(0.0, |(speed, _)| speed)
}

fn legend(top_speed: f64) -> Group {
    const SWATCH: f64 = 20.0;
    let (middle, baseline) = (BAND_HEIGHT - 28.0, BAND_HEIGHT - 24.0);
    let mut dash = Pen::default();
    dash.line([LEFT + 130.0, middle], [LEFT + 162.0, middle]);
    let mut legend = Group::new()
        .add(marker([LEFT + 6.0, middle], true))
        .add(label("start", [LEFT + 18.0, baseline], "start"))
        .add(marker([LEFT + 72.0, middle], false))
        .add(label("end", [LEFT + 82.0, baseline], "start"))
        .add(dash.path(RAPID_COLOUR, 1.2).set("stroke-dasharray", "5 4"))
        .add(label("rapid", [LEFT + 170.0, baseline], "start"));
    if top_speed > 0.0 {
        let start = LEFT + 330.0;
        legend.append(label("actual feed: 0", [start - 8.0, baseline], "end"));
        for (index, colour) in COLOURS.into_iter().enumerate() {
            legend.append(
                rectangle([start + SWATCH * index as f64, middle - 5.0], [SWATCH, 10.0]).set("fill", colour),
            );
        }
        let top = format!("{} mm/min", figure(three_digits(top_speed * 60.0)));
        legend.append(label(top, [start + SWATCH * COLOURS.len() as f64 + 8.0, baseline], "start"));
    }
    legend
}

fn three_digits(value: f64) -> f64 {
    let unit = 10.0_f64.powf(value.log10().floor() - 2.0);
    (value / unit).round() * unit
}
