//! What the port offers that no command of `tactus` uses: health, reflection and the watch.

use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_nodes::{Host, Scope, State};
use tactus_orchestrator::{Orchestrator, listen};
use tactus_proto::v1;
use tactus_proto::v1::cell_service_client::CellServiceClient;
use tactus_proto::v1::channel_service_client::ChannelServiceClient;
use tonic::Code;
use tonic::transport::{Channel, Endpoint};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

const SERVICES: [&str; 3] = ["tactus.v1.CellService", "tactus.v1.ChannelService", "tactus.v1.ProgramService"];

/// The services that one version of reflection lists.
macro_rules! listed_services {
    ($version:ident, $connection:expr) => {{
        use tonic_reflection::pb::$version as pb;
        let message_request =
            Some(pb::server_reflection_request::MessageRequest::ListServices(String::new()));
        let request = pb::ServerReflectionRequest { host: String::new(), message_request };
        let mut client = pb::server_reflection_client::ServerReflectionClient::new($connection);
        let mut answers =
            client.server_reflection_info(tokio_stream::once(request)).await.unwrap().into_inner();
        match answers.message().await.unwrap().unwrap().message_response.unwrap() {
            pb::server_reflection_response::MessageResponse::ListServicesResponse(list) => {
                Vec::from_iter(list.service.into_iter().map(|service| service.name))
            }
            other => panic!("{other:?}"),
        }
    }};
}

fn with_server(test: impl AsyncFnOnce(Channel)) {
    let (cell, state) = (Arc::new(Cell::builtin(&["mill"])), State::temporary().unwrap());
    let mut host = Host::start(&cell, Scope::Cell, &state).unwrap();
    let listener = listen("127.0.0.1:0").unwrap();
    let endpoint = Endpoint::new(format!("http://{}", listener.local_addr().unwrap())).unwrap();
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let orchestrator = Orchestrator::start(&cell, &mut host, &state).unwrap();
    runtime.block_on(orchestrator.hear_from_all());
    runtime.spawn(orchestrator.serve(listener));
    runtime.block_on(async { test(endpoint.connect().await.unwrap()).await });
}

#[test]
fn a_watch_begins_with_the_status_and_then_sends_its_changes() {
    with_server(async |connection| {
        let mut cell = CellServiceClient::new(connection.clone());
        let too_often = cell.watch_status(v1::WatchStatusRequest { interval_s: Some(0.0) }).await;
        assert_eq!(too_often.unwrap_err().code(), Code::InvalidArgument);
        let mut watch = cell.watch_status(v1::WatchStatusRequest::default()).await.unwrap().into_inner();
        let mut next_override =
            async || watch.message().await.unwrap().unwrap().status.unwrap().channels[0].override_factor;
        assert_eq!(next_override().await, 1.0);
        let request = v1::SetOverrideRequest { channels: Vec::new(), override_factor: Some(0.5) };
        ChannelServiceClient::new(connection).set_override(request).await.unwrap();
        // A late servo cycle is a change too.
        let mut factor = 1.0;
        while factor == 1.0 {
            factor = next_override().await;
        }
        assert_eq!(factor, 0.5);
    });
}

#[test]
fn every_service_is_healthy_and_listed_by_both_versions_of_reflection() {
    with_server(async |connection| {
        for service in SERVICES.into_iter().chain([""]) {
            let request = HealthCheckRequest { service: service.into() };
            let health = HealthClient::new(connection.clone()).check(request).await.unwrap();
            assert_eq!(health.into_inner().status(), ServingStatus::Serving, "{service}");
        }
        for listed in
            [listed_services!(v1, connection.clone()), listed_services!(v1alpha, connection.clone())]
        {
            for service in SERVICES.into_iter().chain(["grpc.health.v1.Health"]) {
                assert!(listed.iter().any(|name| name == service), "no {service} in {listed:?}");
            }
        }
    });
}
