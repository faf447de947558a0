//! Arcs and helices (4.1.3 to 4.1.5, 4.14 to 4.16), in machine coordinates.

use tactus_model::geometry::{Arc, Point, Vector, add, dot, norm, scale, sub};

use super::Machine;
use super::frames::Mapping;
use crate::arc::{self, flatten};
use crate::fault::{Fault, Result, refuse};
use crate::twincat_cnc::syntax::codes::Motion;
use crate::twincat_cnc::syntax::words::Block;

/// How far the radii at an arc's two ends may differ, in millimetres.
const RADIUS_ALLOWANCE: f64 = 0.01;
/// `G165` moves a centre by up to this many millimetres, or this share of the radius (4.16).
const CENTER_CORRECTION: (f64, f64) = (0.02, 0.005);
const MAX_HELIX_TURNS: f64 = 100_000.0;

/// The last arc in a main plane, as the program sees it.
#[derive(Clone, Copy, Debug, Default)]
pub struct LastArc {
    /// As `I`, `J` and `K` would give it.
    pub center: Vector,
    pub radius: f64,
    /// What `G165` has added to the centre, along the plane's two axes.
    pub correction: [f64; 2],
}

impl Machine {
    pub(super) fn arc(&mut self, block: &Block, to: &Point, mapping: &Mapping) -> Result<Arc> {
        let (start, end) = (self.layout.cartesian(&self.position), self.layout.cartesian(to));
        let words = block.center.map(|word| word.map(|value| value * self.modes.unit));
        if self.modes.motion == Motion::Through {
            self.forbid_compensation("`G303`")?;
            let mut between = Point::from_slice(to);
            self.move_in_space(&mut between, mapping.reach(start, words, self.modes.incremental))?;
            return arc::through(start, self.layout.cartesian(&between), end);
        }
        let (plane, space) = (self.modes.plane, &mapping.space);
        let [Some(_), Some(_), _] = plane.parts(self.layout.space) else {
            refuse!("the channel lacks an axis of the arc's plane");
        };
        let turn = if self.modes.motion == Motion::Clockwise { -1.0 } else { 1.0 };
        let normal = space.normal(plane).map(|part| part * turn + 0.0);
        let stretch = |parts| norm(space.direction(plane.vector(parts)));
        let [along_first, along_second, pitch] = plane.parts(words);
        let (mut arc, correction) = if along_first.is_some() || along_second.is_some() {
            if block.radius.is_some() {
                refuse!("an arc takes a centre or a radius, not both");
            }
            self.radius = None;
            let given = plane.vector([along_first.unwrap_or(0.0), along_second.unwrap_or(0.0), 0.0]);
            let center = if self.modes.absolute_centers {
                space.point(given)
            } else {
                add(start, space.direction(given))
            };
            let correction = self.center_correction(center, [start, end], normal);
            (arc::from_center(start, end, add(center, correction), normal, RADIUS_ALLOWANCE)?, correction)
        } else {
            let radius =
                self.radius.ok_or_else(|| Fault::new("the arc has neither a centre nor a radius"))?;
            (
                arc::from_radius(start, end, radius * stretch([1.0, 0.0, 0.0]), normal, RADIUS_ALLOWANCE)?,
                [0.0; 3],
            )
        };
        if let Some(pitch) = pitch.filter(|&pitch| pitch != 0.0) {
            let rise = dot(sub(end, start), normal).abs();
            arc.sweep += 360.0 * whole_turns(rise, pitch * stretch([0.0, 0.0, 1.0]), arc.sweep)?;
        }
        let (center, start) = (space.inner_point(arc.center), space.inner_point(start));
        let [first, second, _] = plane.parts(sub(center, space.inner_point(sub(arc.center, correction))));
        self.last_arc = LastArc {
            center: if self.modes.absolute_centers { center } else { sub(center, start) },
            radius: norm(sub(center, start)),
            correction: [first, second],
        };
        Ok(arc)
    }

    /// Under `G165`, the way to the nearest centre that is as far from the start as from the end.
    ///
    /// On a very short or nearly closed arc, rounded figures would put that far away. The programmed
    /// centre is then kept, as under `G164`.
    fn center_correction(&self, center: Vector, [start, end]: [Vector; 2], normal: Vector) -> Vector {
        let (chord, middle) = (flatten(sub(end, start), normal), scale(add(start, end), 0.5));
        let correction = scale(chord, dot(sub(middle, center), chord) / dot(chord, chord));
        let allowed =
            CENTER_CORRECTION.0.max(CENTER_CORRECTION.1 * norm(flatten(sub(start, center), normal)));
        if self.modes.corrects_centers && norm(correction) <= allowed { correction } else { [0.0; 3] }
    }
}

/// How many turns on top of `sweep` bring a helix nearest to its pitch (4.1.4).
fn whole_turns(rise: f64, pitch: f64, sweep: f64) -> Result<f64> {
    if pitch < 0.0 {
        refuse!("the pitch of a helix has no sign");
    }
    let turns = (rise / pitch - sweep / 360.0).round().max(0.0);
    if turns > MAX_HELIX_TURNS {
        refuse!("a helix may have {MAX_HELIX_TURNS} turns");
    }
    Ok(turns)
}
