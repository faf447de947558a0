//! Ops.

use tactus_model::geometry::Shape;
use tactus_model::op::{
    Action, Approach, Aux, Blending, Corners, Cutter, Feed, Move, Op, Permissions, ProbeEdge, SpindleChange,
    SpindleFeed, SpindleMode, Timing,
};
use tactus_proto::link as wire;
use wire::op::Action as Kind;

use super::board::encode_need;
use super::checks::{Result, extent, finite, given, limit, narrow, positive};
use super::coupling::{encode_coupling, encode_follower};
use super::geometry::{
    decode_arc, decode_normal, decode_spline, decode_vector, encode_arc, encode_point, encode_spline,
    encode_vector,
};
use super::memory::{decode_setting, encode_setting};
use super::request::{decode_port_value, encode_port_value, encode_posting, encode_wait};
use super::{Decoder, EMPTY, Encoder};

impl Encoder {
    pub(super) fn op(&mut self, op: &Op) -> wire::Op {
        let action = match &op.action {
            Action::Axes(layout, position) => Kind::Axes(wire::op::Axes {
                layout: self.layout_number(layout),
                position: Some(encode_point(position)),
            }),
            Action::Move(motion) => Kind::Motion(encode_move(motion)),
            Action::Compensate(Some(cutter)) => Kind::Compensate(encode_cutter(cutter)),
            &Action::Travel(axis, min, max) => Kind::Travel(wire::Travel { axis: axis.0.into(), min, max }),
            Action::Compensate(None) => Kind::EndCompensation(EMPTY),
            Action::Blend(Blending::ExactStop) => Kind::ExactStop(EMPTY),
            Action::Blend(Blending::ExactPath) => Kind::ExactPath(EMPTY),
            Action::Blend(Blending::Tolerance(tolerance)) => Kind::Tolerance(*tolerance),
            Action::Permit(permissions) => Kind::Permit(encode_permissions(*permissions)),
            Action::BeginPass => Kind::BeginPass(EMPTY),
            Action::EndPass => Kind::EndPass(EMPTY),
            Action::Dwell(seconds) => Kind::Dwell(*seconds),
            Action::Aux(aux, timing) => Kind::Aux(encode_timed_aux(*aux, *timing)),
            Action::Spindle(change) => Kind::Spindle(encode_spindle_change(change)),
            Action::Output(port, value) => Kind::Output(encode_port_value(&(*port, *value))),
            Action::Message(text) => Kind::Message(text.clone()),
            Action::Warn(warning) => Kind::Warn(self.diagnostic(warning)),
            Action::Store(setting) => Kind::Store(encode_setting(setting)),
            Action::Post(posting) => Kind::Post(encode_posting(posting)),
            Action::Wait(wait) => Kind::Wait(encode_wait(wait)),
            Action::Couple(coupling) => Kind::Couple(encode_coupling(coupling)),
            Action::Uncouple(follower, engagement) => Kind::Uncouple(encode_follower(*follower, *engagement)),
            Action::Await(need) => Kind::AwaitNeed(encode_need(need)),
            Action::Pause => Kind::Pause(EMPTY),
            Action::Flush => Kind::Flush(EMPTY),
            Action::Sync => Kind::Sync(EMPTY),
            Action::End => Kind::End(EMPTY),
            Action::Fail(error) => Kind::Fail(self.diagnostic(error)),
        };
        wire::Op { place: self.place(&op.place), action: Some(action) }
    }
}

