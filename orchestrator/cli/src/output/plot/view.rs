//! One panel of the plot: a projection at equal scale, with its axes.

use std::collections::BTreeMap;
use std::fmt::Write;

use svg::Node;
use svg::node::element::{Circle, Group, Path, Rectangle, SVG, Text};
use tactus_model::geometry::{Vector, dot, norm, sub};

use super::track::Sample;

/// From slow to fast.
pub(super) const COLOURS: [&str; 12] = [
    "#3b2a8c", "#3149b0", "#2468c4", "#1887c2", "#12a1ab", "#1fb285", "#52ba55", "#93b82c", "#cda81c",
    "#ec861b", "#e85a22", "#d12a2f",
];
pub(super) const RAPID_COLOUR: &str = "#8b95a3";
const GRID_COLOUR: &str = "#e3e7ec";
const FRAME_COLOUR: &str = "#b8c0cb";

/// A place on the sheet, in pixels from its top left.
type Pixel = [f64; 2];

/// The box round a toolpath.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub low: Vector,
    pub high: Vector,
}

impl Bounds {
    pub(super) fn of<'a>(samples: impl Iterator<Item = &'a Sample> + Clone) -> Self {
        let extreme = |pick: fn(f64, f64) -> f64| {
            [0, 1, 2]
                .map(|axis| samples.clone().map(|sample| sample.position[axis]).reduce(pick).unwrap_or(0.0))
        };
        Self { low: extreme(f64::min), high: extreme(f64::max) }
    }

    pub(super) fn size(self) -> Vector {
        [0, 1, 2].map(|axis| self.high[axis] - self.low[axis])
    }

    /// Bit n of `index` chooses the high side of axis n.
    fn corner(self, index: usize) -> Vector {
        [0, 1, 2].map(|axis| if index >> axis & 1 == 0 { self.low[axis] } else { self.high[axis] })
    }
}

/// From where a panel looks.
#[derive(Clone, Copy)]
pub(super) enum Projection {
    /// With these Cartesian directions to the right and upwards.
    Flat(usize, usize),
    /// From the front, the right and above.
    Isometric,
}

/// A projection that is fitted into a frame.
pub(super) struct View {
    projection: Projection,
    bounds: Bounds,
    corner: Pixel,
    size: Pixel,
    /// The directions of space that point to the right and upwards.
    basis: [Vector; 2],
    /// What lies in the middle of the frame, along `basis`.
    middle: [f64; 2],
    /// Pixels per millimetre.
    scale: f64,
}

impl View {
    pub(super) fn new(projection: Projection, bounds: Bounds, corner: Pixel, size: Pixel) -> Self {
        let (basis, fill) = match projection {
            Projection::Flat(right, up) => {
                ([right, up].map(|unit| [0, 1, 2].map(|axis| f64::from(axis == unit))), 0.92)
            }
            Projection::Isometric => {
                let (half, sixth) = (0.5_f64.sqrt(), 6.0_f64.sqrt().recip());
                ([[half, half, 0.0], [-sixth, sixth, 2.0 * sixth]], 0.78)
            }
        };
        let spans = basis.map(|direction| {
            let along = (0..8).map(|index| dot(bounds.corner(index), direction));
            (along.clone().fold(f64::MAX, f64::min), along.fold(f64::MIN, f64::max))
        });
        let [across, up] = [0, 1].map(|side| size[side] / (spans[side].1 - spans[side].0).max(0.01));
        let middle = spans.map(|(low, high)| f64::midpoint(low, high));
        Self { projection, bounds, corner, size, basis, middle, scale: fill * across.min(up) }
    }

