//! `matoms completions`: prints the script with which a shell completes the commands and flags of matoms.

use std::io::Write;

#[allow(deprecated)]
pub use crate::compat::completions_main as main;
use crate::exit::Exit;

#[derive(clap::Args)]
pub struct Args {
    shell: clap_complete::Shell,
}

/// Prints the script for `command`, the definition of the whole command line.
pub fn print(args: Args, mut command: clap::Command) -> anyhow::Result<Exit> {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "matoms", &mut script);
    crate::output::stdout().write_all(&script)?;
    Ok(Exit::Done)
}
