//! Stops a build for Windows with one clear message.
//!
//! Every crate that needs Unix depends on this one, so this message takes the place of their many compile errors.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var_os("CARGO_CFG_WINDOWS").is_some() {
        println!(
            "cargo::error=matoms does not run on Windows itself; install it inside WSL (`wsl --install`)"
        );
    }
}