impl Decoder<'_> {
    pub(super) fn op(&self, op: wire::Op) -> Result<Op> {
        let action = match given(op.action, "an action")? {
            Kind::Axes(axes) => Action::Axes(self.numbered_layout(axes.layout)?, self.point(axes.position)?),
            Kind::Motion(motion) => Action::Move(self.motion(motion)?),
            Kind::Compensate(cutter) => Action::Compensate(Some(decode_cutter(cutter)?)),
            Kind::Travel(travel) => {
                limit(travel.max - travel.min, "the length of a travel")?;
                Action::Travel(self.axis_id(travel.axis)?, travel.min, travel.max)
            }
            Kind::EndCompensation(_) => Action::Compensate(None),
            Kind::ExactStop(_) => Action::Blend(Blending::ExactStop),
            Kind::ExactPath(_) => Action::Blend(Blending::ExactPath),
            Kind::Tolerance(tolerance) => {
                Action::Blend(Blending::Tolerance(positive(tolerance, "a tolerance")?))
            }
            Kind::Permit(permissions) => Action::Permit(decode_permissions(permissions)),
            Kind::BeginPass(_) => Action::BeginPass,
            Kind::EndPass(_) => Action::EndPass,
            Kind::Dwell(seconds) => Action::Dwell(extent(seconds, "a dwell")?),
            Kind::Aux(word) => {
                Action::Aux(decode_aux(given(word.aux, "a word")?)?, decode_timing(word.timing)?)
            }
            Kind::Spindle(change) => Action::Spindle(self.spindle_change(change)?),
            Kind::Output(output) => {
                decode_port_value(output).map(|(port, value)| Action::Output(port, value))?
            }
            Kind::Message(text) => Action::Message(text),
            Kind::Warn(warning) => Action::Warn(Box::new(self.diagnostic(warning)?)),
            Kind::Store(setting) => Action::Store(Box::new(decode_setting(setting)?)),
            Kind::Post(posting) => Action::Post(Box::new(self.posting(posting)?)),
            Kind::Wait(wait) => Action::Wait(Box::new(self.wait(wait)?)),
            Kind::Couple(coupling) => Action::Couple(Box::new(self.coupling(coupling)?)),
            Kind::Uncouple(follower) => {
                self.follower(follower).map(|(axis, engagement)| Action::Uncouple(axis, engagement))?
            }
            Kind::AwaitNeed(need) => Action::Await(Box::new(self.need(need)?)),
            Kind::Pause(_) => Action::Pause,
            Kind::Flush(_) => Action::Flush,
            Kind::Sync(_) => Action::Sync,
            Kind::End(_) => Action::End,
            Kind::Fail(error) => Action::Fail(Box::new(self.diagnostic(error)?)),
        };
        Ok(Op { place: self.place(op.place)?, action })
    }

    fn motion(&self, motion: wire::Move) -> Result<Move> {
        use wire::r#move::{Feed as WireFeed, Shape as WireShape};
        let shape = match given(motion.shape, "a shape")? {
            WireShape::Line(_) => Shape::Line,
            WireShape::Arc(arc) => Shape::Arc(decode_arc(arc)?),
            WireShape::Spline(spline) => Shape::Spline(Box::new(decode_spline(spline)?)),
        };
        let feed = match given(motion.feed, "a feed")? {
            WireFeed::Rapid(_) => Feed::Rapid,
            WireFeed::Speed(speed) => Feed::Speed(positive(speed, "a feed")?),
            WireFeed::Duration(seconds) => Feed::Duration(positive(seconds, "a feed")?),
            WireFeed::PerTurn(feed) => Feed::PerTurn(self.spindle_feed(feed)?),
            WireFeed::Thread(thread) => Feed::Thread {
                feed: self.spindle_feed(given(thread.feed, "a pitch")?)?,
                angle: finite(thread.angle, "an angle")?,
            },
            WireFeed::Tap(feed) => Feed::Tap(self.spindle_feed(feed)?),
        };
        let probe = motion.probe.map(decode_edge).transpose()?;
        Ok(Move { to: self.point(motion.to)?, shape, feed, probe })
    }

    fn spindle_feed(&self, feed: wire::SpindleFeed) -> Result<SpindleFeed> {
        Ok(SpindleFeed {
            spindle: self.axis_id(feed.spindle)?,
            per_turn: finite(feed.per_turn, "a feed per turn")?,
            spindle_speed: finite(feed.spindle_speed, "a spindle speed")?,
        })
    }

    pub(super) fn spindle_change(&self, change: wire::SpindleChange) -> Result<SpindleChange> {
        use wire::spindle_change::Mode;
        let mode = match given(change.mode, "a spindle mode")? {
            Mode::Turn(speed) => SpindleMode::Turn(finite(speed, "a spindle speed")?),
            Mode::SurfaceSpeed(surface) => SpindleMode::SurfaceSpeed {
                speed: finite(surface.speed, "a cutting speed")?,
                axis: self.axis_id(surface.axis)?,
                center: finite(surface.center, "a position")?,
                max_speed: limit(surface.max_speed, "a spindle speed")?,
            },
            Mode::Orient(angle) => SpindleMode::Orient(finite(angle, "an angle")?),
        };
        Ok(SpindleChange { spindle: self.axis_id(change.spindle)?, mode, wait: change.wait })
    }
}

fn encode_cutter(cutter: &Cutter) -> wire::Cutter {
    let approach = match cutter.approach {
        Approach::Along => wire::Approach::Along,
        Approach::Direct => wire::Approach::Direct,
        Approach::Around => wire::Approach::Around,
        Approach::Square => wire::Approach::Square,
    };
    wire::Cutter {
        offset: cutter.offset,
        normal: encode_vector(cutter.normal),
        tip: encode_vector(cutter.tip),
        has_straight_corners: cutter.corners == Corners::Straight,
        approach: approach.into(),
    }
}

