//! Followers. Their set points are made after their leaders', in the same cycle.

use tactus_model::coupling::{CouplingKind, Engagement, MAX_LEADERS};
use tactus_model::id::{AxisId, ChannelId};
use tactus_model::message::HaltScope;

use crate::axis::{Axes, Axis};
use crate::image::ProcessImage;
use crate::ramp::Ramp;
use crate::remote::Refusal;

/// A speed that is mere rounding.
const STANDSTILL: f64 = 1e-6;

/// The axes that a follower follows, each with its ratio.
#[derive(Clone, Copy, Default)]
pub struct Leaders {
    entries: [(AxisId, f64); MAX_LEADERS],
    count: usize,
}

impl Leaders {
    pub fn push(&mut self, leader: AxisId, ratio: f64) -> Result<(), Refusal> {
        *self.entries.get_mut(self.count).ok_or(Refusal::Malformed)? = (leader, ratio);
        self.count += 1;
        Ok(())
    }

    pub fn axes(&self) -> impl Iterator<Item = AxisId> {
        self.entries[..self.count].iter().map(|&(leader, _)| leader)
    }

    fn sum(&self, figure: impl Fn(AxisId) -> f64) -> f64 {
        self.entries[..self.count].iter().map(|&(leader, ratio)| ratio * figure(leader)).sum()
    }
}

struct Gear {
    follower: AxisId,
    channel: ChannelId,
    /// None while it runs down.
    leaders: Leaders,
    kind: CouplingKind,
    /// The follower's share, less that of its leaders.
    base: f64,
    /// The rate of `base`, which ramps to 0.
    slip: Ramp,
    is_in_step: bool,
    /// The rate of the follower's share in the last cycle.
    velocity: f64,
}

/// A coupling that has failed, and the leaders that it had.
pub struct Failure {
    pub follower: AxisId,
    pub leaders: Leaders,
    pub refusal: Refusal,
}

/// The couplings of a bus, each after those that move its leaders.
pub struct Gears {
    gears: Vec<Gear>,
    period: f64,
}

impl Gears {
    pub fn new(axes: usize, period: f64) -> Self {
        Self { gears: Vec::with_capacity(axes), period }
    }

    fn find(&self, follower: AxisId) -> Option<usize> {
        self.gears.iter().position(|gear| gear.follower == follower)
    }

    pub fn are_settled(&self) -> bool {
        self.gears.iter().all(|gear| gear.is_in_step)
    }

    /// Whether an axis is in step with its leaders, or has none and has run down.
    pub fn is_settled(&self, follower: AxisId) -> bool {
        self.find(follower).is_none_or(|index| self.gears[index].is_in_step)
    }

    /// Makes an axis's share a part of its own position, unless programs are not to see it yet.
    pub fn show_share(&mut self, id: AxisId, axis: &mut Axis) {
        match self.gears.iter_mut().find(|gear| gear.follower == id) {
            Some(gear) if gear.kind == CouplingKind::Gear => return,
            Some(gear) => gear.base -= axis.gear,
            None => {}
        }
        axis.absorb_gear();
    }

    /// Couples an axis that `channel` owns to leaders on this bus, in place of those that it had.
    pub fn engage(
        &mut self,
        (follower, channel): (AxisId, ChannelId),
        leaders: Leaders,
        (engagement, kind): (Engagement, CouplingKind),
        axes: &mut Axes,
    ) -> Result<(), Refusal> {
        if leaders.axes().any(|leader| self.follows(leader, follower)) {
            return Err(Refusal::FollowsItself(follower));
        }
        let index = self.find(follower);
        let mut velocity = index.map_or(0.0, |index| self.gears[index].velocity);
        // A linked spindle has no speed of its own.
        let own =
            axes[follower].spindle.as_ref().filter(|_| kind != CouplingKind::Gear).map(|it| it.velocity());
        velocity += own.unwrap_or(0.0);
        let lead = leaders.sum(|leader| axes[leader].position - axes[leader].previous) / self.period;
        let slip = ramp(follower, velocity - lead, engagement, axes)?;
        if let Some((spindle, own)) = axes[follower].spindle.as_mut().zip(own) {
            spindle.take_over(-own);
            axes[follower].path -= own * self.period;
        }
        let base = axes[follower].gear - leaders.sum(|leader| axes[leader].position);
        let gear = Gear { follower, channel, leaders, kind, base, slip, is_in_step: false, velocity };
        match index {
            Some(index) => self.gears[index] = gear,
            None => self.gears.push(gear),
        }
        self.sort();
        Ok(())
    }

    /// Whether `axis` is `leader`, or follows it by any number of steps.
    fn follows(&self, axis: AxisId, leader: AxisId) -> bool {
        let leads = |index: usize| self.gears[index].leaders.axes().any(|next| self.follows(next, leader));
        axis == leader || self.find(axis).is_some_and(leads)
    }

    fn sort(&mut self) {
        for done in 0..self.gears.len() {
            let rest = &mut self.gears[done..];
            let is_free =
                |gear: &Gear| gear.leaders.axes().all(|leader| rest.iter().all(|it| it.follower != leader));
            let free = rest.iter().position(is_free).unwrap_or(0);
            rest.swap(0, free);
        }
    }

