//! What a stock gRPC tool finds on the port without our proto files.

use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_nodes::{Host, Scope, State};
use tactus_orchestrator::{Orchestrator, listen};
use tonic::transport::Endpoint;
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

#[test]
fn every_service_is_healthy_and_listed_by_both_versions_of_reflection() {
    let (cell, state) = (Arc::new(Cell::builtin(&["mill"])), State::temporary().unwrap());
    let mut host = Host::start(&cell, Scope::Cell, &state).unwrap();
    let listener = listen("127.0.0.1:0").unwrap();
    let endpoint = Endpoint::new(format!("http://{}", listener.local_addr().unwrap())).unwrap();
    let runtime = tokio::runtime::Runtime::new().unwrap();
    runtime.spawn(Orchestrator::start(&cell, &mut host, &state).unwrap().serve(listener));
    runtime.block_on(async {
        let connection = endpoint.connect().await.unwrap();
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
