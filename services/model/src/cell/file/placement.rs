//! The `[[node]]` and `[[bus]]` entries of the cell file.

use std::net::IpAddr;
use std::path::Path;

use super::{entries, unique_name};
use crate::cell::{Bus, BusKind, Cell, Node};
use crate::document::{Field, Table};
use crate::id::NodeId;
use crate::source::Diagnostic;

/// The nodes of the file, or the one that hosts everything.
pub(super) fn nodes(root: Table) -> Result<Vec<Node>, Diagnostic> {
    let trusted = root.optional("trusted_network", Field::flag)?.unwrap_or(false);
    let mut nodes: Vec<Node> = Vec::new();
    for table in entries(root, "node")? {
        table.allow(&["name", "listen"])?;
        let name = unique_name(table, "node", nodes.iter().map(|node| &node.name))?;
        let field = table.require("listen")?;
        let listen = Some(endpoint(field, trusted)?.to_owned());
        if let Some(other) = nodes.iter().find(|node| node.listen == listen) {
            return Err(field.error(format!("`listen` is the same as that of node `{}`", other.name)));
        }
        let node = Node { name, listen };
        if let Some(first) = nodes.first().filter(|first| first.uses_tls() != node.uses_tls()) {
            return Err(field
                .error(format!("`listen` has another protocol than that of node `{}`", first.name))
                .with_help("the nodes of a cell all use `tls/`, or all `tcp/`"));
        }
        nodes.push(node);
    }
    if nodes.is_empty() {
        nodes.push(Node { name: "local".into(), listen: None });
    }
    Ok(nodes)
}

/// The folder for certificates, which is named from that of the cell `file`.
pub(super) fn certificates(root: Table, file: &Path) -> Result<String, Diagnostic> {
    let folder = root.optional("certificates", Field::text)?.unwrap_or("certificates");
    Ok(file.parent().unwrap_or(file).join(folder).display().to_string())
}

/// The buses of the file, or one simulated bus on the first node of `cell`.
pub(super) fn buses(root: Table, cell: &Cell) -> Result<Vec<Bus>, Diagnostic> {
    let mut buses: Vec<Bus> = Vec::new();
    for table in entries(root, "bus")? {
        // First, because real buses have keys of their own.
        let kind = table.optional("kind", bus_kind)?.unwrap_or(BusKind::Sim);
        table.allow(&["name", "node", "kind"])?;
        let name = unique_name(table, "bus", buses.iter().map(|bus| &bus.name))?;
        buses.push(Bus { name, node: node_of(table, "node", cell)?.unwrap_or_default(), kind });
    }
    if buses.is_empty() {
        buses.push(Bus { name: "sim".into(), node: NodeId(0), kind: BusKind::Sim });
    }
    Ok(buses)
}

/// The node that `key` names, if the table has that key.
pub(super) fn node_of(table: Table, key: &str, cell: &Cell) -> Result<Option<NodeId>, Diagnostic> {
    let names: Vec<_> = cell.nodes.iter().map(|node| node.name.as_str()).collect();
    table.optional(key, |field| Ok(NodeId(field.one_of("node", &names)? as u16)))
}

fn bus_kind(field: Field) -> Result<BusKind, Diagnostic> {
    if let kind @ ("ethercat" | "igh") = field.text()? {
        return Err(field
            .error(format!("the bus `kind` `{kind}` is not supported"))
            .with_help("allowed: `sim`"));
    }
    field.one_of("kind", &["sim"]).map(|_| BusKind::Sim)
}

fn endpoint(field: Field<'_>, trusted: bool) -> Result<&str, Diagnostic> {
    let endpoint = field.text()?;
    let host = host(endpoint)
        .ok_or_else(|| field.must_be("`tcp/HOST:PORT` or `tls/HOST:PORT`, such as \"tcp/127.0.0.1:7447\""))?;
    let address = host.parse::<IpAddr>().ok();
    let loopback = host == "localhost" || address.is_some_and(|address| address.is_loopback());
    if endpoint.starts_with("tcp/") && !loopback && !trusted {
        return Err(field.error("`listen` is not a loopback address, and `tcp/` lets in whoever reaches it").with_help(
            "use `tls/`, and `tactus certificates` to make the certificates; or, if the network is closed, \
             put `trusted_network = true` at the top of the file",
        ));
    }
    if address.is_some_and(|address| address.is_unspecified()) {
        return Err(field.must_be("an address that the other nodes can connect to"));
    }
    Ok(endpoint)
}

/// The host of a plain endpoint. Zenoh's options after `?` and `#` are not let through.
fn host(endpoint: &str) -> Option<&str> {
    let (host, port) = endpoint.strip_prefix("tcp/").or(endpoint.strip_prefix("tls/"))?.rsplit_once(':')?;
    port.parse::<std::num::NonZeroU16>().ok()?;
    match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        Some(address) => address.parse::<std::net::Ipv6Addr>().is_ok().then_some(address),
        None => {
            let plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
            (!host.is_empty() && host.bytes().all(plain)).then_some(host)
        }
    }
}
