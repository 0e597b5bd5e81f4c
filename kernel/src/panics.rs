//! Turns a handler's panic into a value, and keeps it off the terminal.
//!
//! Invariant: a panic in a history that is later rolled back prints nothing. Panics outside
//! handlers and [`catch_panic`] reach the program's own hook as before.

use std::{
    any::Any,
    cell::{Cell, RefCell},
    panic::{self, AssertUnwindSafe},
    sync::Once,
};

thread_local! {
    static IN_HANDLER: Cell<bool> = const { Cell::new(false) };
    /// Apart from `IN_HANDLER`, which a simulation that runs inside `catch_panic` clears.
    static IN_CATCH_PANIC: Cell<bool> = const { Cell::new(false) };
    static LOCATION: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Must be called before [`catch`].
pub(crate) fn install_hook() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if IN_HANDLER.get() || IN_CATCH_PANIC.get() {
                LOCATION.set(info.location().map(ToString::to_string));
            } else {
                previous(info);
            }
        }));
    });
}

#[inline(always)]
fn set_in_handler(running: bool) {
    // `LocalKey::set` is not always inlined, and this is on the path of every message.
    IN_HANDLER.with(|flag| flag.set(running));
}

/// Runs model code. The caller must undo or discard the state if that panics.
#[inline(always)]
pub(crate) fn catch<T>(handler: impl FnOnce() -> T) -> Result<T, String> {
    set_in_handler(true);
    let result = panic::catch_unwind(AssertUnwindSafe(handler));
    set_in_handler(false);
    result.map_err(describe)
}

/// Runs a user's code that is no handler. A panic prints nothing, and gives its place and message.
pub fn catch_panic<T>(code: impl FnOnce() -> T) -> Result<T, String> {
    install_hook();
    let outer = IN_CATCH_PANIC.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(code));
    IN_CATCH_PANIC.set(outer);
    result.map_err(describe)
}

#[cold]
fn describe(payload: Box<dyn Any + Send>) -> String {
    let message = (payload.downcast_ref::<&str>().copied())
        .or(payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("no message");
    match LOCATION.take() {
        Some(location) => format!("panicked at {location}: {message}"),
        None => format!("panicked: {message}"),
    }
}
