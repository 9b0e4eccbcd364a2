//! Works for a coordinator on half of this machine's threads, until its range is complete or Ctrl-C is pressed.
//!
//! ```text
//! matoms coordinator --to 4000 &
//! cargo run --release --example embed_worker results/.work/join.json
//! ```

use anyhow::Context;
use matoms_worker::{Outcome, Settings, work};
use tokio_util::sync::CancellationToken;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let join_file = std::env::args_os()
        .nth(1)
        .context("give the coordinator's .work/join.json")?;
    // The ledger records this name of the program beside each block that it delivers.
    let build = concat!("embed_worker ", env!("CARGO_PKG_VERSION")).parse()?;
    let mut settings = Settings::new(join_file, build);
    settings.threads = settings.threads.div_ceil(2);

    let shutdown = CancellationToken::new();
    let on_ctrl_c = shutdown.clone();
    tokio::spawn(async move {
        if tokio::signal::ctrl_c().await.is_ok() {
            on_ctrl_c.cancel();
        }
    });

    match work(settings, shutdown).await? {
        Outcome::Done => println!("The range is complete."),
        Outcome::Stopped => println!("Stopped; the leases were handed back."),
    }
    Ok(())
}