    /// The panel with its axes, which programs call `letters`. Cuts at `top_speed` get the last colour.
    pub(super) fn draw(&self, samples: &[Sample], letters: &[String; 3], top_speed: f64) -> Group {
        let mut panel = Group::new();
        match self.projection {
            Projection::Flat(right, up) => self.draw_grid(&mut panel, [&letters[right], &letters[up]]),
            Projection::Isometric => self.draw_box(&mut panel, letters),
        }
        panel.append(rectangle(self.corner, self.size).set("fill", "none").set("stroke", FRAME_COLOUR));

        let mut way = Group::new();
        self.draw_way(&mut way, samples, top_speed);
        for (sample, is_start) in
            samples.first().zip(Some(true)).into_iter().chain(samples.last().zip(Some(false)))
        {
            way.append(marker(self.pixel(sample.position), is_start));
        }
        // An inner picture cuts off the rapids that leave the frame.
        let ([x, y], [width, height]) = (self.corner, self.size);
        let frame = SVG::new().set("x", x).set("y", y).set("width", width).set("height", height);
        panel.add(frame.set("viewBox", (x, y, width, height)).add(way))
    }

    fn draw_way(&self, panel: &mut Group, samples: &[Sample], top_speed: f64) {
        let mut rapids = Pen::default();
        let mut cuts = COLOURS.map(|_| Pen::default());
        // A hole would not show from above. By tenths of a pixel, so that its pecks make one dot.
        let mut plunges = BTreeMap::new();
        for pair in samples.windows(2) {
            let [from, to] = [pair[0], pair[1]].map(|sample| self.pixel(sample.position));
            if pair[1].is_rapid {
                rapids.line(from, to);
                continue;
            }
            let shade = ((pair[1].speed / top_speed * COLOURS.len() as f64) as usize).min(COLOURS.len() - 1);
            cuts[shade].line(from, to);
            let length = norm(sub(pair[1].position, pair[0].position)) * self.scale;
            if length > 1.0 && (to[0] - from[0]).hypot(to[1] - from[1]) < 0.02 * length {
                plunges.insert(to.map(|pixels| (pixels * 10.0).round() as i64), (to, COLOURS[shade]));
            }
        }
        let width = if samples.len() > 5000 { 0.7 } else { 1.5 };
        panel.append(rapids.path(RAPID_COLOUR, 0.9).set("stroke-dasharray", "5 4").set("class", "rapid"));
        // The slow parts go on top: they are short, and they are what one looks for.
        for (pen, colour) in cuts.into_iter().zip(COLOURS).rev().filter(|(pen, _)| pen.at.is_some()) {
            panel.append(pen.path(colour, width).set("class", "cut"));
        }
        for (at, colour) in plunges.into_values() {
            panel.append(circle(at, 1.5 * width + 0.5).set("fill", colour).set("class", "plunge"));
        }
    }

    fn pixel(&self, point: Vector) -> Pixel {
        [0, 1].map(|side| self.place(side, dot(point, self.basis[side])))
    }

    /// The pixel coordinate of a distance along one direction of the basis.
    fn place(&self, side: usize, along: f64) -> f64 {
        let sign = if side == 0 { 1.0 } else { -1.0 };
        self.corner[side] + self.size[side] / 2.0 + sign * (along - self.middle[side]) * self.scale
    }

    fn draw_grid(&self, panel: &mut Group, letters: [&String; 2]) {
        let [left, top] = self.corner;
        let [right, bottom] = [left + self.size[0], top + self.size[1]];
        let step = round_step(55.0 / self.scale);
        let mut grid = Pen::default();
        for side in [0, 1] {
            let half = self.size[side] / 2.0 / self.scale;
            let ticks = ((self.middle[side] - half) / step).ceil() as i64
                ..=((self.middle[side] + half) / step).floor() as i64;
            for value in ticks.map(|tick| tick as f64 * step) {
                let at = self.place(side, value);
                if side == 0 {
                    grid.line([at, top], [at, bottom]);
                    panel.append(label(figure(value), [at, bottom + 16.0], "middle"));
                } else {
                    grid.line([left, at], [right, at]);
                    panel.append(label(figure(value), [left - 6.0, at + 4.0], "end"));
                }
            }
        }
        panel.append(grid.path(GRID_COLOUR, 1.0));
        let names = [([f64::midpoint(left, right), bottom + 34.0], "middle"), ([left, top - 8.0], "start")];
        for (letter, (at, anchor)) in letters.into_iter().zip(names).filter(|(letter, _)| !letter.is_empty())
        {
            panel.append(label(format!("{letter} (mm)"), at, anchor).set("font-weight", "bold"));
        }
    }

