//! One lattice, run in different ways: strips against blocks, and three engines side by side.

use super::{
    EVENTS, ISLANDS, ITERATIONS, case, efficiency, efficiency_chart, judge, parallel_cases, setting,
};
use crate::{
    figure::{Table, significant},
    reproduce::{Report, comparison::Comparison},
    study::{Findings, Point},
};

const SUBLATTICE: &str = "sublattice (approximate), cycle 1/D";

pub(super) fn shapes(study: &Findings, report: &mut Report) {
    report.page.section("Strips against blocks").paragraph(format!(
        "The paper measures only strips, expecting two neighbours to cost less than four. Beyond \
         four processors blocks have the shorter border, and our engine sends a neighbour nothing \
         unless that border changes. The cycle is `auto`; {}",
        setting(&study.select(&[]))
    ));
    let chart = efficiency_chart("Strips against blocks", study, "workers", "Processors");
    let headings = ["Layout", "Events per cycle", "Iterations", "Messages", "Efficiency"];
    let mut table = Table::new("Relaxation, in emulated time", headings);
    for point in parallel_cases(study).into_iter().flat_map(|(_, points)| points) {
        let [events, iterations, messages] =
            [EVENTS, ITERATIONS, "kernel.remote_messages"].map(|metric| point.get(metric));
        let numbers = [events, iterations, messages, efficiency(study, point)];
        let layout = format!("{}, {}", point.text("case"), point.text("layout").replace('x', "×"));
        table.row([layout].into_iter().chain(numbers.map(|it| significant(it.mean, 3))));
    }
    report.page.figure("shapes", chart).table(table);
}

pub(super) fn side_by_side(study: &Findings, report: &mut Report) {
    report.page.section("Time Warp, relaxation and sublattice (approximate)").paragraph(format!(
        "Time Warp and relaxation follow the same trajectory, each with its default settings. The \
         sublattice engine is approximate: it never redoes an event, and pays with an error that \
         grows with its cycle. That error is the relative difference of its island density from \
         Time Warp's. Its ± takes the runs as independent, though they share seeds. The blocks \
         have the least border; {}",
        setting(&study.select(&[]))
    ));
    let chart = efficiency_chart("Three engines on the same work", study, "workers", "Processors");
    let headings =
        ["Engine", "Processors", "Efficiency", "Rolled back (%)", "Island density", "Error (%)"];
    let mut table = Table::new("Means and standard errors, in emulated time", headings);
    for (name, points) in parallel_cases(study) {
        for point in points {
            table.row([
                name.clone(),
                point.text("workers"),
                significant(efficiency(study, point).mean, 3),
                significant(point.get("rollback_percent").mean, 2),
                point.get(ISLANDS).to_string(),
                error(study, point),
            ]);
        }
    }
    report.page.figure("engines", chart).table(table);
    let pairs = case(study, SUBLATTICE).into_iter().zip(case(study, "relaxation"));
    let rows = pairs.map(|(approximate, exact)| {
        let quantity = format!("{} processors", exact.text("workers"));
        let [approximate, exact] = [approximate, exact].map(|it| efficiency(study, it).mean);
        let ours = format!("{approximate:.3} against {exact:.3}");
        Comparison::claim(quantity, "higher", ours, judge(approximate / exact, |it| it > 1.0))
    });
    let topic = "Efficiency of sublattice (approximate) against relaxation";
    report.compare(topic, "Each has its default cycle", rows);
}

/// How far the island density is from Time Warp's on the same blocks, in per cent.
fn error(study: &Findings, point: &Point) -> String {
    let exact = study.at(&[("case", "Time Warp"), ("workers", &point.text("workers"))], ISLANDS);
    let ours = point.get(ISLANDS);
    if point.text("engine") != "sublattice" && ours.mean == exact.mean {
        return "none".to_owned();
    }
    let mut difference = ours.over(exact).scaled(100.0);
    difference.mean -= 100.0;
    difference.to_string()
}
