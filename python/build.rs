//! Lets the module link on macOS, and refuses a Python that could not import it.
//!
//! The checkout has PyO3 build for the stable ABI without asking any interpreter, and a free-threaded one lacks that ABI.

use std::ffi::OsStr;
use std::process::Command;

/// Whether the interpreter at `python` was built without the GIL. If it cannot be asked, the answer is no.
fn is_free_threaded(python: &OsStr) -> bool {
    let code = "import sysconfig; print(sysconfig.get_config_var('Py_GIL_DISABLED'))";
    let answer = Command::new(python).args(["-c", code]).output();
    answer.is_ok_and(|answer| answer.stdout.trim_ascii() == b"1")
}

fn main() {
    // Python's symbols come from the interpreter that loads the module, and Apple's linker must be told so.
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "macos") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-undefined,dynamic_lookup");
    }
    println!("cargo::rerun-if-env-changed=PYO3_PYTHON");
    if let Some(python) = std::env::var_os("PYO3_PYTHON")
        && is_free_threaded(&python)
    {
        println!(
            "cargo::error=matoms cannot be imported by a free-threaded Python; install it into one that has the GIL"
        );
    }
}
