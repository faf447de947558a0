//! What the judge knows of one run.

use std::rc::Rc;

use tactus_model::id::ChannelId;
use tactus_model::service::Address;

use super::climate::Sites;
use crate::Time;
use crate::plant::Plant;
use crate::script::{Job, Part};

pub struct Run {
    pub job: Rc<Job>,
    pub channel: ChannelId,
    pub ordered_at: Time,
    /// Where its own actors and servos are, and the board if it may need that.
    pub sites: Sites,
    /// Those, and the sites of all that it may have to wait for.
    pub circle: Sites,
    /// The stations that it has.
    pub holds: Vec<usize>,
    /// How many of its part's visits have begun.
    pub visits: usize,
    /// By leg: whether the axes have come to its end.
    pub travelled: Vec<bool>,
    /// How many legs have begun.
    pub begun: usize,
    pub acknowledgements: u32,
    /// Whether the operator has held it at any time.
    pub was_held: bool,
    /// Whether a hold has been lifted before it was done. The news of its rest may pass for that of the next.
    pub was_hurried: bool,
    pub is_reset: bool,
    pub has_ended: bool,
    /// When it last moved, or had a reason not to.
    pub active_at: Time,
    /// By bus.
    pub stops: Vec<Stops>,
}

/// Why a run must stand on one bus. Time is counted in that servo's cycles.
#[derive(Clone, Default)]
pub struct Stops {
    /// For how long its channel or its group has been cut off.
    pub silence: u32,
    pub order: Option<Order>,
    /// Its channel has said that it stands.
    pub is_said_to_stand: bool,
}

#[derive(Clone, Copy)]
pub struct Order {
    pub reason: Reason,
    pub age: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Hold,
    /// It was still moving when a silence had lasted for the watchdog's time.
    Silence,
    End,
}

impl Reason {
    pub fn words(self) -> &'static str {
        match self {
            Self::Hold => "under a hold",
            Self::Silence => "after a silence, without a resume",
            Self::End => "after the end of its run",
        }
    }
}

impl Stops {
    pub fn impose(&mut self, reason: Reason, age: u32) {
        let order = self.order.get_or_insert(Order { reason, age });
        // The earlier order may have left a spindle turning, so a graver one has its own time.
        if reason > order.reason {
            *order = Order { reason, age };
        }
    }
}

impl Run {
    /// Once axes have been exchanged, any start may need the board, and the board every channel's word.
    pub fn new(
        now: Time,
        plant: &Plant,
        job: &Rc<Job>,
        channel: ChannelId,
        has_exchanged_axes: bool,
    ) -> Self {
        let sites_of = |channel: ChannelId| {
            let part = &job.parts[channel.index()];
            let masters = part.visits.iter().map(|&station| Address::Master(plant.stations[station].bus));
            let own = [Address::Channel, Address::Interpreter, Address::Group].map(|role| role(channel));
            let board = (part.is_social || has_exchanged_axes).then_some(Address::Board);
            masters.chain(own).chain(board).fold(0, |sites, actor| sites | 1 << plant.site(actor))
        };
        let part = &job.parts[channel.index()];
        let is_partner = |&other: &ChannelId| part.is_social && job.parts[other.index()].is_social;
        let partners = plant
            .cell
            .channel_ids()
            .filter(|other| is_partner(other) || part.is_social && has_exchanged_axes);
        Self {
            job: Rc::clone(job),
            channel,
            ordered_at: now,
            sites: sites_of(channel),
            circle: partners.fold(sites_of(channel), |sites, other| sites | sites_of(other)),
            holds: Vec::new(),
            visits: 0,
            travelled: vec![false; part.legs.len()],
            begun: 0,
            acknowledgements: 0,
            was_held: false,
            was_hurried: false,
            is_reset: false,
            has_ended: false,
            active_at: now,
            stops: vec![Stops::default(); plant.cell.buses.len()],
        }
    }

    pub fn part(&self) -> &Part {
        &self.job.parts[self.channel.index()]
    }

    pub fn name(&self) -> String {
        self.job.file(self.channel)
    }

    pub fn has_travelled(&self, legs: usize) -> bool {
        self.travelled[..legs].iter().all(|&is_travelled| is_travelled)
    }

    pub fn is_through(&self) -> bool {
        self.has_travelled(self.travelled.len())
    }
}
