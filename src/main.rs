//! The `matoms` command. `docs/commands.md` is its manual.

#[global_allocator]
static ALLOCATOR: matoms::Explained = matoms::Explained;

fn main() -> std::process::ExitCode {
    matoms::main(std::env::args_os().collect()).code().into()
}
