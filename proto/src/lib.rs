//! The public API and the protocol between nodes, generated from the proto files beside this crate.

/// `tactus.v1`, the public API of a cell.
#[allow(missing_docs, reason = "the generator documents neither its modules nor its clients")]
#[allow(clippy::large_enum_variant, reason = "a oneof is generated unboxed")]
pub mod v1 {
    tonic::include_proto!("tactus.v1");

    /// The encoded descriptors of this package, for reflection.
    pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("tactus.v1");
}

/// `tactus.link.v1`, which the processes of a cell speak among themselves.
#[allow(missing_docs, reason = "it mirrors the types of tactus-model, which are documented")]
#[allow(clippy::large_enum_variant, reason = "a oneof is generated unboxed")]
pub mod link {
    tonic::include_proto!("tactus.link.v1");

    /// Rises with every change that an older node would misread. Nodes of two versions do not talk.
    pub const PROTOCOL_VERSION: u32 = 1;
}
