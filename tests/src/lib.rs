//! What the cross-crate tests and the soak share.

pub mod budget;
pub mod compare;
pub mod hostile;
pub mod script;
pub mod storms;
pub mod warehouse;

/// Compiles and runs the Rust blocks of the reference for model authors.
#[cfg(doctest)]
#[doc = include_str!("../../docs/writing-a-model.md")]
struct WritingAModel;

/// The same for the page on automata.
#[cfg(doctest)]
#[doc = include_str!("../../docs/automata.md")]
struct Automata;
