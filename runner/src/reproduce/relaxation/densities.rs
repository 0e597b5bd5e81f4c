//! Serial against parallel densities (Fig. 4), and both against reference values.

use super::{ISLANDS, case, judge};
use crate::{
    figure::{Chart, Series},
    reproduce::{Report, comparison::Comparison},
    study::{Findings, Spread, curve},
};

const STANDARD_ERRORS: f64 = 3.0;
const COVERAGES: [f64; 4] = [0.01, 0.05, 0.1, 0.2];

/// The name, the metric, and the reference mean and standard error at each of [`COVERAGES`].
type Density = (&'static str, &'static str, [(f64, f64); 4]);

/// From 12 runs on 512² of a separate serial program.
const DENSITIES: [Density; 2] = [
    (
        "Monomer density",
        "model.final.monomer_density",
        [(1.84e-3, 3e-5), (5.95e-4, 1.6e-5), (2.80e-4, 7e-6), (1.07e-4, 7e-6)],
    ),
    (
        "Island density",
        ISLANDS,
        [(2.90e-3, 2e-5), (6.98e-3, 2e-5), (8.11e-3, 3e-5), (8.42e-3, 2e-5)],
    ),
];

pub(super) fn describe(study: &Findings, report: &mut Report) {
    report.page.section("Serial against parallel densities (Fig. 4)").paragraph(
        "The serial runs have one LP, and the parallel ones eight strips under relaxation. Each LP \
         has its own random numbers, so the two are independent samples. The reference values are \
         not the paper's: they are from 12 runs on 512×512 of a separate serial program.",
    );
    let (mut pairs, mut references) = (Vec::new(), Vec::new());
    for density @ (name, metric, reference) in DENSITIES {
        report.page.figure(&format!("4-{name}"), draw(study, density));
        for (serial, parallel) in case(study, "serial").into_iter().zip(case(study, "parallel")) {
            let (coverage, ours) = (parallel.value("end"), parallel.get(metric));
            let (quantity, serial) = (format!("{name} at {coverage}"), serial.get(metric));
            let both = format!("{serial} serial, {ours} parallel");
            pairs.push(Comparison::claim(&quantity, "equal", both, agree(serial, ours)));
            if let Some(place) = COVERAGES.iter().position(|&it| it == coverage) {
                let (mean, error) = reference[place];
                let theirs = Spread { mean, error, ..Spread::UNKNOWN };
                let (shown, agrees) = (theirs.to_string(), agree(theirs, ours));
                references.push(Comparison::claim(quantity, shown, ours.to_string(), agrees));
            }
        }
    }
    let rule = "They agree if they are within 3 standard errors of their difference";
    report.compare("Serial against parallel", rule, pairs);
    if !references.is_empty() {
        report.compare(
            "Parallel against the reference program",
            &format!("{rule}. Here the first value is that program's, not the paper's"),
            references,
        );
    }
}

fn agree(one: Spread, other: Spread) -> Option<bool> {
    let errors = (one.mean - other.mean).abs() / one.error.hypot(other.error);
    judge(errors, |errors| errors <= STANDARD_ERRORS)
}

fn draw(study: &Findings, (name, metric, reference): Density) -> Chart {
    let ours = ["serial", "parallel"]
        .map(|name| curve(name, &case(study, name), |point| point.value("end"), metric));
    let marks = COVERAGES.into_iter().zip(reference.map(|(mean, _)| mean));
    Chart::new(name, "Coverage (layers)", format!("{name} (per site)"))
        .include_y(0.0)
        .all_series(ours)
        .series(Series::published("reference program", marks).errors(reference.map(|it| it.1)))
}
