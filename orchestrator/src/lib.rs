//! The gRPC services of a cell.
