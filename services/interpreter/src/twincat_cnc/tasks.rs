//! What a block leaves for the steps after it: requests to the channel, calls, jumps and ends.

use tactus_model::id::AxisId;
use tactus_model::op::{Action, Answer, Request};
use tactus_model::signal::Wait;

use super::commands::signals::Receivers;
use super::decoder::{Decoder, State};
use super::machine::axes::Configuration;
use super::machine::links::Pair;
use super::program::calls::Call;
use super::program::search::{Label, Search};
use super::program::section::{Part, Section};
use super::program::{Passes, Role};
use super::syntax::scanner::Scanner;
use crate::fault::{Result, refuse};
use crate::interpreter::Step;

/// A search reads so many lines in one step.
const SEARCH_SHARE: usize = 16;

#[derive(Debug)]
pub enum Task {
    Act(Action),
    /// A request whose answer says nothing.
    Tell(Request),
    Wait(Wait, Receivers),
    Read(Wait, Receivers),
    /// `#WAIT SYN` with `AHEAD`.
    WaitAhead(Wait),
    /// Brings the copy of the shared variables up to date.
    Fetch,
    /// Sleeps until the condition with this text may hold, and runs the block again.
    Watch(String),
    RunBlock,
    /// Lets the path catch up and reads the axes. With a configuration they are then exchanged.
    CatchUp(Option<Configuration>),
    Link(u32, Vec<Pair>),
    Call(Call),
    Jump(Label),
    Search(Box<Search>),
    /// Finds the ends of the present level's sequence, and starts it.
    BeginSequence,
    EndSequence,
    Return,
    End,
}

/// What an answer is for.
#[derive(Debug)]
pub enum Awaited {
    Done,
    Wait(Receivers),
    Read(Receivers),
    Ahead(Wait),
    Changes,
    Standing(Option<Configuration>),
    Exchange(Configuration),
}

impl Decoder {
    pub fn perform(&mut self, task: Task) -> Result<Step> {
        let State { variables, machine, program } = &mut self.state;
        match task {
            Task::Act(action) => machine.output.push(action),
            Task::Tell(request) => return Ok(self.ask(request, Awaited::Done)),
            Task::Wait(wait, receivers) => return Ok(self.ask(Request::Wait(wait), Awaited::Wait(receivers))),
            Task::Read(wait, receivers) => return Ok(self.ask(Request::Read(wait), Awaited::Read(receivers))),
            Task::WaitAhead(wait) => return Ok(self.ask(Request::Ahead(wait.clone()), Awaited::Ahead(wait))),
            Task::Fetch => {
                // It never waits, so the last move may stay open for a chamfer that the block sizes.
                self.awaited = Some(Awaited::Changes);
                return Ok(Step::Ask(machine.output.place.clone(), variables.shared.fetch()));
            }
            Task::Watch(condition) => {
                let request = variables.shared.watch(&condition);
                program.level.tasks.push_front(Task::RunBlock);
                return Ok(self.ask(request, Awaited::Changes));
            }
            Task::RunBlock => self.run_block(false)?,
            Task::CatchUp(configuration) => {
                machine.output.finish()?;
                machine.output.push(Action::Sync);
                return Ok(self.ask(Request::Standing, Awaited::Standing(configuration)));
            }
            Task::Link(group, pairs) => machine.link(group, pairs)?,
            Task::Call(call) => return self.call(call),
            Task::Jump(label) => self.jump(label)?,
            Task::Search(search) => self.search(search)?,
            Task::BeginSequence => return self.begin_sequence(),
            Task::EndSequence if matches!(program.level.role, Role::Sequence(_)) => return self.next_pass(),
            // The blocks of a sequence may also be run through in the ordinary way.
            Task::EndSequence => {}
            Task::Return => self.leave()?,
            Task::End => return self.end(),
        }
        Ok(Step::More)
    }

    fn ask(&mut self, request: Request, awaited: Awaited) -> Step {
        let output = &mut self.state.machine.output;
        output.close();
        self.awaited = Some(awaited);
        Step::Ask(output.place.clone(), request)
    }

    /// Finishes the task that has asked.
    pub fn take_answer(&mut self, answer: Answer) -> Result<Step> {
        let mut parser = self.state.parser(Scanner::new(b""), false);
        match (self.awaited.take(), answer) {
            (Some(Awaited::Done), Answer::Done) | (Some(Awaited::Ahead(_)), Answer::Signals(_)) => {}
            (Some(Awaited::Ahead(wait)), Answer::Absent) => {
                parser.machine.output.push(Action::Wait(Box::new(wait)))
            }
            (Some(Awaited::Wait(receivers)), Answer::Signals(values)) => {
                receivers.assign(&values, &mut parser)?
            }
            (Some(Awaited::Read(receivers)), Answer::Signals(values)) => {
                receivers.assign(&values, &mut parser)?;
                parser.variables.signal_read = true;
            }
            (Some(Awaited::Read(_)), Answer::Absent) => parser.variables.signal_read = false,
            (Some(Awaited::Changes), Answer::Changes(changes)) => parser.variables.shared.update(changes),
            (Some(Awaited::Standing(None)), Answer::Standing(standing)) => {
                parser.machine.stand_at(standing.position)?
            }
            (Some(Awaited::Standing(Some(new))), Answer::Standing(standing)) => {
                if new.ids() != parser.machine.configuration().ids()
                    || new.spindles != parser.machine.spindles
                {
                    return Ok(self.ask(Request::Exchange(new.ids()), Awaited::Exchange(new)));
                }
                let axes = parser.machine.layout.axes.iter().map(|axis| axis.axis);
                let positions: Vec<(AxisId, f64)> = axes.zip(standing.position).collect();
                parser.machine.adopt(new, &positions)?;
            }
            (Some(Awaited::Exchange(new)), Answer::Exchanged(positions)) => {
                parser.machine.adopt(new, &positions)?
            }
            _ => refuse!("the channel's answer does not fit this block"),
        }
        self.post_writes();
        Ok(Step::More)
    }

