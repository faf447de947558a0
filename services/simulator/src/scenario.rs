//! The scenario file: what happens to a simulated cell from outside.

use std::time::Duration;

use tactus_model::cell::Cell;
use tactus_model::document::{Document, Field, Table};
use tactus_model::id::{AxisId, ChannelId};
use tactus_model::memory::Value;
use tactus_model::message::Command;
use tactus_model::piece::MAX_OVERRIDE;
use tactus_model::port::{ANALOG_PORTS, DIGITAL_PORTS, Port};
use tactus_model::service::CellTime;
use tactus_model::source::{Diagnostic, Place};

const STEP_KEYS: &[&str] = &["at", "channel", "override", "command", "input", "analog_input", "value", "set"];
const COMMANDS: [(&str, Command); 3] =
    [("hold", Command::Hold), ("resume", Command::Resume), ("reset", Command::Reset)];
/// A year, in seconds.
const LATEST_STEP: f64 = 365.0 * 86_400.0;

/// What happens to a cell from outside.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scenario {
    /// In any order. Those of one time are taken in this order.
    pub steps: Vec<Step>,
    /// Where the probe trips.
    pub probes: Vec<Probe>,
}

/// One thing done to one channel.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    /// It is taken in the first cycle that is not earlier.
    pub at: CellTime,
    /// To whom.
    pub channel: ChannelId,
    /// What.
    pub deed: Deed,
    /// Its line, for a warning if the channel refuses it.
    pub place: Place,
}

/// What a [`Step`] does.
#[derive(Clone, Debug, PartialEq)]
pub enum Deed {
    /// Gives the channel a command.
    Command(Command),
    /// Sets an input of the channel's bus.
    Input(Port, f64),
}

/// The probe trips where this axis passes this position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Probe {
    /// The axis.
    pub axis: AxisId,
    /// In machine coordinates.
    pub position: f64,
}

impl Scenario {
    /// Reads `text`, which diagnostics call `file`, as a scenario for `cell`.
    pub fn parse(file: &str, text: &str, cell: &Cell) -> Result<Self, Diagnostic> {
        let document = Document::parse(file, text)?;
        let root = document.root().allow(&["step", "probe"])?;
        let channels: Vec<&str> = cell.channels.iter().map(|channel| channel.name.as_str()).collect();
        let axes: Vec<&str> = cell.axes.iter().map(|axis| axis.name.as_str()).collect();
        let mut scenario = Self::default();
        for step in root.list("step")? {
            scenario.steps.extend(read_step(step, &channels)?);
        }
        for probe in root.list("probe")? {
            let table = probe.table()?.allow(&["axis", "position"])?;
            let axis = AxisId(table.require("axis")?.one_of("axis", &axes)? as u16);
            scenario.probes.push(Probe { axis, position: table.require("position")?.finite()? });
        }
        Ok(scenario)
    }
}

fn read_step(step: Field, channels: &[&str]) -> Result<Vec<Step>, Diagnostic> {
    let table = step.table()?.allow(STEP_KEYS)?;
    let at = table
        .require("at")?
        .number("from 0 up to a year, in seconds", |at| (0.0..=LATEST_STEP).contains(&at))?;
    let channel = table.optional("channel", |field| field.one_of("channel", channels))?.unwrap_or(0);
    let mut deeds = Vec::new();
    for field in table.fields() {
        read_deeds(field, table, &mut deeds)?;
    }
    if deeds.is_empty() {
        let help = "give it one of `override`, `command`, `input`, `analog_input` and `set`";
        return Err(table.error("this step does nothing").with_help(help));
    }
    let (at, channel, place) = (Duration::from_secs_f64(at), ChannelId(channel as u16), step.place());
    Ok(deeds.into_iter().map(|deed| Step { at, channel, deed, place: place.clone() }).collect())
}

fn read_deeds(field: Field, step: Table, deeds: &mut Vec<Deed>) -> Result<(), Diagnostic> {
    let port = |count: u16| field.integer(0..=u32::from(count) - 1).map(|number| number as u16);
    match field.key() {
        "override" => {
            let wanted = format!("a factor from 0 to {MAX_OVERRIDE}");
            let factor = field.number(&wanted, |factor| (0.0..=MAX_OVERRIDE).contains(&factor))?;
            deeds.push(Deed::Command(Command::Override(factor)));
        }
        "command" => {
            let index = field.one_of("command", &COMMANDS.map(|(name, _)| name))?;
            deeds.push(Deed::Command(COMMANDS[index].1.clone()));
        }
        "input" => {
            let (port, value) = (Port::Digital(port(DIGITAL_PORTS)?), step.require("value")?);
            let level = value.flag().map(f64::from);
            let level = level.or_else(|_| value.number("0 or 1", |level| level == 0.0 || level == 1.0))?;
            deeds.push(Deed::Input(port, level));
        }
        "analog_input" => {
            deeds.push(Deed::Input(Port::Analog(port(ANALOG_PORTS)?), step.require("value")?.finite()?));
        }
        "value" if step.get("input").is_some() == step.get("analog_input").is_some() => {
            return Err(field.key_error("`value` needs either `input` or `analog_input` beside it"));
        }
        "set" => {
            for variable in field.table()?.fields() {
                deeds.push(Deed::Command(Command::SetVariable(variable.key().into(), read_value(variable)?)));
            }
        }
        _ => {}
    }
    Ok(())
}

