//! A case, and the files and the command that play it.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::expect::Expectation;
use crate::sandbox::Sandbox;

/// A file of cases.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Topic {
    pub case: Vec<Case>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    pub name: String,
    pub manual: String,
    pub why: String,
    program: String,
    #[serde(default)]
    programs: BTreeMap<String, String>,
    #[serde(default)]
    files: BTreeMap<String, String>,
    #[serde(default)]
    tools: Vec<Value>,
    #[serde(default)]
    offsets: Map<String, Value>,
    #[serde(default)]
    handshake: Vec<u32>,
    #[serde(default)]
    steps: Vec<Value>,
    #[serde(default)]
    probes: Vec<Value>,
    until: Option<f64>,
    expect: Expectation,
}

impl Case {
    /// Runs it, and gives the first thing that is not as expected.
    pub fn play(&self, dialect: &str) -> Result<(), String> {
        let (sandbox, programs) = self.stage(dialect, &self.cell(dialect));
        let scenario = json!({ "step": self.steps, "probe": self.probes });
        sandbox.write("scenario.toml", toml::to_string(&scenario).unwrap());
        let until = self.until.unwrap_or(600.0);
        let mut command = format!(
            "sim{programs} --cell cell.toml --scenario scenario.toml --report report.json --until {until}"
        );
        if self.expect.needs_trace() {
            command += " --trace trace.csv";
        }
        let finished = sandbox.run(&command);
        if !matches!(finished.status, Some(0 | 1)) {
            return Err(format!("exit status {:?}: {}", finished.status, finished.stderr));
        }
        self.expect.check_report(&sandbox.json("report.json"))?;
        if self.expect.needs_trace() {
            self.expect.check_trace(&sandbox.trace("trace.csv"))?;
        }
        Ok(())
    }

    /// Whether it needs nothing that only `sim` has.
    #[cfg(feature = "live")]
    pub fn can_run_live(&self) -> bool {
        self.steps.is_empty() && self.probes.is_empty()
    }

    /// A folder with its files and `cell.toml`, and the arguments that name its programs.
    pub fn stage(&self, dialect: &str, cell: &Value) -> (Sandbox, String) {
        let sandbox = Sandbox::with(&[("cell.toml", &toml::to_string(cell).unwrap())]);
        self.files.iter().for_each(|(name, text)| sandbox.write(name, text));
        let mut arguments = String::new();
        let further = self.programs.iter().map(|(channel, text)| (channel.as_str(), text));
        for (channel, text) in [("1", &self.program)].into_iter().chain(further) {
            let file = format!("main{channel}.{}", if dialect == "trio" { "bas" } else { "nc" });
            sandbox.write(&file, text);
            arguments += &format!(" {channel}={file}");
        }
        (sandbox, arguments)
    }

    pub fn cell(&self, dialect: &str) -> Value {
        let (count, letters) = match dialect {
            "trio" => (1, "AX0 AX1 AX2 AX3 AX4 AX5 AX6 AX7"),
            "nci-classic" | "nci-gst" => (2, "X Y Z Q1 Q2 Q3 Q4 Q5"),
            _ => (3, "X Y Z A B C S"),
        };
        let (mut axes, mut channels) = (Vec::new(), Vec::new());
        for number in 1..=count {
            let mut channel = json!({
                "name": number.to_string(),
                "dialect": dialect,
                "tools": self.tools,
                "offsets": self.offsets,
                "handshake": self.handshake,
            });
            for letter in letters.split(' ') {
                let name = match letter.len() {
                    1 => format!("{letter}{number}"),
                    2 => format!("{letter}_{number}"),
                    _ => letter.into(),
                };
                axes.push(axis(&name, letter, dialect));
                channel[if letter == "S" { "spindles" } else { "axes" }][letter] = name.into();
            }
            channels.push(channel);
        }
        json!({ "name": "conformance", "axis": axes, "channel": channels })
    }
}

fn axis(name: &str, letter: &str, dialect: &str) -> Value {
    let (kind, [velocity, acceleration, jerk]) = match letter {
        "S" => ("spindle", [60_000, 120_000, 6_000_000]),
        "C" if dialect != "iso" => ("modulo", [500, 5000, 250_000]),
        "A" | "B" | "C" => ("rotary", [500, 5000, 250_000]),
        _ => ("linear", [500, 5000, 250_000]),
    };
    let mut axis = json!({
        "name": name,
        "kind": kind,
        "max_velocity": velocity,
        "max_acceleration": acceleration,
        "max_jerk": jerk,
    });
    if kind == "linear" {
        (axis["min"], axis["max"]) = (json!(-5000), json!(5000));
    }
    axis
}
