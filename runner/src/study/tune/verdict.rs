//! What the final round of a search shows.
//!
//! Invariant: it follows from that round's table alone. The best setting is its fastest row, and
//! one row beats another only as [`Candidate::loses_to`] says.

use super::{Candidate, fastest};
use crate::{Result, study::Spread};
use anyhow::Context;
use serde::Serialize;

/// A gap this large is worth more runs, even if it is within the errors.
const NEAR_SHARE: f64 = 0.9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Finding {
    /// `auto` is the best, or does not lose to it.
    KeepAuto,
    /// `auto` is far behind the best, but the errors are larger still.
    TooNoisy,
    /// Both `auto` and `off` lose to a fixed window.
    FixedWindow,
    /// Both `auto` and every fixed window lose to `off`.
    NoWindow,
    /// `auto` loses to the best, and neither a fixed window nor `off` loses to the other.
    FixedOrNone,
}

pub(super) struct Verdict<'a> {
    pub finding: Finding,
    pub best: &'a Candidate,
    pub auto: &'a Candidate,
    off: &'a Candidate,
    /// The fastest fixed window.
    fixed: &'a Candidate,
}

impl<'a> Verdict<'a> {
    pub fn of(finalists: &'a [Candidate]) -> Result<Self> {
        let among = |wanted: fn(&str) -> bool| {
            fastest(finalists.iter().filter(|it| wanted(&it.window)).map(|it| (it, it)))
                .context("the final round of this search lacks auto, off or a fixed window")
        };
        let (auto, off) = (among(|it| it == "auto")?, among(|it| it == "off")?);
        let (fixed, best) = (among(|it| it != "auto" && it != "off")?, among(|_| true)?);
        let finding = match (auto.loses_to(best), off.loses_to(best), fixed.loses_to(best)) {
            (false, ..) if auto.rate.mean < NEAR_SHARE * best.rate.mean => Finding::TooNoisy,
            (false, ..) => Finding::KeepAuto,
            (true, true, _) => Finding::FixedWindow,
            (true, _, true) => Finding::NoWindow,
            (true, false, false) => Finding::FixedOrNone,
        };
        Ok(Self { finding, best, auto, off, fixed })
    }

    /// The setting to run with. Short runs flatter `off`, so it must win clearly.
    pub fn recommended(&self) -> &'a Candidate {
        match self.finding {
            Finding::KeepAuto | Finding::TooNoisy => self.auto,
            Finding::FixedWindow | Finding::FixedOrNone => self.fixed,
            Finding::NoWindow => self.off,
        }
    }

    pub fn auto_share(&self) -> Spread {
        match self.auto.window == self.best.window {
            true => Spread { mean: 1.0, sd: 0.0, error: 0.0 },
            false => self.auto.rate.over(self.best.rate),
        }
    }

    pub fn sentence(&self) -> String {
        let fixed = &self.fixed.window;
        let reason = match self.finding {
            Finding::KeepAuto if self.auto.window == self.best.window => self.lead_of_auto(),
            Finding::KeepAuto => "that is within 2% or two standard errors, so keep it".to_owned(),
            Finding::TooNoisy => "that gap is within the noise".to_owned(),
            Finding::FixedWindow => "a fixed window pays here".to_owned(),
            Finding::NoWindow => {
                "`off` beats every window, though short runs flatter it".to_owned()
            }
            Finding::FixedOrNone => format!(
                "`{fixed}` and `off` are as fast as each other within the noise, and in a long run \
                 the window is the safer"
            ),
        };
        format!("`auto` reaches {}% of the best: {reason}.", self.auto_share().scaled(100.0))
    }

    fn lead_of_auto(&self) -> String {
        let rivals = [self.fixed, self.off].into_iter().filter(|it| !it.loses_to(self.auto));
        let level: Vec<_> = rivals.map(|it| format!("`{}`", it.window)).collect();
        match level.is_empty() {
            true => "it beats every other setting, so keep it".to_owned(),
            false => {
                format!("it is level with {} within the noise, so keep it", level.join(" and "))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Finding::*, *};

    fn finalists(rates: &[f64], error: f64) -> Vec<Candidate> {
        let candidate = |(window, &mean): (&str, &f64)| Candidate {
            window: window.to_owned(),
            gvt_period: None,
            rate: Spread { mean, sd: error, error },
            rollback_percent: 0.0,
            cut_short: false,
        };
        ["8ev", "auto", "off", "0.5"].into_iter().zip(rates).map(candidate).collect()
    }

    #[test]
    fn the_verdict_follows_the_table_and_its_errors() {
        for (rates, error, expected, words) in [
            (&[100.0, 80.0, 50.0][..], 1.0, (FixedWindow, "8ev", "8ev"), "a fixed window pays"),
            (&[100.0, 80.0, 50.0, 101.0], 1.0, (FixedWindow, "0.5", "0.5"), "a fixed window pays"),
            (&[90.0, 80.0, 100.0], 1.0, (NoWindow, "off", "off"), "`off` beats"),
            (&[99.0, 80.0, 100.0], 1.0, (FixedOrNone, "off", "8ev"), "as fast as each other"),
            (&[100.0, 80.0, 99.0], 1.0, (FixedOrNone, "8ev", "8ev"), "as fast as each other"),
            (&[90.0, 100.0, 50.0], 1.0, (KeepAuto, "auto", "auto"), "beats every other"),
            (&[90.0, 100.0, 99.0], 1.0, (KeepAuto, "auto", "auto"), "level with `off` within"),
            (&[100.0, 99.0, 50.0], 0.0, (KeepAuto, "8ev", "auto"), "within 2%"),
            (&[100.0, 80.0, 50.0], 10.0, (TooNoisy, "8ev", "auto"), "within the noise"),
        ] {
            let finalists = finalists(rates, error);
            let verdict = Verdict::of(&finalists).unwrap();
            let found = (verdict.finding, &*verdict.best.window, &*verdict.recommended().window);
            assert_eq!(found, expected, "{rates:?}");
            assert!(verdict.sentence().contains(words), "{}", verdict.sentence());
        }
    }

    #[test]
    fn a_table_that_lacks_a_row_is_an_error() {
        assert!(Verdict::of(&finalists(&[100.0, 80.0], 1.0)).is_err());
    }
}
