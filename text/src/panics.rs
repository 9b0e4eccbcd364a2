//! Turns the panic of another crate into a message, for callers that have a way to go on.
//!
//! `catch_unwind` alone leaves the panic on standard error, where it reads as a fault of the answer that follows. The
//! function lives here because every crate that needs it depends on this one.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    /// Whether this thread is within a call of `catch_panic`.
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work`, and returns its result or the message of its panic, which is not printed. Other panics are printed as
/// usual.
///
/// After an error the caller must not rely on anything that `work` could change.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(install_quiet_hook);
    let was_catching = IS_CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(was_catching);
    result.map_err(message_of)
}

/// Wraps the panic hook of the process, so that it is skipped on a thread that is catching panics.
fn install_quiet_hook() {
    let previous_hook = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !IS_CATCHING.get() {
            previous_hook(info);
        }
    }));
}

/// The message of a panic. Its payload is a `String` if the message was formatted, and a `&str` if it was a literal.
fn message_of(payload: Box<dyn Any + Send>) -> String {
    if let Some(message) = payload.downcast_ref::<String>() {
        message.clone()
    } else if let Some(&message) = payload.downcast_ref::<&str>() {
        message.to_owned()
    } else {
        "no cause is given".to_owned()
    }
}