    /// Lets a follower run down. A spindle keeps its speed, as its own.
    pub fn release(
        &mut self,
        follower: AxisId,
        engagement: Engagement,
        axes: &mut Axes,
    ) -> Result<(), Refusal> {
        let Some(index) = self.find(follower) else { return Ok(()) };
        let (velocity, axis) = (self.gears[index].velocity, &mut axes[follower]);
        if let Some(spindle) = &mut axis.spindle {
            spindle.take_over(velocity);
            // The spindle has made this cycle's step already, without that speed.
            axis.gear += velocity * self.period;
            axis.absorb_gear();
            self.gears.remove(index);
        } else {
            let slip = ramp(follower, velocity, engagement, axes)?;
            self.gears[index].run_down(slip, axes[follower].gear);
        }
        Ok(())
    }

    /// Ends the couplings of a channel whose path stands, and says whether they are all gone.
    /// A spindle stays coupled while a spindle of the channel that leads it brakes.
    pub fn wind_down(&mut self, channel: ChannelId, scope: HaltScope, axes: &mut Axes) -> bool {
        for index in (0..self.gears.len()).rev() {
            let Gear { follower, channel: owner, leaders, .. } = self.gears[index];
            let brakes = |leader: AxisId| {
                axes[leader].owner == Some(channel)
                    && axes[leader].spindle.as_ref().is_some_and(|it| it.is_braking())
            };
            if owner == channel && leaders.count > 0 && !leaders.axes().any(brakes) {
                self.drop_softly(follower, axes);
                if let Some(spindle) = axes[follower].spindle.as_mut() {
                    spindle.end_run(scope);
                }
            }
        }
        self.gears.iter().all(|gear| gear.channel != channel)
    }

    /// Releases a follower within its own limits, and says whether it is free.
    pub fn drop_softly(&mut self, follower: AxisId, axes: &mut Axes) -> bool {
        if self.find(follower).is_some_and(|index| self.gears[index].leaders.count > 0) {
            // Only a release at rest can fail.
            let _ = self.release(follower, Engagement::Soft(f64::INFINITY), axes);
        }
        self.find(follower).is_none()
    }

    /// Adds each follower's share to its set point. `image` still has the last cycle's.
    pub fn advance(
        &mut self,
        axes: &mut Axes,
        image: &ProcessImage,
        mut failed: impl FnMut(Failure, &mut Axes),
    ) {
        for gear in &mut self.gears {
            let (follower, leaders) = (gear.follower, gear.leaders);
            let racking = gear.racking(axes, image);
            if let Some(refusal) = gear.advance(axes, self.period).err().or(racking) {
                failed(Failure { follower, leaders, refusal }, axes);
            }
        }
        self.gears.retain(|gear| gear.leaders.count > 0 || !gear.is_in_step);
    }
}

/// The ramp that takes a difference of speed away.
fn ramp(follower: AxisId, velocity: f64, engagement: Engagement, axes: &Axes) -> Result<Ramp, Refusal> {
    let mut ramp = axes[follower].limits.ramp;
    match engagement {
        Engagement::AtRest if velocity.abs() > STANDSTILL => return Err(Refusal::LeaderMoves(follower)),
        Engagement::AtRest => {}
        Engagement::Soft(most) => {
            (ramp.max_acceleration, ramp.velocity) = (ramp.max_acceleration.min(most), velocity)
        }
    }
    Ok(ramp)
}

impl Gear {
    fn run_down(&mut self, slip: Ramp, share: f64) {
        (self.leaders, self.base, self.slip, self.is_in_step) = (Leaders::default(), share, slip, false);
    }

    /// A follower that would pass its velocity limit, or could not stop within its travel, runs down.
    fn advance(&mut self, axes: &mut Axes, period: f64) -> Result<(), Refusal> {
        let mut share = self.next_share(axes, period);
        let lead = self.leaders.count > 0;
        let axis = &axes[self.follower];
        let position = axis.path + axis.overlap + share;
        let velocity = (position - axis.previous) / period;
        let room =
            if velocity > 0.0 { axis.limits.travel[1] - position } else { position - axis.limits.travel[0] };
        let needed = axis.limits.ramp.stopping_distance(velocity.abs()) + velocity.abs() * period;
        let verdict = if lead && velocity.abs() > axis.limits.velocity * (1.0 + 1e-6) {
            Err(Refusal::TooFast(self.follower))
        } else if lead && self.kind == CouplingKind::Gear && share != axis.gear && needed > room {
            Err(Refusal::TooFar(self.follower))
        } else {
            Ok(())
        };
        if verdict.is_err() {
            let mut slip = axis.limits.ramp;
            slip.velocity = self.velocity;
            self.run_down(slip, axis.gear);
            share = self.next_share(axes, period);
        }
        let axis = &mut axes[self.follower];
        self.velocity = (share - axis.gear) / period;
        (axis.gear, axis.position) = (share, axis.path + axis.overlap + share);
        verdict
    }

    fn next_share(&mut self, axes: &Axes, period: f64) -> f64 {
        self.is_in_step = self.slip.approach(0.0, period);
        self.base += self.slip.velocity * period;
        self.base + self.leaders.sum(|leader| axes[leader].position)
    }

    /// Whether the two sides of a gantry are actually out of step. They stay coupled all the same.
    fn racking(&self, axes: &mut Axes, image: &ProcessImage) -> Option<Refusal> {
        let CouplingKind::Link { gantry: Some([to_fault, to_lock]) } = self.kind else { return None };
        let lag = |axis: AxisId| image.drives[axis].target - image.drives[axis].actual;
        let difference = (lag(self.follower) - self.leaders.sum(lag)).abs();
        if difference > to_lock {
            self.leaders.axes().chain([self.follower]).for_each(|axis| axes[axis].is_locked = true);
        }
        (difference > to_fault.min(to_lock)).then_some(Refusal::Racked(self.follower))
    }
}
