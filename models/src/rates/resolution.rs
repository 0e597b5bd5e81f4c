//! Whether the clock can still order the events on the two sides of a border.
//!
//! Rare events can carry a run to a time so late that the fast events which follow take less than
//! one step of an `f64`. Within an LP they still run in turn. Between LPs the rule for ties would
//! choose the next event, not the rates, and every engine would give the same wrong answer.

use super::RateTable;
use backspin_kernel::{Context, Model};

/// The events of one site in a step of the clock. About this share of those at a border tie.
const MOST_FOR_A_SITE: f64 = 0.01;
/// The same for a whole LP. Rounding its delays then puts its clock out by 1%.
const MOST_FOR_AN_LP: f64 = 0.5;

/// Fails the running message from another LP, unless the clock is fine enough for `total_rate`.
#[inline(always)]
pub(super) fn require<M: Model>(table: &RateTable, total_rate: f64, context: &mut Context<M>) {
    let now = context.now().get();
    if total_rate * now * f64::EPSILON > MOST_FOR_A_SITE
        && let Some(reason) = fault(now, total_rate, table.fastest())
    {
        context.fail(reason);
    }
}

#[cold]
fn fault(now: f64, total_rate: f64, fastest_site: f64) -> Option<String> {
    let step = now.next_up() - now;
    let is_too_coarse =
        total_rate.min(fastest_site) * step > MOST_FOR_A_SITE || total_rate * step > MOST_FOR_AN_LP;
    is_too_coarse.then(|| {
        format!(
            "time has lost its resolution: it moves in steps of {step:.1e} here, and events come \
             {:.1e} apart, so those of different LPs cannot be put in order; use one LP (--lps 1), \
             which needs no such order, or an earlier end",
            1.0 / total_rate
        )
    })
}