fn decode_cutter(cutter: wire::Cutter) -> Result<Cutter> {
    Ok(Cutter {
        offset: finite(cutter.offset, "a cutter's offset")?,
        normal: decode_normal(cutter.normal)?,
        tip: decode_vector(cutter.tip)?,
        corners: if cutter.has_straight_corners { Corners::Straight } else { Corners::Round },
        approach: match narrow(cutter.approach, "an approach")? {
            wire::Approach::Along => Approach::Along,
            wire::Approach::Direct => Approach::Direct,
            wire::Approach::Around => Approach::Around,
            wire::Approach::Square => Approach::Square,
        },
    })
}

fn encode_move(motion: &Move) -> wire::Move {
    use wire::r#move::{Feed as WireFeed, Shape as WireShape, Thread};
    let shape = match &motion.shape {
        Shape::Line => WireShape::Line(EMPTY),
        Shape::Arc(arc) => WireShape::Arc(encode_arc(arc)),
        Shape::Spline(spline) => WireShape::Spline(encode_spline(spline)),
    };
    let spindle_feed = |SpindleFeed { spindle, per_turn, spindle_speed }| wire::SpindleFeed {
        spindle: spindle.0.into(),
        per_turn,
        spindle_speed,
    };
    let feed = match motion.feed {
        Feed::Rapid => WireFeed::Rapid(EMPTY),
        Feed::Speed(speed) => WireFeed::Speed(speed),
        Feed::Duration(seconds) => WireFeed::Duration(seconds),
        Feed::PerTurn(feed) => WireFeed::PerTurn(spindle_feed(feed)),
        Feed::Thread { feed, angle } => WireFeed::Thread(Thread { feed: Some(spindle_feed(feed)), angle }),
        Feed::Tap(feed) => WireFeed::Tap(spindle_feed(feed)),
    };
    let (to, probe) = (Some(encode_point(&motion.to)), motion.probe.map(encode_edge));
    wire::Move { to, shape: Some(shape), feed: Some(feed), probe }
}

pub fn encode_spindle_change(change: &SpindleChange) -> wire::SpindleChange {
    use wire::spindle_change::{Mode, SurfaceSpeed};
    let mode = match change.mode {
        SpindleMode::Turn(speed) => Mode::Turn(speed),
        SpindleMode::SurfaceSpeed { speed, axis, center, max_speed } => {
            Mode::SurfaceSpeed(SurfaceSpeed { speed, axis: axis.0.into(), center, max_speed })
        }
        SpindleMode::Orient(angle) => Mode::Orient(angle),
    };
    wire::SpindleChange { spindle: change.spindle.0.into(), wait: change.wait, mode: Some(mode) }
}

pub fn encode_edge(edge: ProbeEdge) -> i32 {
    match edge {
        ProbeEdge::Touch => wire::ProbeEdge::Touch.into(),
        ProbeEdge::Release => wire::ProbeEdge::Release.into(),
    }
}

pub fn decode_edge(edge: i32) -> Result<ProbeEdge> {
    Ok(match narrow(edge, "a probe edge")? {
        wire::ProbeEdge::Touch => ProbeEdge::Touch,
        wire::ProbeEdge::Release => ProbeEdge::Release,
    })
}

pub fn encode_permissions(Permissions { feed_override, hold }: Permissions) -> wire::Permissions {
    wire::Permissions { feed_override, hold }
}

pub fn decode_permissions(wire::Permissions { feed_override, hold }: wire::Permissions) -> Permissions {
    Permissions { feed_override, hold }
}

pub fn encode_aux(aux: Aux) -> wire::Aux {
    wire::Aux { letter: aux.letter.into(), value: aux.value }
}

pub fn decode_aux(aux: wire::Aux) -> Result<Aux> {
    Ok(Aux { letter: narrow(aux.letter, "a letter")?, value: finite(aux.value, "a word's number")? })
}

fn encode_timed_aux(aux: Aux, timing: Timing) -> wire::op::TimedAux {
    let timing = match timing {
        Timing::Passing => wire::Timing::Passing,
        Timing::AtRest => wire::Timing::AtRest,
        Timing::Handshake => wire::Timing::Handshake,
        Timing::Announced => wire::Timing::Announced,
    };
    wire::op::TimedAux { aux: Some(encode_aux(aux)), timing: timing.into() }
}

fn decode_timing(timing: i32) -> Result<Timing> {
    Ok(match narrow(timing, "a timing")? {
        wire::Timing::Passing => Timing::Passing,
        wire::Timing::AtRest => Timing::AtRest,
        wire::Timing::Handshake => Timing::Handshake,
        wire::Timing::Announced => Timing::Announced,
    })
}
