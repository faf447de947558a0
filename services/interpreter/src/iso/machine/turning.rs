//! The turning cycles `G70` to `G72`, which work along the profile that a subroutine holds.
//!
//! The cycle calls the subroutine, whose moves are noted instead of made, and runs as that returns.

use tactus_model::geometry::Shape;
use tactus_model::op::{Blending, Feed};

use super::calls::{Call, Target};
use super::coordinates::{Position, Words};
use super::modes::Modes;
use super::{Machine, Outcome};
use crate::fault::{Fault, Result, refuse};
use crate::iso::syntax::{Block, G, Group, Label};
use crate::outline::{Corner, NEAR, Pair, Segment, cut_corner, parallel};
use crate::plane::Plane;
use crate::roughing::{Roughing, Stock, Stroke};

const MAX_SEGMENTS: usize = 5000;
const MAX_PASSES: f64 = 10_000.0;
/// A profile may run back by this much, since programs round their figures.
const BACKLASH: f64 = 1e-3;

/// A cycle whose profile is being read.
pub(super) struct Turning {
    work: Work,
    feed: Feed,
    /// Where the cycle starts, as Z and X.
    start: Pair,
    /// The state before the call.
    before: (Position, Modes),
    /// Whether the first move, which leads to the profile, has come.
    has_started: bool,
    profile: Vec<Segment>,
    /// How the corner at the end of the profile so far is cut.
    corner: Option<Corner>,
}

enum Work {
    /// Passes at these distances from the profile.
    Finish(Vec<f64>),
    Rough {
        faces: bool,
        stock: Stock,
        allowance: f64,
        depth: f64,
        lift: f64,
    },
}

/// The mirrors and the exchange of axes after which a profile runs forwards, below the tool.
#[derive(Clone, Copy)]
struct View {
    /// The coordinate along which the profile runs.
    along: usize,
    signs: Pair,
}

impl View {
    /// The view of a profile that never runs back along this coordinate.
    fn of(profile: &[Segment], start: Pair, along: usize) -> Option<Self> {
        let (first, last) = (profile.first()?.start, profile.last()?.end);
        let side = [start, last]
            .map(|point| point[1 - along] - first[1 - along])
            .into_iter()
            .find(|side| side.abs() > NEAR);
        let view =
            Self { along, signs: [(last[along] - first[along]).signum(), side.unwrap_or(1.0).signum()] };
        let mut reached = view.inward(first)[0];
        let points = profile.iter().flat_map(|part| {
            part.quadrant_ends().into_iter().chain([1.0]).map(|fraction| part.point(fraction))
        });
        points
            .map(|point| view.inward(point)[0])
            .all(|next| next >= std::mem::replace(&mut reached, next) - BACKLASH)
            .then_some(view)
    }

    fn inward(self, point: Pair) -> Pair {
        [point[self.along] * self.signs[0], point[1 - self.along] * self.signs[1]]
    }

    fn outward(self, [along, across]: Pair) -> Pair {
        let point = [along * self.signs[0], across * self.signs[1]];
        [point[self.along], point[1 - self.along]]
    }

    /// -1 if it mirrors, and else 1.
    fn sense(self) -> f64 {
        self.signs[0] * self.signs[1] * if self.along == 0 { 1.0 } else { -1.0 }
    }
}

impl Machine {
    /// Reads the block of a turning cycle, and calls its profile.
    pub(super) fn begin_turning(&mut self, block: &Block, code: G) -> Result<Outcome> {
        if self.is_fanuc_or_haas() || block.has_any(b"UW") || code != G::Finish && block.has(b'P') {
            let fault = Fault::new(format!("{code} in the form of Fanuc and Haas is not supported"));
            return Err(fault.help("LinuxCNC's form names a subroutine with Q, which holds the profile"));
        }
        let Some(number) = block.count(b'Q')? else {
            refuse!("{code} needs the subroutine of its profile, as Q")
        };
        if !self.modes.is(G::Zx) || self.modes.is(G::InverseTime) {
            refuse!("{code} needs the plane G18, and G94 or G95");
        }
        let (work, to) = (self.turning_work(block, code)?, self.target(block)?);
        let start = self.segment(Plane::Zx, &to, &Shape::Line)?.end;
        let (feed, before) = (self.linear_feed(block)?, (self.position, self.modes.clone()));
        block.check_used()?;
        if !block.m_codes.iter().all(|code| (3..=9).contains(code)) {
            refuse!("{code} can share a block only with M codes of spindle, tool and coolant");
        }
        self.turning = Some(Box::new(Turning {
            work,
            feed,
            start,
            before,
            has_started: false,
            profile: Vec::new(),
            corner: None,
        }));
        self.position = to;
        Ok(Outcome::Call(Box::new(Call {
            target: Target::Profile(Label::Number(number)),
            arguments: Vec::new(),
            rounds: 1,
        })))
    }

    fn turning_work(&self, block: &Block, code: G) -> Result<Work> {
        let allowance = self.length(block, b'D').unwrap_or(0.0);
        if code == G::Finish {
            let (last, passes) = (self.length(block, b'E').unwrap_or(0.0), block.count(b'P')?.unwrap_or(1));
            if !(1.0..=MAX_PASSES).contains(&passes.into()) {
                return Err(block.fault(b'P', &format!("counts the passes, from 1 to {MAX_PASSES}")));
            }
            return Ok(Work::Finish(
                (0..passes)
                    .rev()
                    .map(|left| last + (allowance - last) * f64::from(left) / f64::from(passes))
                    .collect(),
            ));
        }
        self.check_uncompensated(code)?;
        Ok(Work::Rough {
            faces: code.tenths() >= 720,
            stock: [Stock::All, Stock::Outside, Stock::Pockets][code.tenths() as usize % 10],
            allowance,
            depth: self.positive_length(block, b'I')?.unwrap_or(self.modes.unit()),
            lift: block.size(b'R')?.and(self.length(block, b'R')).unwrap_or(0.5 * self.modes.unit()),
        })
    }

