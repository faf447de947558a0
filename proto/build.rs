//! Compiles the proto files with protox, so that the build needs no protoc.

use std::error::Error;
use std::path::PathBuf;

use protox::prost::Message;

const PUBLIC: [&str; 3] = ["tactus/v1/cell.proto", "tactus/v1/channel.proto", "tactus/v1/program.proto"];
const LINK: [&str; 3] =
    ["tactus/link/v1/envelope.proto", "tactus/link/v1/membership.proto", "tactus/link/v1/program.proto"];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=tactus");
    let public = protox::compile(PUBLIC, ["."])?;
    std::fs::write(PathBuf::from(std::env::var("OUT_DIR")?).join("tactus.v1.bin"), public.encode_to_vec())?;
    tonic_prost_build::configure().compile_fds(public)?;
    tonic_prost_build::configure().compile_fds(protox::compile(LINK, ["."])?)?;
    Ok(())
}
