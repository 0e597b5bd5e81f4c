//! Backspin's speed beside its baselines: `cargo bench --bench speed [-- WORD…]`.
//!
//! Words pick the rows whose names contain them. Leave the machine otherwise idle.

mod footprint;
mod rows;

use backspin_benches::measure::{Ratio, is_benchmarking, is_wanted};

fn main() {
    if footprint::serve_as_child() || !is_benchmarking() {
        return;
    }
    rows::headline();
    rows::lattice_shapes();
    rows::phold_shapes();
    rows::rejection_free();
    rows::overheads();
    rows::engines();
    footprint::report();
    rows::forecast();
}

/// Prints the ratio of two rates, and whether it reaches `target`.
fn row(
    name: &str,
    target: Option<f64>,
    subject: impl FnMut() -> f64,
    baseline: impl FnMut() -> f64,
) {
    row_of(name, target, 21, subject, baseline);
}

fn row_of(
    name: &str,
    target: Option<f64>,
    pairs: usize,
    subject: impl FnMut() -> f64,
    baseline: impl FnMut() -> f64,
) {
    if is_wanted(name) {
        let ratio = Ratio::of(pairs, subject, baseline);
        let verdict = target.map_or(String::new(), |target| {
            format!(
                ", target {target}: {}",
                if ratio.median() >= target { "met" } else { "MISSED" }
            )
        });
        println!("{name:<58} {ratio}{verdict}");
    }
}
