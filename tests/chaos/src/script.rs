//! Random jobs, each with what it must do.
//!
//! A job is written as one story, a step at a time, and each step adds lines to the programs of one or
//! two channels. The story is an order in which they can run, so no job deadlocks. Whatever a program
//! receives it then travels to, so a wrong, lost or doubled value shows in the set points.

use std::collections::BTreeMap;

use tactus_model::cell::Dialect;
use tactus_model::id::ChannelId;

use crate::dice::Dice;
use crate::plant::{HANDSHAKE, LASER_CODES, Plant, meeting};

/// A place of a station. The second figure of a lift is 0.
pub type Spot = [f64; 2];

/// Two spots in a row lie at least so far apart, except on a curve.
const SHORTEST_LEG: f64 = 6.0;

pub struct Job {
    /// From 1. It also names the job's runs.
    pub number: u64,
    /// By channel.
    pub parts: Vec<Part>,
    pub exchanges_axes: bool,
}

/// One channel's program.
pub struct Part {
    pub dialect: Dialect,
    pub lines: Vec<String>,
    pub legs: Vec<Leg>,
    /// Whether it deals with the board. All parts that do may depend on each other.
    pub is_social: bool,
    /// By line: the channel that is waited for.
    pub awaited: BTreeMap<u32, ChannelId>,
    /// By line: the variable that the operator is to set, and its value.
    pub cues: BTreeMap<u32, (String, f64)>,
    /// By line: the X of `G55` that is stored. It rises with every setting of a seed.
    pub settings: BTreeMap<u32, f64>,
    /// The stations that it takes, in order. It starts with its table and its lift.
    pub visits: Vec<usize>,
    /// For the next leg.
    premises: Vec<Premise>,
    handshakes: u32,
}

/// A straight move.
pub struct Leg {
    pub line: u32,
    /// Which of its part's visits it belongs to.
    pub visit: usize,
    pub to: Spot,
    /// What must have happened before it begins.
    pub premises: Vec<Premise>,
}

#[derive(Clone, Copy, Debug)]
pub enum Premise {
    /// That channel has travelled so many legs.
    Travelled(ChannelId, usize),
    /// The operator has acknowledged so often in this run.
    Acknowledged(u32),
}

impl Job {
    pub fn draw(plant: &Plant, number: u64, dice: &mut Dice) -> Self {
        let parts = plant.cell.channel_ids().map(|id| Part::new(plant, id, dice)).collect();
        let job = Self { number, parts, exchanges_axes: false };
        let mut author = Author { plant, dice, job, serial: 1000 * number as u32 };
        let everyone: Vec<_> = plant.cell.channel_ids().collect();
        let crew: Vec<_> = everyone.iter().copied().filter(|_| author.dice.chance(0.8)).collect();
        for _ in 0..author.dice.whole(1..=3) * everyone.len() as u32 {
            author.serial += 1;
            if crew.len() > 1 && author.dice.chance(0.55) {
                let [one, other] = author.dice.pair(crew.len()).map(|index| crew[index]);
                author.dialogue(one, other);
            } else {
                let channel = author.dice.pick(&everyone);
                author.monologue(channel, crew.contains(&channel));
            }
        }
        for channel in everyone {
            author.travel(channel, plant.table(channel));
            author.write(channel, format!("M5 M{}", LASER_CODES[1]));
            author.write(channel, "M30".into());
        }
        author.job
    }

    pub fn file(&self, channel: ChannelId) -> String {
        format!("job{}-{}.nc", self.number, channel.0 + 1)
    }
}

impl Part {
    fn new(plant: &Plant, channel: ChannelId, dice: &mut Dice) -> Self {
        Self {
            dialect: if dice.chance(0.25) { Dialect::Iso } else { Dialect::TwincatCnc },
            lines: vec!["G17 G90 G01 F6000".into()],
            legs: Vec::new(),
            is_social: false,
            awaited: BTreeMap::new(),
            cues: BTreeMap::new(),
            settings: BTreeMap::new(),
            visits: vec![plant.table(channel), plant.lift(channel)],
            premises: Vec::new(),
            handshakes: 0,
        }
    }

    pub fn text(&self) -> String {
        self.lines.join("\n") + "\n"
    }

    fn latest_visit(&self, station: usize) -> usize {
        self.visits.iter().rposition(|&visited| visited == station).expect("a part takes a station first")
    }

