//! Steps and cubics. The servo checks their order and ownership itself.

use tactus_model::coupling::Gearing;
use tactus_model::piece::{Batch, Control, Cubic, Cue, MAX_OVERRIDE, Pace, Piece, Step};
use tactus_proto::link as wire;
use wire::step::Kind;

use super::checks::{Result, each, ensure, extent, finite, given, limit, narrow};
use super::coupling::{encode_engage, encode_follower, encode_leader};
use super::op::{decode_edge, decode_permissions, encode_edge, encode_permissions, encode_spindle_change};
use super::request::{decode_port_value, encode_port_value};
use super::{Decoder, EMPTY};

pub fn encode_batch(batch: &Batch) -> wire::Batch {
    wire::Batch {
        steps: batch.steps.iter().map(encode_step).collect(),
        cubic_axes: batch.cubics.iter().map(|cubic| cubic.axis.0.into()).collect(),
        coefficients: batch.cubics.iter().flat_map(|cubic| cubic.coefficients).collect(),
    }
}

fn encode_step(step: &Step) -> wire::Step {
    let kind = match *step {
        Step::Begin { filter_time, overlap, pace } => {
            Kind::Begin(wire::Stretch { filter_time, overlap, pace: Some(encode_pace(pace)) })
        }
        Step::Piece(Piece { length, axes, speed, acceleration, slow_decelerations, feed, raised_feed }) => {
            let axes = axes.into();
            Kind::Piece(wire::Piece {
                length,
                axes,
                speed,
                acceleration,
                slow_decelerations: slow_decelerations.into(),
                feed,
                raised_feed,
            })
        }
        Step::End { axes } => Kind::End(axes.into()),
        Step::Cue { offset, cue } => {
            let kind = match cue {
                Cue::Mark(number) => wire::cue::Kind::Mark(number),
                Cue::Output(port, value) => wire::cue::Kind::Output(encode_port_value(&(port, value))),
                Cue::Spindle(change) => wire::cue::Kind::Spindle(encode_spindle_change(&change)),
            };
            Kind::Cue(wire::Cue { offset, kind: Some(kind) })
        }
        Step::Dwell(seconds) => Kind::Dwell(seconds),
        Step::Permit(permissions) => Kind::Permit(encode_permissions(permissions)),
        Step::Gear(Gearing::Leader(axis, ratio)) => Kind::Leader(encode_leader(&(axis, ratio))),
        Step::Gear(Gearing::Engage(axis, engagement, kind)) => {
            Kind::Engage(encode_engage(axis, engagement, kind))
        }
        Step::Gear(Gearing::Release(axis, engagement)) => Kind::Release(encode_follower(axis, engagement)),
        Step::BeginPass => Kind::BeginPass(EMPTY),
        Step::EndPass => Kind::EndPass(EMPTY),
    };
    wire::Step { kind: Some(kind) }
}

fn encode_pace(pace: Pace) -> wire::stretch::Pace {
    use wire::stretch::{Pace as Kind, PerTurn, Tap, Thread};
    match pace {
        Pace::Free => Kind::Free(EMPTY),
        Pace::PerTurn { spindle, nominal } => Kind::PerTurn(PerTurn { spindle: spindle.0.into(), nominal }),
        Pace::Thread { spindle, nominal, angle } => {
            Kind::Thread(Thread { spindle: spindle.0.into(), nominal, angle })
        }
        Pace::Tap { spindle, degrees_per_unit } => {
            Kind::Tap(Tap { spindle: spindle.0.into(), degrees_per_unit })
        }
        Pace::Probe(edge) => Kind::Probe(encode_edge(edge)),
    }
}

pub fn encode_control(Control { hold, feed_override }: Control) -> wire::Control {
    wire::Control { hold, feed_override }
}

pub fn decode_control(wire::Control { hold, feed_override }: wire::Control) -> Result<Control> {
    ensure((0.0..=MAX_OVERRIDE).contains(&feed_override), "the override")?;
    Ok(Control { hold, feed_override })
}

