//! The memory that scripts hold on this thread.
//!
//! Rhai limits each value, but neither their number nor what closures capture. So the allocator is asked.

use std::alloc::System;
use std::cell::Cell;
use std::ops::Deref;

use alloc_metrics::{MetricAlloc, thread_metrics};
use rhai::{Dynamic, Engine, EvalAltResult, ImmutableString, Position};

use super::fault::Fallible;

/// The system's allocator, with a count for each thread. A script's limit on memory holds only in a
/// program that has it, as the command and the Python package do.
///
/// ```
/// use gridrisk::extend::script::{Allocator, allocator};
///
/// #[global_allocator]
/// static ALLOCATOR: Allocator = allocator();
/// ```
pub type Allocator = MetricAlloc<System>;

/// A new [`Allocator`].
pub const fn allocator() -> Allocator {
    MetricAlloc::new(System)
}

thread_local! {
    /// What the thread had allocated when the call began.
    static AT_START: Cell<isize> = const { Cell::new(0) };
    /// What earlier calls have left behind. Only a closure that captures itself can, so this is counted
    /// once any has captured anything.
    static LEFT: Cell<Option<isize>> = const { Cell::new(None) };
}

fn allocated() -> isize {
    thread_metrics().allocated_bytes
}

fn add_to_left(bytes: isize) {
    LEFT.set(LEFT.get().map(|left| (left + bytes).max(0)));
}

pub fn note_capture() {
    LEFT.set(LEFT.get().or(Some(0)));
}

pub fn counted<T>(call: impl FnOnce() -> T) -> T {
    AT_START.set(allocated());
    let value = call();
    add_to_left(allocated() - AT_START.get());
    value
}

/// Drops what a call made and rightly left behind.
pub fn release<T>(value: T) {
    let before = allocated();
    drop(value);
    add_to_left(allocated() - before);
}

/// If the call in hand has passed `megabytes`, whether that is mostly through what earlier ones left.
pub fn passed(megabytes: f64) -> Option<bool> {
    let (own, left) = (allocated() - AT_START.get(), LEFT.get().unwrap_or(0));
    ((own + left) as f64 > 1e6 * megabytes).then(|| {
        // The error ends the run, and the next on this thread is not to blame.
        LEFT.set(None);
        left > own
    })
}

/// What a script's function gave.
pub struct Returned(pub Dynamic);

impl Deref for Returned {
    type Target = Dynamic;

    fn deref(&self) -> &Dynamic {
        &self.0
    }
}

impl Drop for Returned {
    fn drop(&mut self) {
        release(self.0.take());
    }
}

/// Rhai's own `replace` measures the string only once it is made, which may take hundreds of GB.
pub fn register(engine: &mut Engine) {
    let most = engine.max_string_size();
    let replace = move |text: &mut ImmutableString, old: &str, new: &str| -> Fallible<()> {
        let growth = text.matches(old).count().saturating_mul(new.len().saturating_sub(old.len()));
        if growth > most {
            return Err(EvalAltResult::ErrorDataTooLarge("Length of string".into(), Position::NONE).into());
        } else if !text.is_empty() {
            *text = text.as_str().replace(old, new).into();
        }
        Ok(())
    };
    engine.register_fn("replace", replace).register_fn(
        "replace",
        move |text: &mut ImmutableString, old: char, new: &str| {
            replace(text, old.encode_utf8(&mut [0; 4]), new)
        },
    );
}
