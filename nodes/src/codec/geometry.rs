//! Layouts, points and curves. A layout is sent once per envelope.

use std::sync::Arc;

use tactus_model::geometry::{self, Layout, MAX_PATH_AXES, PathAxis, Point, Spline, Vector};
use tactus_proto::link as wire;

use super::checks::{Result, each, ensure, finite, given, positive};
use super::{Decoder, Encoder};

impl Encoder {
    pub(super) fn layout_number(&mut self, layout: &Arc<Layout>) -> u32 {
        *self.layout_numbers.entry(Arc::as_ptr(layout)).or_insert_with(|| {
            let axis =
                |axis: &PathAxis| wire::layout::Axis { name: axis.name.clone(), axis: axis.axis.0.into() };
            let [first_direction, second_direction, third_direction] =
                layout.space.map(|slot| slot.map(|slot| slot as u32));
            let axes = layout.axes.iter().map(axis).collect();
            self.layouts.push(wire::Layout { axes, first_direction, second_direction, third_direction });
            self.layouts.len() as u32 - 1
        })
    }
}

impl Decoder<'_> {
    pub(super) fn layout(&self, layout: wire::Layout) -> Result<Layout> {
        let count = layout.axes.len();
        let space = [layout.first_direction, layout.second_direction, layout.third_direction]
            .map(|slot| slot.map(|slot| slot as usize));
        ensure(count <= MAX_PATH_AXES && space.iter().flatten().all(|&slot| slot < count), "a layout")?;
        let axes = each(layout.axes, |wire::layout::Axis { name, axis }| {
            self.axis_id(axis).map(|axis| PathAxis { name, axis, kind: self.cell[axis].kind })
        })?;
        Ok(Layout { axes, space })
    }

    pub(super) fn numbered_layout(&self, number: u32) -> Result<Arc<Layout>> {
        given(self.layouts.get(number as usize), "a layout").cloned()
    }

    pub(super) fn point(&self, point: Option<wire::Point>) -> Result<Point> {
        let positions = given(point, "a point")?.positions;
        ensure(positions.len() <= MAX_PATH_AXES, "the length of a point")?;
        each(positions, |position| finite(position, "a position"))
    }
}

pub fn encode_point(point: &Point) -> wire::Point {
    wire::Point { positions: point.to_vec() }
}

pub fn encode_vector([x, y, z]: Vector) -> Option<wire::Vector> {
    Some(wire::Vector { x, y, z })
}

pub fn decode_vector(vector: Option<wire::Vector>) -> Result<Vector> {
    let wire::Vector { x, y, z } = given(vector, "a vector")?;
    Ok([finite(x, "a vector")?, finite(y, "a vector")?, finite(z, "a vector")?])
}

pub fn encode_arc(arc: &geometry::Arc) -> wire::Arc {
    wire::Arc { center: encode_vector(arc.center), normal: encode_vector(arc.normal), sweep: arc.sweep }
}

pub fn decode_arc(arc: wire::Arc) -> Result<geometry::Arc> {
    let (center, normal) = (decode_vector(arc.center)?, decode_normal(arc.normal)?);
    Ok(geometry::Arc { center, normal, sweep: positive(arc.sweep, "a sweep")? })
}

pub fn decode_normal(normal: Option<wire::Vector>) -> Result<Vector> {
    let normal = decode_vector(normal)?;
    ensure((geometry::norm(normal) - 1.0).abs() < 1e-6, "a normal").map(|()| normal)
}

pub fn encode_spline(spline: &Spline) -> wire::Spline {
    let control = |&(point, weight)| wire::spline::Control { point: encode_vector(point), weight };
    wire::Spline { controls: spline.controls.iter().map(control).collect(), knots: spline.knots.clone() }
}

pub fn decode_spline(spline: wire::Spline) -> Result<Spline> {
    let wire::Spline { controls, knots } = spline;
    let degree = knots.len().saturating_sub(controls.len() + 1);
    ensure((1..controls.len()).contains(&degree), "the degree of a spline")?;
    ensure(knots.is_sorted() && knots.iter().all(|knot| knot.is_finite()), "a knot")?;
    let controls =
        each(controls, |control| Ok((decode_vector(control.point)?, positive(control.weight, "a weight")?)))?;
    Ok(Spline { controls, knots })
}