    fn last_spot(&self, station: usize) -> Option<Spot> {
        let visit = self.latest_visit(station);
        self.legs.iter().rfind(|leg| leg.visit == visit).map(|leg| leg.to)
    }
}

struct Author<'a> {
    plant: &'a Plant,
    dice: &'a mut Dice,
    job: Job,
    /// Names the present step among all of a seed.
    serial: u32,
}

impl Author<'_> {
    fn monologue(&mut self, channel: ChannelId, may_use_board: bool) {
        let is_iso = self.part(channel).dialect == Dialect::Iso;
        match self.dice.below(12) {
            0 => self.travel(channel, self.plant.lift(channel)),
            1 => self.curve(channel),
            2 => {
                let words = self.dice.pick(&["M3 S600", "M4 S300", "M5"]);
                self.write(channel, words.into());
            }
            3 | 4 => drop(self.write(channel, format!("M{}", LASER_CODES[0]))),
            5 => {
                self.write(channel, format!("M{HANDSHAKE}"));
                let part = self.part(channel);
                part.handshakes += 1;
                part.premises.push(Premise::Acknowledged(part.handshakes));
            }
            6 => drop(self.write(channel, "M0".into())),
            7..=10 if is_iso => {
                let x = f64::from(self.serial);
                let line = self.write(channel, format!("G10 L2 P2 X{x:.1}"));
                self.part(channel).settings.insert(line, x);
            }
            7 if may_use_board => self.cue(channel),
            8 | 9 if may_use_board => self.borrow(channel, self.plant.shuttle()),
            _ => {}
        }
        self.travel(channel, self.plant.table(channel));
    }

    fn dialogue(&mut self, one: ChannelId, other: ChannelId) {
        let has_iso = [one, other].iter().any(|&channel| self.part(channel).dialect == Dialect::Iso);
        [one, other].into_iter().for_each(|channel| self.part(channel).is_social = true);
        self.travel(one, self.plant.table(one));
        match self.dice.below(10) {
            _ if has_iso => self.meet(one, other),
            0 => self.meet(one, other),
            1 | 2 => self.share(one, other),
            3 => self.lend(one, other),
            4 | 5 => [one, other].into_iter().for_each(|channel| self.borrow(channel, self.plant.shuttle())),
            _ => {
                let clocks = [self.dice.chance(0.5), self.dice.chance(0.4)];
                self.signal(one, other, clocks);
            }
        }
    }

    /// The two flags say whether it is sent, and awaited, in path time. Each pair of them has its own
    /// number, as the clocks overtake each other. All jobs use those numbers, so a stale signal does harm.
    fn signal(&mut self, sender: ChannelId, receiver: ChannelId, [sent_late, awaited_late]: [bool; 2]) {
        let id = 1 + 2 * u32::from(sent_late) + u32::from(awaited_late);
        let clock = |is_late| if is_late { " SYN" } else { "" };
        let (table, [to, from]) =
            (self.plant.table(receiver), [receiver, sender].map(|channel| channel.0 + 1));
        let spot = self.spot(receiver, table);
        let [x, y] = spot;
        self.write(sender, format!("#SIGNAL{} [ID{id} P[0]={x} P[1]={y} CH{to}]", clock(sent_late)));
        if sent_late {
            self.order(sender, receiver);
        }
        let takes = if awaited_late { "" } else { " P[0]=P1 P[1]=P2" };
        let line = self.write(receiver, format!("#WAIT{} [ID{id}{takes} CH{from}]", clock(awaited_late)));
        self.part(receiver).awaited.insert(line, sender);
        if !awaited_late {
            self.leg(receiver, table, spot, "X=P1 Y=P2".into());
        }
    }

    fn meet(&mut self, one: ChannelId, other: ChannelId) {
        for (channel, partner) in [(one, other), (other, one)] {
            let line = self.write(channel, format!("M{}", meeting(one.index() + 1, other.index() + 1)));
            self.part(channel).awaited.insert(line, partner);
            self.order(partner, channel);
        }
    }

    /// The flag must not overtake the data.
    fn share(&mut self, writer: ChannelId, reader: ChannelId) {
        let (table, serial) = (self.plant.table(reader), self.serial);
        let spot = self.spot(reader, table);
        self.write(writer, format!("V.E.DATA[{serial}] = {}", spot[0]));
        self.write(writer, format!("V.E.FLAG[{serial}] = 1"));
        self.write(reader, format!("#WAIT FOR V.E.FLAG[{serial}] == 1"));
        self.leg(reader, table, spot, format!("X=V.E.DATA[{serial}] Y{}", spot[1]));
    }

    fn cue(&mut self, channel: ChannelId) {
        let (table, name) = (self.plant.table(channel), format!("V.E.CUE[{}]", self.serial));
        let spot = self.spot(channel, table);
        let line = self.write(channel, format!("#WAIT FOR {name} > 0"));
        self.leg(channel, table, spot, format!("X={name} Y{}", spot[1]));
        self.part(channel).cues.insert(line, (name, spot[0]));
        self.part(channel).is_social = true;
    }

    /// It waits for nothing while it holds the station, so borrowers may come in any order.
    fn borrow(&mut self, channel: ChannelId, station: usize) {
        self.take(channel, station, [("U", 3), ("V", 4)]);
        for _ in 0..self.dice.whole(1..=3) {
            self.travel(channel, station);
        }
        self.write(channel, "#PUT AX [U, V]".into());
    }

    fn lend(&mut self, owner: ChannelId, borrower: ChannelId) {
        let table = self.plant.table(owner);
        self.write(owner, "#PUT AX [X, Y]".into());
        self.signal(owner, borrower, [true, true]);
        self.borrow(borrower, table);
        self.signal(borrower, owner, [true, true]);
        self.take(owner, table, [("X", 0), ("Y", 1)]);
    }

    fn take(&mut self, channel: ChannelId, station: usize, places: [(&str, u32); 2]) {
        let axes = self.plant.stations[station].axes.iter().zip(places);
        let groups = axes.map(|(axis, (letter, index))| format!(" [{letter},{},{index}]", axis.0 + 1));
        self.write(channel, format!("#CALL AX{}", groups.collect::<String>()));
        self.job.exchanges_axes = true;
        self.part(channel).is_social = true;
        self.part(channel).visits.push(station);
    }

    /// What `later` travels from here on comes after what `earlier` has travelled so far.
    fn order(&mut self, earlier: ChannelId, later: ChannelId) {
        let legs = self.part(earlier).legs.len();
        self.part(later).premises.push(Premise::Travelled(earlier, legs));
    }

    fn travel(&mut self, channel: ChannelId, station: usize) {
        let spot @ [first, second] = self.spot(channel, station);
        let words = match station {
            _ if station == self.plant.table(channel) => format!("X{first:.1} Y{second:.1}"),
            _ if station == self.plant.lift(channel) => format!("Z{first:.1}"),
            _ => format!("U{first:.1} V{second:.1}"),
        };
        let feed = self.dice.pick(&[2400, 6000, 9000, 12000]);
        self.leg(channel, station, spot, format!("{words} F{feed}"));
    }

    /// Short blocks that the path runs through at speed.
    fn curve(&mut self, channel: ChannelId) {
        let table = self.plant.table(channel);
        let start = self.spot(channel, table);
        for block in 0..self.dice.whole(4..=16) {
            let (sine, cosine) = (0.15 * f64::from(block)).sin_cos();
            let spot =
                [start[0] + 15.0 * sine, start[1] + 15.0 * (1.0 - cosine)].map(|at| (at * 1e3).round() / 1e3);
            self.leg(channel, table, spot, format!("X{:.3} Y{:.3}", spot[0], spot[1]));
        }
    }

    fn spot(&mut self, channel: ChannelId, station: usize) -> Spot {
        let last = self.part(channel).last_spot(station);
        loop {
            let mut spot = [0.0; 2];
            spot[..self.plant.stations[station].axes.len()].fill_with(|| f64::from(self.dice.whole(1..=30)));
            if last.is_none_or(|last| (spot[0] - last[0]).hypot(spot[1] - last[1]) >= SHORTEST_LEG) {
                return spot;
            }
        }
    }

    fn leg(&mut self, channel: ChannelId, station: usize, to: Spot, words: String) {
        let line = self.write(channel, words);
        let part = self.part(channel);
        let leg =
            Leg { line, visit: part.latest_visit(station), to, premises: std::mem::take(&mut part.premises) };
        part.legs.push(leg);
    }

    /// Returns the line's number.
    fn write(&mut self, channel: ChannelId, line: String) -> u32 {
        let lines = &mut self.part(channel).lines;
        lines.push(line);
        lines.len() as u32
    }

    fn part(&mut self, channel: ChannelId) -> &mut Part {
        &mut self.job.parts[channel.index()]
    }
}
