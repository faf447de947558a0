//! The operator's controls: hold, resume, reset, override and acknowledge.

use clap::{Args, Subcommand};
use tactus_model::piece::MAX_OVERRIDE;
use tactus_proto::v1;
use tonic::Status;

use super::client::{Client, ServerOption};
use crate::failure::Failure;
use crate::terminal;

/// A command to channels.
#[derive(Subcommand)]
pub enum Command {
    /// Brake on the path, and stand until `resume`
    Hold(Target),
    /// Go on after a hold or a program stop
    Resume(Target),
    /// Brake, drop the program, stop the spindles and clear a fault
    Reset(Target),
    /// Scale the feed, also that of later runs
    Override {
        /// From 0 to 2, where 1 is as programmed; or a percentage, such as 50%
        #[arg(value_parser = parse_factor, allow_negative_numbers = true)]
        factor: f64,
        #[command(flatten)]
        target: Target,
    },
    /// Acknowledge the handshake that the path stands at
    Acknowledge(Target),
}

/// The channels that a command is for.
#[derive(Args)]
pub struct Target {
    /// The channels [default: all that it applies to]
    #[arg(value_name = "CHANNEL")]
    channels: Vec<String>,
    #[command(flatten)]
    server: ServerOption,
}

impl Command {
    pub fn run(&self) -> Result<(), Failure> {
        let (target, deed) = match self {
            Self::Hold(target) => (target, "hold".into()),
            Self::Resume(target) => (target, "resumed".into()),
            Self::Reset(target) => (target, "reset".into()),
            Self::Override { factor, target } => (target, format!("override {}", percentage(*factor))),
            Self::Acknowledge(target) => (target, "acknowledged".into()),
        };
        let obeyed = target.server.call(async |client| {
            self.send(client, target.channels.clone()).await.map_err(|status| client.failure(&status))
        })?;
        obeyed.iter().for_each(|channel| terminal::say(format_args!("channel {channel}: {deed}")));
        Ok(())
    }

    /// Returns the channels that obeyed.
    async fn send(&self, client: &Client, channels: Vec<String>) -> Result<Vec<String>, Status> {
        let mut service = client.channels();
        Ok(match *self {
            Self::Hold(_) => service.hold(v1::HoldRequest { channels }).await?.into_inner().channels,
            Self::Resume(_) => service.resume(v1::ResumeRequest { channels }).await?.into_inner().channels,
            Self::Reset(_) => service.reset(v1::ResetRequest { channels }).await?.into_inner().channels,
            Self::Override { factor, .. } => {
                let request = v1::SetOverrideRequest { channels, override_factor: Some(factor) };
                service.set_override(request).await?.into_inner().channels
            }
            Self::Acknowledge(_) => {
                service.acknowledge(v1::AcknowledgeRequest { channels }).await?.into_inner().channels
            }
        })
    }
}

/// An override for people.
pub fn percentage(factor: f64) -> String {
    format!("{}%", (factor * 1000.0).round() / 10.0 + 0.0)
}

fn parse_factor(text: &str) -> Result<f64, String> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let factor = number.parse().ok().map(|number: f64| number / whole);
    factor.filter(|factor| (0.0..=MAX_OVERRIDE).contains(factor)).ok_or_else(|| {
        format!("it must be a factor from 0 to {MAX_OVERRIDE}, or from 0% to {}", percentage(MAX_OVERRIDE))
    })
}