    /// Notes the move of a block of the profile. As on LinuxCNC, its feeds, speeds and M codes do not count.
    pub(super) fn note_profile(&mut self, block: &Block) -> Result<Outcome> {
        self.assign_all(block, None)?;
        for code in [Group::Motion, Group::Distance, Group::Center, Group::Diameter]
            .into_iter()
            .filter_map(|group| block.code(group))
        {
            self.modes.set(code);
        }
        if !block.has_any(b"XZUWIK") {
            return Ok(Outcome::Next);
        }
        let to = self.profile_target(block)?;
        let shape = match self.modes.code(Group::Motion) {
            Some(G::Rapid | G::Line) => Shape::Line,
            Some(G::Clockwise) => self.arc_to(block, &to, -1.0)?,
            Some(G::Anticlockwise) => self.arc_to(block, &to, 1.0)?,
            _ => refuse!("a profile can hold only G0, G1, G2 and G3"),
        };
        let mut segment = self.segment(Plane::Zx, &to, &shape)?;
        let corner = match (self.positive_length(block, b'A')?, self.positive_length(block, b'C')?) {
            (Some(_), Some(_)) => refuse!("a corner takes A or C, but not both"),
            (radius, flat) => radius.map(Corner::Round).or(flat.map(Corner::Flat)),
        };
        self.position = to;
        let Some(turning) = &mut self.turning else { return Ok(Outcome::Next) };
        if !std::mem::replace(&mut turning.has_started, true) || segment.length() < NEAR {
            return Ok(Outcome::Next);
        }
        if let (Some(corner), Some(last)) =
            (std::mem::replace(&mut turning.corner, corner), turning.profile.last_mut())
        {
            let cut;
            [*last, cut, segment] = cut_corner(last, &segment, corner)?;
            turning.profile.push(cut);
        }
        turning.profile.push(segment);
        if turning.profile.len() > MAX_SEGMENTS {
            refuse!("a profile can have at most {MAX_SEGMENTS} moves");
        }
        Ok(Outcome::Next)
    }

    /// In a profile, U and W go on from the present X and Z.
    fn profile_target(&self, block: &Block) -> Result<Position> {
        let (mut named, mut steps) = (Words::default(), Words::default());
        for (axis, letters, share) in [(0, b"XU", self.radius_share()), (2, b"ZW", 1.0)] {
            [named[axis], steps[axis]] =
                letters.map(|letter| self.length(block, letter).map(|length| length * share));
        }
        Ok(self.mapping.step(&self.reach(block, &named)?, &steps))
    }

    /// Runs the cycle whose profile has been read.
    pub(super) fn finish_turning(&mut self) -> Result<()> {
        let Some(turning) = self.turning.take() else { return Ok(()) };
        let Turning { work, feed, start, before, mut profile, .. } = *turning;
        (self.position, self.modes) = before;
        profile.retain(|segment| segment.length() >= NEAR);
        let view = match work {
            _ if profile.is_empty() => refuse!("the profile has no move after the one that leads to it"),
            Work::Finish(_) => View::of(&profile, start, 0).or(View::of(&profile, start, 1)),
            Work::Rough { faces, .. } => View::of(&profile, start, usize::from(faces)),
        };
        let view = view.ok_or_else(|| {
            Fault::new("the profile runs back")
                .help("for G71 it must keep its direction in Z, and for G72 in X")
        })?;
        let profile: Vec<_> =
            profile.iter().map(|segment| segment.mapped(|point| view.inward(point), view.sense())).collect();
        let strokes = work.strokes(&profile, view.inward(start))?;
        self.with_blending(Blending::ExactPath, |machine| {
            strokes.into_iter().try_for_each(|stroke| match stroke {
                Stroke::Rapid(to) => {
                    let way = Segment::line(machine.pair(Plane::Zx, &machine.position), view.outward(to));
                    machine.follow(Plane::Zx, &way, Feed::Rapid)
                }
                Stroke::Cut(segment) => machine.follow(
                    Plane::Zx,
                    &segment.mapped(|point| view.outward(point), view.sense()),
                    feed,
                ),
            })
        })
    }
}

impl Work {
    fn strokes(&self, profile: &[Segment], named_start: Pair) -> Result<Vec<Stroke>> {
        // From beside the profile, the tool first goes back to where that begins.
        let start = [named_start[0].min(profile[0].start[0]), named_start[1]];
        let mut strokes = vec![Stroke::Rapid(named_start), Stroke::Rapid(start)];
        match *self {
            Self::Finish(ref distances) if distances.len() * profile.len() > 20 * MAX_SEGMENTS => {
                refuse!("the profile is too long for {} passes", distances.len())
            }
            Self::Finish(ref distances) => {
                for &distance in distances {
                    let pass = parallel(profile, distance)?;
                    strokes.extend([Stroke::Rapid(start), Stroke::Rapid(pass[0].start)]);
                    strokes.extend(pass.into_iter().map(Stroke::Cut));
                }
            }
            Self::Rough { stock, allowance, depth, lift, .. } => {
                let profile = parallel(profile, allowance)?;
                let way =
                    (start[1] - profile[0].start[1]).abs() + profile.iter().map(Segment::length).sum::<f64>();
                if way / depth > 10.0 * MAX_PASSES {
                    refuse!("the depth of a pass is too small for this profile");
                }
                strokes.extend(Roughing { start, depth, lift, stock }.strokes(&profile));
            }
        }
        Ok(strokes)
    }
}