    fn call(&mut self, call: Call) -> Result<Step> {
        let State { variables, machine, program } = &mut self.state;
        let caller = machine.output.place.clone();
        match call {
            Call::Program(callee, arguments) => {
                let role =
                    if arguments.is_some() { Role::Cycle(machine.save_modes()) } else { Role::Subprogram };
                program.enter(Some(&callee), role, caller, &machine.context)?;
                variables.enter(arguments.as_ref());
            }
            Call::Sequence(sequence) => {
                let is_own = |role: &Role| matches!(role, Role::Sequence(passes) if passes.sequence.call == sequence.call);
                if is_own(&program.level.role) && sequence.ends_at_call {
                    return self.next_pass();
                }
                if program.levels().any(|level| is_own(&level.role)) {
                    return Ok(Step::More);
                }
                let (callee, left) = (sequence.callee.clone(), sequence.passes);
                let role =
                    Role::Sequence(Box::new(Passes { sequence, first: program.line, last: None, left }));
                program.enter(callee.as_ref(), role, caller, &machine.context)?;
                program.level.tasks.push_back(Task::BeginSequence);
                variables.enter(None);
            }
        }
        Ok(Step::More)
    }

    /// Goes back to the calling block.
    pub fn leave(&mut self) -> Result<()> {
        let State { variables, machine, program } = &mut self.state;
        let level = program.leave()?;
        variables.leave();
        if let Some(caller) = &level.origin.caller {
            machine.output.place = caller.clone();
            self.text.clear();
        }
        if let Role::Cycle(modes) = level.role { machine.restore_modes(modes) } else { Ok(()) }
    }

    fn end(&mut self) -> Result<Step> {
        let State { machine, program, .. } = &mut self.state;
        if let Some(record) = program.log.finish() {
            program.level.tasks.extend([record, Task::End]);
            return Ok(Step::More);
        }
        if program.depth() > 1 {
            machine.output.warn("the program ends in a subprogram");
        }
        machine.output.finish()?;
        machine.output.push(Action::End);
        Ok(Step::Done)
    }

    /// Searches for a label, and then tries `task` again.
    fn find_first(&mut self, label: Label, task: Task) -> Result<()> {
        let search = self.state.program.begin_search(label)?;
        let tasks = &mut self.state.program.level.tasks;
        tasks.push_front(task);
        tasks.push_front(Task::Search(Box::new(search)));
        Ok(())
    }

    fn search(&mut self, mut search: Box<Search>) -> Result<()> {
        let mut line = Vec::new();
        for _ in 0..SEARCH_SHARE {
            if !self.state.program.reader.advance()? {
                return Err(search.label.missing());
            }
            self.state.program.reader.line().clone_into(&mut line);
            if search.look(&mut self.state.parser(Scanner::new(&line), true))? {
                return Ok(());
            }
        }
        self.state.program.level.tasks.push_front(Task::Search(search));
        Ok(())
    }

    fn jump(&mut self, label: Label) -> Result<()> {
        let program = &mut self.state.program;
        let Some(spot) = program.spot(&label).cloned() else {
            return self.find_first(label.clone(), Task::Jump(label));
        };
        program.level.flow.jump(&spot.nest)?;
        program.reader.seek(spot.line)
    }

    fn begin_sequence(&mut self) -> Result<Step> {
        let program = &mut self.state.program;
        let Role::Sequence(passes) = &program.level.role else { return Ok(Step::More) };
        let (first, last) = passes.sequence.labels.clone();
        let mut ends = Vec::new();
        for label in [first].into_iter().chain(last) {
            match program.spot(&label) {
                Some(spot) => ends.push(spot.line),
                None => return self.find_first(label, Task::BeginSequence).map(|()| Step::More),
            }
        }
        ends.sort();
        if let Role::Sequence(passes) = &mut program.level.role {
            (passes.first, passes.last) = (ends[0], ends.get(1).copied());
        }
        self.next_pass()
    }

    /// Starts the next pass of the present sequence, or returns from it.
    pub fn next_pass(&mut self) -> Result<Step> {
        let program = &mut self.state.program;
        let level = &mut program.level;
        match &mut level.role {
            Role::Sequence(passes) if passes.left > 0 => {
                passes.left -= 1;
                (level.section, level.flow) = (Section::new(Part::Main), Default::default());
                program.reader.seek(passes.first)?;
            }
            _ => self.leave()?,
        }
        Ok(Step::More)
    }
}
