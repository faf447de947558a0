//! `CellService`.

use std::ops::RangeInclusive;
use std::time::Duration;

use tactus_model::id::{AxisId, BusId, ChannelId, NodeId};
use tactus_model::port::Port;
use tactus_model::status::{AxisStatus, ChannelState, ChannelStatus};
use tactus_model::wait::Need;
use tactus_proto::v1;
use tactus_proto::v1::cell_service_server::CellService;
use tonic::{Request, Response, Status};

use super::{Answer, Api, Feed, describe, feed};

const DEFAULT_INTERVAL: f64 = 0.1;
const INTERVALS: RangeInclusive<f64> = 0.01..=3600.0;

#[tonic::async_trait]
impl CellService for Api {
    type WatchStatusStream = Feed<v1::WatchStatusResponse>;

    async fn get_cell(&self, _: Request<v1::GetCellRequest>) -> Answer<v1::GetCellResponse> {
        Ok(Response::new(v1::GetCellResponse { cell: Some(describe::cell(&self.cell)) }))
    }

    async fn get_status(&self, _: Request<v1::GetStatusRequest>) -> Answer<v1::GetStatusResponse> {
        Ok(Response::new(v1::GetStatusResponse { status: Some(self.status()) }))
    }

    async fn watch_status(
        &self,
        request: Request<v1::WatchStatusRequest>,
    ) -> Answer<Self::WatchStatusStream> {
        let interval = request.into_inner().interval_s.unwrap_or(DEFAULT_INTERVAL);
        if !INTERVALS.contains(&interval) {
            let (least, most) = INTERVALS.into_inner();
            return Err(Status::invalid_argument(format!(
                "the interval must be from {least} to {most} seconds"
            )));
        }
        let api = self.clone();
        Ok(feed(|outlet| async move {
            let mut sent = None;
            loop {
                let status = Some(api.status());
                if status != sent {
                    sent.clone_from(&status);
                    outlet.send(v1::WatchStatusResponse { status }).await?;
                }
                tokio::time::sleep(Duration::from_secs_f64(interval)).await;
            }
        }))
    }
}

impl Api {
    fn status(&self) -> v1::CellStatus {
        let cell = &self.cell;
        let node = |id: NodeId| v1::NodeStatus {
            name: cell[id].name.clone(),
            online: self.reach.is_online(id),
            dropped_messages: self.reach.dropped_messages(Some(id)),
        };
        // Channels are read first: the axes are then no older than the state that speaks of them.
        let known: Vec<_> =
            cell.channel_ids().map(|id| self.view.channels.get(&id).map(|status| status.clone())).collect();
        let channels = cell.channel_ids().map(|channel| self.channel_status(channel, &known)).collect();
        v1::CellStatus {
            nodes: cell.node_ids().map(node).collect(),
            buses: cell.bus_ids().map(|bus| self.bus_status(bus)).collect(),
            axes: cell.axis_ids().map(|axis| self.axis_status(axis)).collect(),
            channels,
            dropped_messages: self.reach.dropped_messages(None),
        }
    }

    fn bus_status(&self, bus: BusId) -> v1::BusStatus {
        let mut status = v1::BusStatus { name: self.cell[bus].name.clone(), ..v1::BusStatus::default() };
        let Some(known) = self.view.buses.get(&bus) else { return status };
        (status.online, status.late_cycles) = (known.is_online, known.status.late_cycles);
        status.starved_cycles = known.status.starved_cycles;
        for &(port, value) in &known.status.outputs {
            match port {
                Port::Digital(number) => drop(status.digital_outputs.insert(number.into(), value != 0.0)),
                Port::Analog(number) => drop(status.analog_outputs.insert(number.into(), value)),
            }
        }
        status
    }

    fn axis_status(&self, id: AxisId) -> v1::AxisStatus {
        let axis = &self.cell[id];
        let bus = self.view.buses.get(&axis.bus);
        let known = bus.as_ref().and_then(|bus| bus.status.axes.iter().find(|status| status.axis == id));
        let AxisStatus { position, velocity, .. } = known.copied().unwrap_or_default();
        v1::AxisStatus {
            name: axis.name.clone(),
            online: bus.is_some_and(|bus| bus.is_online),
            position_mm_or_deg: axis.kind.reported(position),
            velocity_mm_or_deg_per_s: velocity,
        }
    }

    fn channel_status(&self, channel: ChannelId, known: &[Option<ChannelStatus>]) -> v1::ChannelStatus {
        let name = self.cell[channel].name.clone();
        let Some(status) = &known[channel.index()] else {
            return v1::ChannelStatus { name, state: v1::ChannelState::Offline.into(), ..Default::default() };
        };
        let state = match status.state {
            ChannelState::Idle => v1::ChannelState::Idle,
            ChannelState::Running => v1::ChannelState::Running,
            ChannelState::Waiting => v1::ChannelState::Waiting,
            ChannelState::Held => v1::ChannelState::Held,
            ChannelState::Fault => v1::ChannelState::Fault,
        };
        let waiting = status.waiting.as_ref();
        let senders = waiting.iter().flat_map(|waiting| &waiting.from);
        v1::ChannelStatus {
            name,
            state: state.into(),
            run_id: status.run.map(|run| run.0),
            source: status.place.as_ref().map(describe::source_line),
            waiting_for: waiting
                .map(|waiting| waiting.explain(&self.cell, channel, |id| known[id.index()].as_ref())),
            awaited_senders: senders.map(|&id| self.cell[id].name.clone()).collect(),
            wait_has_timeout: waiting
                .is_some_and(|waiting| matches!(waiting.need, Need::Input { has_timeout: true, .. })),
            in_deadlock: waiting.is_some_and(|waiting| waiting.is_deadlock),
            handshake: status.handshake.map(|word| word.to_string()),
            program_stop: status.program_stop,
            override_factor: status.feed_override,
            error: status.error.as_ref().map(describe::diagnostic),
        }
    }
}