fn read_value(field: Field) -> Result<Value, Diagnostic> {
    if field.table().is_ok() {
        return Err(field
            .key_error("a name with dots must stand in quotes")
            .with_help("`\"V.P.COUNT\" = 3`"));
    }
    (field.text().map(|text| Value::Text(text.into())))
        .or_else(|_| field.flag().map(|flag| Value::Number(flag.into())))
        .or_else(|_| field.number("a finite number, or text in quotes", f64::is_finite).map(Value::Number))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Scenario, Diagnostic> {
        Scenario::parse("s.toml", text, &Cell::builtin(&["mill", "lathe"]))
    }

    #[test]
    fn every_kind_of_step_is_read_with_its_channel_and_line() {
        let scenario = parse(
            "[[step]]\nat = 0.5\noverride = 0.25\n\
             [[step]]\nat = 1\nchannel = 'lathe'\ncommand = 'hold'\n\
             [[step]]\nat = 0\ninput = 3\nvalue = 1\n\
             [[step]]\nat = 0\nanalog_input = 2\nvalue = -1.5\n\
             [[step]]\nat = 2\nset = { P5 = 2 }\n\
             [[probe]]\naxis = 'Y2'\nposition = 40\n",
        )
        .unwrap();
        let steps: Vec<_> = (scenario.steps.into_iter())
            .map(|step| (step.at.as_millis(), step.channel.0, step.place.line, step.deed))
            .collect();
        let expected = [
            (500, 0, 1, Deed::Command(Command::Override(0.25))),
            (1000, 1, 4, Deed::Command(Command::Hold)),
            (0, 0, 8, Deed::Input(Port::Digital(3), 1.0)),
            (0, 0, 12, Deed::Input(Port::Analog(2), -1.5)),
            (2000, 0, 16, Deed::Command(Command::SetVariable("P5".into(), Value::Number(2.0)))),
        ];
        assert_eq!(steps, expected);
        assert_eq!(scenario.probes, [Probe { axis: AxisId(11), position: 40.0 }]);
    }

    #[test]
    fn a_wrong_scenario_gets_the_key_the_line_and_what_is_allowed() {
        let cases = [
            ("[[step]]\nat = 1\noveride = 1", 3, "did you mean `override`"),
            ("[[step]]\nat = -1\noverride = 1", 2, "`at` must be from 0"),
            ("[[step]]\nat = nan\noverride = 1", 2, "`at` must be from 0"),
            ("[[step]]\noverride = 1", 1, "lacks the key `at`"),
            ("[[step]]\nat = 1\noverride = 2.5", 3, "from 0 to 2"),
            ("[[step]]\nat = 1\ncommand = 'stop'", 3, "`hold`, `resume`, `reset`"),
            ("[[step]]\nat = 1\nchannel = 'saw'\noverride = 1", 3, "`mill`, `lathe`"),
            ("[[step]]\nat = 1\ninput = 256\nvalue = 1", 3, "from 0 to 255"),
            ("[[step]]\nat = 1\ninput = 2\nvalue = 2", 4, "0 or 1"),
            ("[[step]]\nat = 1\ninput = 2", 1, "lacks the key `value`"),
            ("[[step]]\nat = 1\nvalue = 1", 3, "`input`"),
            ("[[step]]\nat = 1\nset = { V.P.A = 1 }", 3, "quotes"),
            ("[[step]]\nat = 1", 1, "does nothing"),
            ("[[probe]]\naxis = 'X'\nposition = 1", 2, "`X1`"),
            ("[[steps]]", 1, "did you mean `step`"),
        ];
        for (text, line, words) in cases {
            let error = parse(text).unwrap_err();
            let told = format!("{} {}", error.message, error.help.unwrap_or_default());
            assert!(error.place.line == line && told.contains(words), "{text}: {} {told}", error.place);
        }
    }
}