impl Decoder<'_> {
    pub(super) fn batch(&self, batch: wire::Batch) -> Result<Batch> {
        let steps: Vec<Step> = each(batch.steps, |step| self.step(step))?;
        let count: usize = steps.iter().map(Step::cubics).sum();
        ensure(
            batch.cubic_axes.len() == count && batch.coefficients.len() == 4 * count,
            "the count of cubics",
        )?;
        ensure(batch.coefficients.iter().all(|coefficient| coefficient.is_finite()), "a coefficient")?;
        let cubics = batch.cubic_axes.into_iter().zip(batch.coefficients.as_chunks().0);
        let cubics =
            cubics.map(|(axis, &coefficients)| Ok(Cubic { axis: self.axis_id(axis)?, coefficients }));
        Ok(Batch { steps, cubics: cubics.collect::<Result<_>>()? })
    }

    fn step(&self, step: wire::Step) -> Result<Step> {
        Ok(match given(step.kind, "a step")? {
            Kind::Begin(stretch) => Step::Begin {
                filter_time: extent(stretch.filter_time, "a filter time")?,
                overlap: limit(stretch.overlap, "an overlap")?,
                pace: self.pace(given(stretch.pace, "a pace")?)?,
            },
            Kind::Piece(piece) => Step::Piece(Piece {
                length: extent(piece.length, "a length")?,
                axes: narrow(piece.axes, "the count of cubics")?,
                speed: limit(piece.speed, "a speed")?,
                acceleration: limit(piece.acceleration, "an acceleration")?,
                slow_decelerations: narrow(piece.slow_decelerations, "the count of decelerations")?,
                feed: limit(piece.feed, "a feed")?,
                raised_feed: limit(piece.raised_feed, "a feed")?,
            }),
            Kind::End(axes) => Step::End { axes: narrow(axes, "the count of cubics")? },
            Kind::Cue(cue) => Step::Cue {
                offset: finite(cue.offset, "an offset")?,
                cue: self.cue(given(cue.kind, "a cue")?)?,
            },
            Kind::Dwell(seconds) => Step::Dwell(extent(seconds, "a dwell")?),
            Kind::Permit(permissions) => Step::Permit(decode_permissions(permissions)),
            Kind::Leader(leader) => {
                self.leader(leader).map(|(axis, ratio)| Step::Gear(Gearing::Leader(axis, ratio)))?
            }
            Kind::Engage(engage) => Step::Gear(self.engage(engage)?),
            Kind::Release(follower) => self
                .follower(follower)
                .map(|(axis, engagement)| Step::Gear(Gearing::Release(axis, engagement)))?,
            Kind::BeginPass(_) => Step::BeginPass,
            Kind::EndPass(_) => Step::EndPass,
        })
    }

    fn cue(&self, cue: wire::cue::Kind) -> Result<Cue> {
        use wire::cue::Kind;
        match cue {
            Kind::Mark(number) => Ok(Cue::Mark(number)),
            Kind::Output(output) => decode_port_value(output).map(|(port, value)| Cue::Output(port, value)),
            Kind::Spindle(change) => self.spindle_change(change).map(Cue::Spindle),
        }
    }

    fn pace(&self, pace: wire::stretch::Pace) -> Result<Pace> {
        use wire::stretch::Pace as Kind;
        Ok(match pace {
            Kind::Free(_) => Pace::Free,
            Kind::PerTurn(pace) => Pace::PerTurn {
                spindle: self.axis_id(pace.spindle)?,
                nominal: finite(pace.nominal, "a spindle speed")?,
            },
            Kind::Thread(pace) => Pace::Thread {
                spindle: self.axis_id(pace.spindle)?,
                nominal: finite(pace.nominal, "a spindle speed")?,
                angle: finite(pace.angle, "an angle")?,
            },
            Kind::Tap(pace) => Pace::Tap {
                spindle: self.axis_id(pace.spindle)?,
                degrees_per_unit: finite(pace.degrees_per_unit, "a pitch")?,
            },
            Kind::Probe(edge) => Pace::Probe(decode_edge(edge)?),
        })
    }
}
