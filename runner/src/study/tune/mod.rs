//! Finds the window, and if asked the GVT period, that commits the most events a second.
//!
//! Invariant: the best of many noisy candidates looks better than it is, so the winner and its
//! rivals are measured again, with new seeds, and only those figures are compared.

mod pilot;
mod progress;
mod search;
mod show;
mod verdict;

pub(crate) use search::tune;

use super::Spread;
use crate::scenario::Period;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub(super) const SUMMARY: &str = "tuning.json";
pub(super) const CURVE: &str = "curve.csv";

#[derive(Debug, clap::Args)]
pub(crate) struct SearchFlags {
    /// The end time of each short run [default: enough for about 100,000 events a processor when
    /// emulated, or a fifth of a second on threads; never beyond --end]
    #[arg(long, value_name = "T", value_parser = trial_end)]
    trial_end: Option<f64>,

    /// The runs for each candidate, each with its own seed
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(2..=1000))]
    repetitions: u16,

    /// Search the GVT period too
    #[arg(long)]
    search_gvt: bool,

    /// Search these GVT periods, such as 1ms,10ms, beside the one that the run would have
    #[arg(long, value_name = "TIMES", value_parser = periods)]
    gvt_periods: Option<Periods>,

    /// Judge a run that takes longer than this by what it has committed so far
    #[arg(long, value_name = "TIME", default_value = "5s")]
    time_limit: Period,
}

#[derive(Clone, Debug)]
struct Periods(Vec<Period>);

fn periods(text: &str) -> Result<Periods, &'static str> {
    let list: Vec<_> = text.split(',').map(str::parse).collect::<Result<_, _>>()?;
    if list.len() <= 16 { Ok(Periods(list)) } else { Err("list at most 16 periods") }
}

fn trial_end(text: &str) -> Result<f64, &'static str> {
    let time = text.trim().parse().ok().filter(|time: &f64| time.is_finite() && *time > 0.0);
    time.ok_or("use a finite virtual time above 0")
}

/// One setting, measured.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Candidate {
    /// As `--window` takes it.
    window: String,
    /// As `--gvt-period` takes it. `None` is the default.
    gvt_period: Option<String>,
    /// Committed events a second.
    #[serde(rename = "commit_rate")]
    rate: Spread,
    rollback_percent: f64,
    /// Whether one of its runs met the time limit.
    cut_short: bool,
}

impl Candidate {
    /// The window in events per LP, if it is given so.
    fn events(&self) -> Option<f64> {
        self.window.strip_suffix("ev")?.parse().ok()
    }

    /// Whether it is slower than `other` by more than two standard errors, and by over 2%.
    fn loses_to(&self, other: &Self) -> bool {
        let margin = (2.0 * self.rate.error.hypot(other.rate.error)).max(0.02 * other.rate.mean);
        self.rate.mean < other.rate.mean - margin
    }
}

/// The key of the candidate with the highest rate: the first, if several have it.
fn fastest<'a, K>(candidates: impl Iterator<Item = (K, &'a Candidate)>) -> Option<K> {
    candidates.min_by(|a, b| b.1.rate.mean.total_cmp(&a.1.rate.mean)).map(|(key, _)| key)
}

/// What a search found: the JSON of `tune`.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Tuning {
    scenario: Map<String, Value>,
    /// "real" or "emulated".
    timing: String,
    trial_end: f64,
    repetitions: u16,
    /// The fastest finalist.
    best: Candidate,
    /// The narrowest and the widest window tried that did not lose to the fastest of the search.
    good_windows: [String; 2],
    auto: Candidate,
    /// The rate of `auto` as a share of the best.
    auto_share: Spread,
    /// The final round, which `best` and `auto` are from.
    finalists: Vec<Candidate>,
    /// The search, by period and then by window.
    curve: Vec<Candidate>,
}
