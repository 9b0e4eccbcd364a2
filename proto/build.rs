//! Generates the Rust code of the protocol from the files in `matoms/v1/`, without needing `protoc`.
//!
//! Some of the messages are also what `matoms status` prints as JSON, so they get attributes for serde.

use std::path::PathBuf;

use prost::Message;

/// The files of the protocol, without their folder and ending.
const FILES: [&str; 5] = ["checker", "coordinator", "verdict", "watch", "writer"];

/// The messages that are printed as JSON.
const SERIALIZED: [&str; 8] = [
    "Range",
    "StatusReply",
    "Counters",
    "WorkerStatus",
    "Stretch",
    "Assurance",
    "Totals",
    "Verdict",
];

/// The messages of which other crates may not list all fields, so that later releases can add some.
const NON_EXHAUSTIVE: [&str; 6] = [
    "OverviewReply",
    "Verdict",
    "OrdersReply",
    "Order",
    "Stored",
    "ReadBackReport",
];

/// The fields that JSON shows in another form than prost keeps them, each with its function in `src/json.rs`.
const SERIALIZERS: [(&str, &str); 9] = [
    // prost keeps an enum as its number, and JSON gets its name.
    ("StatusReply.state", "name::<RunState, _>"),
    ("StatusReply.family", "name::<Family, _>"),
    ("StatusReply.level", "name::<Level, _>"),
    ("StatusReply.stall", "optional_name::<Stall, _>"),
    ("WorkerStatus.state", "name::<WorkerState, _>"),
    ("Stretch.state", "name::<StretchState, _>"),
    // The totals travel as strings of digits, but JSON has numbers of any size.
    ("Totals.factorizations", "number"),
    ("Totals.non_atoms", "number"),
    ("Totals.atoms", "number"),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=matoms");
    let paths = FILES.map(|name| format!("matoms/v1/{name}.proto"));
    let descriptors = protox::compile(paths, ["."])?;

    // The coordinator serves these bytes for gRPC reflection.
    let out_dir = PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(out_dir.join("descriptors.bin"), descriptors.encode_to_vec())?;

    // A chunk is kept as `Bytes`, so that it need not be copied.
    let mut builder = tonic_prost_build::configure().bytes(".matoms.v1.UploadRequest.chunk");
    for message in SERIALIZED {
        builder = builder.message_attribute(full_name(message), "#[derive(serde::Serialize)]");
    }
    for message in NON_EXHAUSTIVE {
        builder = builder.message_attribute(full_name(message), "#[non_exhaustive]");
    }
    builder = builder.enum_attribute(full_name("Method"), "#[non_exhaustive]");
    for (field, serializer) in SERIALIZERS {
        let attribute = format!("#[serde(serialize_with = \"crate::json::{serializer}\")]");
        builder = builder.field_attribute(full_name(field), attribute);
    }
    builder.compile_fds(descriptors)?;
    Ok(())
}

/// Puts the protocol's package before the name of a message, an enum or a field.
fn full_name(name: &str) -> String {
    format!(".matoms.v1.{name}")
}
