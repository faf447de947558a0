//! One life of a node or of the orchestrator: its cores, wired as `tactus-nodes` wires them.

use std::io;
use std::sync::{Arc, RwLock};

use tactus_channel::{Board, Channel};
use tactus_fieldbus::{Master, ServoLoop, SimBus, open_sim};
use tactus_interpreter::{InterpreterService, Library, MemoryLibrary, Stream};
use tactus_link::Linked;
use tactus_model::cell::Cell;
use tactus_model::memory::Memory;
use tactus_model::message::Message;
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_planner::AxisGroup;

use crate::Time;
use crate::dice::Dice;
use crate::operator::Desk;

/// A process's idea of the time. Each life sets it anew, so it may have gone back.
#[derive(Clone, Copy)]
pub struct Clock {
    offset: Time,
    rate: f64,
}

impl Clock {
    pub fn draw(dice: &mut Dice) -> Self {
        let error = dice.pick(&[0.001, 0.001, 0.1, 5.0]);
        Self { offset: dice.seconds(1e6 - error..=1e6 + error), rate: dice.real(0.998..=1.002) }
    }

    pub fn read(self, now: Time) -> CellTime {
        self.offset + Time::from_nanos((now.as_secs_f64() * self.rate * 1e9) as u64)
    }

    /// How long it really takes to count so far, rounded up.
    pub fn true_span(self, span: Time) -> Time {
        Time::from_nanos((span.as_secs_f64() / self.rate * 1e9) as u64 + 2)
    }
}

/// The programs. They reach every interpreter before their start, as the orchestrator sees to.
#[derive(Default)]
pub struct Shelf(RwLock<MemoryLibrary>);

impl Shelf {
    pub fn put(&self, path: String, text: String) {
        self.0.write().expect("one thread").insert(path, text);
    }
}

impl Library for Shelf {
    fn open(&self, path: &str) -> io::Result<Box<dyn Stream>> {
        self.0.read().expect("one thread").open(path)
    }

    fn list(&self, folder: &str) -> Vec<String> {
        self.0.read().expect("one thread").list(folder)
    }
}

pub enum Core {
    Desk(Box<Desk>),
    Board(Box<Board>),
    Channel(Box<Channel>),
    Interpreter(Box<InterpreterService>),
    Group(Box<AxisGroup>),
    Master(Box<Master>, Box<ServoLoop<SimBus>>),
}

/// What has passed between a core and its links.
pub enum Exchange {
    Heard(Input),
    Said(Address, Message),
}

/// A core that is overheard.
pub struct Tapped {
    pub core: Core,
    pub overheard: Vec<Exchange>,
}

impl Tapped {
    /// `disks` has what each channel has stored.
    pub fn start(
        cell: &Arc<Cell>,
        address: Address,
        now: CellTime,
        shelf: &Arc<Shelf>,
        disks: &[Memory],
    ) -> Linked<Self> {
        let shared = Arc::clone(cell);
        let core = match address {
            Address::Orchestrator => Core::Desk(Box::default()),
            Address::Board => Core::Board(Board::new(shared).into()),
            Address::Channel(id) => {
                Core::Channel(Channel::new(shared, id, disks[id.index()].clone()).with_store().into())
            }
            Address::Interpreter(id) => {
                Core::Interpreter(InterpreterService::new(shared, id, shelf.clone()).into())
            }
            Address::Group(id) => Core::Group(AxisGroup::new(shared, id).into()),
            Address::Master(bus) => {
                let (master, servo) = open_sim(cell, bus);
                Core::Master(master.into(), servo.into())
            }
        };
        Linked::new(cell, address, now.as_nanos() as u64, Self { core, overheard: Vec::new() })
    }

    /// Calls the core, and notes what it says.
    pub fn call<T>(&mut self, outbox: &mut Outbox, call: impl FnOnce(&mut Core, &mut Outbox) -> T) -> T {
        let before = outbox.len();
        let result = call(&mut self.core, outbox);
        self.overheard
            .extend(outbox[before..].iter().map(|(to, message)| Exchange::Said(*to, message.clone())));
        result
    }
}

impl Core {
    fn service(&mut self) -> &mut dyn Service {
        match self {
            Self::Desk(core) => &mut **core,
            Self::Board(core) => &mut **core,
            Self::Channel(core) => &mut **core,
            Self::Interpreter(core) => &mut **core,
            Self::Group(core) => &mut **core,
            Self::Master(core, _) => &mut **core,
        }
    }
}

impl Service for Tapped {
    fn handle(&mut self, now: CellTime, input: Input, outbox: &mut Outbox) {
        self.overheard.push(Exchange::Heard(input.clone()));
        self.call(outbox, |core, outbox| core.service().handle(now, input, outbox));
    }

    fn poll(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime> {
        self.call(outbox, |core, outbox| core.service().poll(now, outbox))
    }
}
