//! Random cells.
//!
//! Each machine has a table (X and Y), a lift (Z) that may be on another bus, a spindle and a laser.
//! A shuttle belongs to no machine. Any actor may be on any node.

use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, BusId, ChannelId};
use tactus_model::port::Port;
use tactus_model::service::Address;

use crate::dice::Dice;

/// The M code that waits for the operator.
pub const HANDSHAKE: u32 = 50;
/// The M codes that switch a machine's laser on and off.
pub const LASER_CODES: [u32; 2] = [20, 21];
/// The M code at which the channels with these two numbers meet.
pub fn meeting(one: usize, other: usize) -> usize {
    200 + 10 * one.min(other) + one.max(other)
}

/// A node by its place in the cell file, or after the last of them the orchestrator.
pub type Site = usize;

pub struct Plant {
    pub text: String,
    pub cell: Arc<Cell>,
    /// The table and the lift of each machine, then the shuttle.
    pub stations: Vec<Station>,
}

/// Axes that programs move together, and never with others.
pub struct Station {
    pub axes: Vec<AxisId>,
    pub bus: BusId,
}

impl Plant {
    pub fn draw(dice: &mut Dice) -> Self {
        let (nodes, buses, machines) =
            (1 + dice.below(4), 1 + dice.below(3), dice.pick(&[1, 2, 2, 2, 3, 3, 4]));
        let node = |dice: &mut Dice| format!("\"node{}\"", 1 + dice.below(nodes));
        let mut text = format!(
            "cycle = {}\nboard = {}\n",
            dice.pick(&[0.005, 0.01, 0.0125, 0.02, 0.02, 0.02]),
            node(dice)
        );
        text +=
            "variable = [{ name = \"DATA\" }, { name = \"FLAG\" }, { name = \"CUE\", external = true }]\n";
        let pairs: Vec<_> = (1..=machines).flat_map(|high| (1..high).map(move |low| (low, high))).collect();
        text += &list("meeting", pairs.len(), |n| {
            let (low, high) = pairs[n - 1];
            format!(
                "first = {0}, last = {0}, channels = [\"channel{low}\", \"channel{high}\"]",
                meeting(low, high)
            )
        });
        text += &list("node", nodes, |n| format!("name = \"node{n}\", listen = \"tcp/127.0.0.1:{n}\""));
        text += &list("bus", buses, |n| format!("name = \"bus{n}\", node = {}", node(dice)));
        let mut axes = Vec::new();
        for n in 1..=machines {
            let home = dice.below(buses);
            let lift = if dice.chance(0.3) { dice.below(buses) } else { home };
            axes.extend(
                [("X", home), ("Y", home), ("Z", lift)].map(|(letter, bus)| axis(dice, letter, n, bus)),
            );
            axes.push(spindle(n, home));
        }
        let bus = dice.below(buses);
        axes.extend(["U", "V"].map(|letter| axis(dice, letter, 0, bus)));
        text += &list("axis", axes.len(), |n| axes[n - 1].clone());
        for n in 1..=machines {
            text += &machine(dice, n);
            let home = node(dice);
            for key in ["node", "interpreter_node", "group_node"] {
                text += &format!("{key} = {}\n", if dice.chance(0.4) { node(dice) } else { home.clone() });
            }
        }
        let cell = Cell::parse("cell.toml", &text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let station = |names: &[String]| {
            let axes: Vec<_> = names.iter().filter_map(|name| cell.axis_named(name)).collect();
            Station { bus: cell[axes[0]].bus, axes }
        };
        let of_machine = |n| [station(&[format!("X{n}"), format!("Y{n}")]), station(&[format!("Z{n}")])];
        let stations =
            (1..=machines).flat_map(of_machine).chain([station(&["U0".into(), "V0".into()])]).collect();
        Self { text, cell: Arc::new(cell), stations }
    }

    pub fn table(&self, machine: ChannelId) -> usize {
        2 * machine.index()
    }

    pub fn lift(&self, machine: ChannelId) -> usize {
        2 * machine.index() + 1
    }

    pub fn laser(&self, machine: ChannelId) -> Port {
        Port::Digital(machine.0 + 1)
    }

    pub fn shuttle(&self) -> usize {
        self.stations.len() - 1
    }

    pub fn sites(&self) -> usize {
        self.cell.nodes.len() + 1
    }

    pub fn site(&self, actor: Address) -> Site {
        self.cell.host(actor).map_or(self.cell.nodes.len(), |node| node.index())
    }

    pub fn site_name(&self, site: Site) -> &str {
        self.cell.nodes.get(site).map_or("the orchestrator", |node| &node.name)
    }
}

fn list(key: &str, count: usize, mut entry: impl FnMut(usize) -> String) -> String {
    let entries: String = (1..=count).map(|n| format!("  {{ {} }},\n", entry(n))).collect();
    format!("{key} = [\n{entries}]\n")
}

fn axis(dice: &mut Dice, letter: &str, n: usize, bus: usize) -> String {
    let (velocity, acceleration) = (dice.whole(100..=160), dice.whole(2000..=5000));
    let jerk = f64::from(acceleration) * dice.pick(&[40.0, 100.0, f64::INFINITY]);
    let limits = format!("max_velocity = {velocity}, max_acceleration = {acceleration}, max_jerk = {jerk}");
    format!("name = \"{letter}{n}\", bus = \"bus{}\", {limits}", bus + 1)
}

fn spindle(n: usize, bus: usize) -> String {
    let limits = "max_velocity = 6000, max_acceleration = 60000, max_jerk = inf";
    format!("name = \"S{n}\", bus = \"bus{}\", kind = \"spindle\", {limits}", bus + 1)
}

fn machine(dice: &mut Dice, n: usize) -> String {
    let [on, off] = LASER_CODES;
    format!(
        "[[channel]]\nname = \"channel{n}\"\naxes = {{ X = \"X{n}\", Y = \"Y{n}\", Z = \"Z{n}\" }}\n\
         spindles = {{ S = \"S{n}\" }}\ntolerance = {}\nhandshake = [{HANDSHAKE}]\n\
         outputs = [{{ digital = {n}, on_hold = 0, on_fault = 0, on_loss = 0 }}]\n\
         codes = {{ M{on} = {{ on = {n} }}, M{off} = {{ off = {n} }} }}\n",
        dice.pick(&[0.01, 0.05, 0.2])
    )
}