    /// The three far faces of the box round the toolpath, with the range of each axis.
    fn draw_box(&self, panel: &mut Group, letters: &[String; 3]) {
        let corner = |index| self.pixel(self.bounds.corner(index));
        let mut edges = Pen::default();
        for (from, to) in [(0, 1), (1, 3), (3, 2), (2, 0), (0, 4), (2, 6), (3, 7), (4, 6), (6, 7)] {
            edges.line(corner(from), corner(to));
        }
        panel.append(edges.path(GRID_COLOUR, 1.2));
        for (axis, from, to, anchor) in [(0, 0, 1, "end"), (1, 1, 3, "start"), (2, 6, 6, "middle")] {
            let [x, y] = [0, 1].map(|side| f64::midpoint(corner(from)[side], corner(to)[side]));
            let y = if axis == 2 { y - 10.0 } else { y + 20.0 };
            panel.append(label(&letters[axis], [x, y], anchor));
        }
        let Bounds { low, high } = self.bounds;
        let ranges = [0, 1, 2]
            .map(|axis| format!("{} {} to {}", letters[axis], figure(low[axis]), figure(high[axis])));
        let foot = [self.corner[0] + self.size[0] / 2.0, self.corner[1] + self.size[1] + 16.0];
        panel.append(label(ranges.join(", "), foot, "middle"));
        panel.append(
            label("Isometric (mm)", [self.corner[0], self.corner[1] - 8.0], "start")
                .set("font-weight", "bold"),
        );
    }
}

/// Collects lines into the data of one path.
#[derive(Default)]
pub(super) struct Pen {
    data: String,
    at: Option<Pixel>,
}

impl Pen {
    pub(super) fn line(&mut self, from: Pixel, to: Pixel) {
        let [from, to] = [from, to].map(|pixel| pixel.map(tenths));
        if from == to {
            return;
        }
        // Writing to a string cannot fail.
        if self.at.replace(to) != Some(from) {
            let _ = write!(self.data, "M{} {}", from[0], from[1]);
        }
        let _ = write!(self.data, "L{} {}", to[0], to[1]);
    }

    pub(super) fn path(self, colour: &str, width: f64) -> Path {
        Path::new().set("d", self.data).set("fill", "none").set("stroke", colour).set("stroke-width", width)
    }
}

pub(super) fn label(text: impl Into<String>, [x, y]: Pixel, anchor: &str) -> Text {
    Text::new(text).set("x", tenths(x)).set("y", tenths(y)).set("text-anchor", anchor)
}

pub(super) fn rectangle([x, y]: Pixel, [width, height]: Pixel) -> Rectangle {
    Rectangle::new().set("x", x).set("y", y).set("width", width).set("height", height)
}

/// A ring for the start of a toolpath, or a dot for its end.
pub(super) fn marker(at: Pixel, is_start: bool) -> Circle {
    let (radius, fill) = if is_start { (5.0, "white") } else { (2.0, "#1f2933") };
    circle(at, radius).set("fill", fill).set("stroke", "#1f2933")
}

fn circle([x, y]: Pixel, radius: f64) -> Circle {
    Circle::new().set("cx", tenths(x)).set("cy", tenths(y)).set("r", tenths(radius))
}

/// A number with at most three decimals.
pub(super) fn figure(value: f64) -> String {
    ((value * 1e3).round() / 1e3 + 0.0).to_string()
}

pub(super) fn tenths(pixels: f64) -> f64 {
    (pixels * 10.0).round() / 10.0
}

/// The smallest of 1, 2 and 5 times a power of ten that is at least `least`.
pub(super) fn round_step(least: f64) -> f64 {
    let decade = 10.0_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|step| step * decade).find(|step| *step >= least).unwrap_or(10.0 * decade)
}
