//! The APSIS experiments: Overeinder, *Distributed Event-driven Simulation* (2000), chapter 5.
//!
//! The published values here are those that the chapter's text and tables state.

mod exact;
mod granularity;
mod physics;
mod rollbacks;
mod scaling;
mod tables;
mod thrashing;

use super::{Evidence, Report, Suite, studies};
use crate::{
    Result,
    figure::{Chart, Series, significant},
    study::{Point, curve, group},
};
use backspin_kernel::Profile;

pub(super) const SUITE: Suite = Suite {
    name: "apsis",
    about: "Time Warp on the Ising model (Overeinder, chapter 5)",
    title: "The APSIS experiments, reproduced",
    studies: studies!("apsis": "physics", "parallelism", "tables", "scaling", "sensitivity",
        "thrashing", "granularity", "crossover", "rollbacks"),
    other_files: profiles,
    describe,
};

/// The chapter's three temperatures, as the study files write them.
const TEMPERATURES: [&str; 3] = ["1.0", "tc", "3.0"];
/// How near an efficiency or a rate must come to agree.
const TOLERANCE: f64 = 0.1;
const RULE: &str = "Ours is in emulated time, and agrees if it is within 10%";

/// The `apsis` profile, each time with one assumption changed.
fn profiles() -> Result<Vec<(String, String)>> {
    let [mut messages, mut rollbacks, mut stalls] = [(); 3].map(|()| Profile::apsis());
    messages.send_ns *= 4.0;
    messages.receive_ns *= 4.0;
    messages.latency_ns *= 4.0;
    messages.jitter_ns *= 4.0;
    rollbacks.rollback_ns *= 4.0;
    rollbacks.undo_ns *= 4.0;
    (stalls.stall_every_seconds, stalls.stall_seconds) = (20.0, 0.2);
    let all = [("slow-messages", messages), ("slow-rollbacks", rollbacks), ("stalls", stalls)];
    let file = |(name, profile)| {
        Ok((format!("apsis-{name}.toml"), crate::scenario::profile_text(&profile)?))
    };
    all.into_iter().map(file).collect()
}

fn describe(evidence: &Evidence, report: &mut Report) -> Result<()> {
    let Profile { event_ns, write_ns, .. } = Profile::apsis();
    let [event, write] = [event_ns, write_ns].map(|ns| significant(ns / 1e3, 3));
    report.page.section("What is fitted, and what is assumed").paragraph(format!(
        "The source is chapter 5 of B. J. Overeinder, Distributed Event-driven Simulation \
         (Amsterdam, 2000). Every time here is emulated: Backspin's own Time Warp runs on a model \
         of that cluster, the profile `apsis`. The costs of an event ({event} µs) and of a logged \
         write ({write} µs) are fitted to the three times of Table 5.2 with no window. One more \
         entry of that table picks the reading that the window counts trials per LP, and that a \
         GVT round's result takes effect one period late. Every other cost (messages, rollbacks, \
         reductions, a unit of work, a bare trial) is assumed, and was not adjusted to any result."
    ));
    tables::describe(evidence, report);
    scaling::describe(evidence, report);
    thrashing::describe(evidence, report)?;
    granularity::describe(evidence, report);
    rollbacks::describe(evidence, report)?;
    physics::describe(evidence, report);
    Ok(())
}

/// A setting as the chapter writes it.
fn label(key: &str, value: &str) -> String {
    match (key, value) {
        ("temperature", "tc") => "T = Tc".to_owned(),
        ("temperature", _) => format!("T = {value}"),
        ("size", _) => format!("{value}×{value}"),
        ("workers" | "lps", _) => format!("P = {value}"),
        ("window", "off") => "no window".to_owned(),
        _ => format!("{key} {}", value.trim_end_matches("ev")),
    }
}

/// `metric` against the setting `x`, with a curve for each value of the setting `by`.
fn curves(points: &[&Point], x: &str, by: &str, metric: &str) -> Vec<(String, Series)> {
    let one = |(_, points): (_, Vec<&Point>)| {
        let value = points[0].text(by);
        let series = curve(label(by, &value), &points, |point| point.value(x), metric);
        (value, series)
    };
    group(points, &[by]).into_iter().map(one).collect()
}

/// Those curves in a chart, each followed by the points that `published` gives for it.
fn chart(
    title: String,
    points: &[&Point],
    [x, by, metric]: [&str; 3],
    published: impl Fn(&str) -> Vec<(f64, f64)>,
) -> Chart {
    let x_title = match x {
        "workers" | "lps" => "Processors",
        "work" => "Work per trial (sine and exponential evaluations)",
        _ => "Temperature (J/k)",
    };
    let mut chart = Chart::new(title, x_title, crate::study::axis_title(metric, "emulated"));
    for (value, series) in curves(points, x, by, metric) {
        let marks = Some(published(&value)).filter(|marks| !marks.is_empty());
        chart = chart.series(series).all_series(marks.map(|it| Series::published("published", it)));
    }
    chart
}

fn unpublished(_: &str) -> Vec<(f64, f64)> {
    Vec::new()
}
