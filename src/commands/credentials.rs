//! `matoms credentials`: makes a coordinator's token and certificate, and the join file for its workers, ahead of time.
//!
//! A coordinator usually makes these on its first start. A deployment that must hand them out before anything runs
//! uses this command instead. Credentials that exist are never replaced, so running it again only renews the join file.

use std::io::Write;
use std::path::PathBuf;

use matoms_coordinator::{Credentials, write_private};
use matoms_proto::Address;
use matoms_results::IoContext;

use crate::exit::Exit;

#[derive(clap::Args)]
pub struct Args {
    /// Where credentials.json and join.json go; credentials that are there already are kept
    dir: PathBuf,
    /// The HOST:PORT that workers will connect to
    #[arg(
        long,
        env = "MATOMS_ADVERTISE",
        value_name = "ADDR",
        default_value = "127.0.0.1:7460"
    )]
    advertise: Address,
}

pub fn main(args: Args) -> anyhow::Result<Exit> {
    let credentials_path = args.dir.join("credentials.json");
    let join_path = args.dir.join("join.json");
    std::fs::create_dir_all(&args.dir).doing("write in", &args.dir)?;
    if !credentials_path.exists() {
        Credentials::generate().write(&credentials_path)?;
    }

    let is_insecure = false;
    let join = Credentials::read(&credentials_path)?.join(args.advertise, is_insecure);
    write_private(&join_path, &join.to_bytes())?;
    writeln!(
        crate::output::stdout(),
        "coordinator: --credentials {credentials_path:?}\nworkers:     --join {join_path:?}"
    )?;
    Ok(Exit::Done)
}
