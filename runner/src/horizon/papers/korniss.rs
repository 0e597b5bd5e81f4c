//! Korniss, Novotny, Toroczkai and Rikvold: Figs. 1 and 2.

use super::lab::Lab;
use crate::horizon::{
    comparison::Published,
    plots,
    sheet::{Plot, Section, Stroke},
};
use backspin_models::horizon::{Error, Outcome, scan_sizes};

/// The utilization of an infinite ring.
pub(super) const RING: Published = Published::exactly("0.246410(7)", 0.246_410, 7e-6);
const SQUARE: Published = Published::exactly("0.1205(2)", 0.1205, 2e-4);
const CUBE: Published = Published::about("≈ 0.075", 0.075);

/// Utilization starts at 1, which would hide its approach to the limit.
const FIRST_STEP_SHOWN: u64 = 10;

pub(super) fn one_dimension(lab: &mut Lab) -> Result<(), Error> {
    let steps = lab.effort.steps;
    let rings = each_side(lab, 1, steps)?;
    let largest = &rings[rings.len() - 1];
    let growth = largest.growth_exponent_between(3 * steps / 100..=steps)?;
    lab.compare_fits(
        "Growth exponent β",
        "K Fig. 1a",
        Published::about("≈ 1/3", 1.0 / 3.0),
        &growth,
    );
    let scaling =
        scan_sizes(&lab.settings(&[2]).steps(10 * steps), lab.effort.scan, &mut lab.control)?;
    if let Some(fit) = &scaling.roughness {
        lab.compare_fits("Roughness exponent α", "K §2", Published::exactly("1/2", 0.5, 0.0), fit);
    }
    lab.compare(
        "Utilization, 1D, as L → ∞",
        "K Fig. 1c; S Eq. 4",
        RING,
        scaling.extrapolation.limit,
    );

    let (width, utilization) = against_time(&rings, RING);
    let runs = format!("Means of {} runs or more.", largest.runs);
    let prose = "The horizon roughens as w² ∝ t^(2β) until it saturates at w² ∝ L^(2α), while the \
        utilization settles well above zero.\n\
        Both exponents are limits of large lattices. The horizon is also rough from one site to \
        the next, which adds a constant to w² and pulls a plain log-log fit low. The corrected fit \
        includes that constant; it is noisier, and still approaches the limit from below.";
    let width = width.with(plots::fits(&growth, "β"));
    lab.add(
        Section::new("One dimension (K Fig. 1)", prose)
            .with("korniss-1a", width.titled("Width in 1D (K Fig. 1a)", &runs))
            .with("korniss-1b", utilization.titled("Utilization in 1D (K Fig. 1b)", &runs))
            .with(
                "korniss-1c",
                plots::extrapolation(&scaling)
                    .titled("Steady utilization in 1D (K Fig. 1c)", &runs),
            )
            .with("roughness", Plot { caption: runs, ..plots::roughness(&scaling) }),
    );
    Ok(())
}

pub(super) fn higher_dimensions(lab: &mut Lab) -> Result<(), Error> {
    let prose = "The width saturates on every finite lattice, and the utilization stays above \
                 zero. As in the paper, the lattices are too small to give exponents.";
    let mut section = Section::new("Two and three dimensions (K Fig. 2)", prose);
    let steps = lab.effort.steps;
    for (dimension, steps, published, source, [left, right]) in [
        (2, steps, SQUARE, "K Fig. 2b; S §III C", ["2a", "2b"]),
        (3, steps / 5, CUBE, "K Fig. 2d", ["2c", "2d"]),
    ] {
        let lattices = each_side(lab, dimension, steps)?;
        let largest = &lattices[lattices.len() - 1];
        let quantity = format!("Utilization, {dimension}D, L = {}", largest.settings.sides[0]);
        lab.compare(&quantity, source, published, largest.utilization);
        let (width, utilization) = against_time(&lattices, published);
        for (panel, name, plot) in [(left, "Width", width), (right, "Utilization", utilization)] {
            let title = format!("{name} in {dimension}D (K Fig. {panel})");
            let plot = plot.titled(&title, format!("Means of {} runs or more.", largest.runs));
            section = section.with(&format!("korniss-{panel}"), plot);
        }
    }
    lab.add(section);
    Ok(())
}

fn each_side(lab: &mut Lab, dimension: usize, steps: u64) -> Result<Vec<Outcome>, Error> {
    let sides = lab.effort.sides[dimension - 1];
    let measure = |&side: &usize| {
        // A small lattice is noisy and cheap, so it gets more runs.
        let runs = lab.effort.runs * (sides[sides.len() - 1] / side).min(8);
        lab.measure(&lab.settings(&vec![side; dimension]).steps(steps).runs(runs))
    };
    sides.iter().map(measure).collect()
}

/// The width and the utilization of each lattice.
fn against_time(outcomes: &[Outcome], limit: Published) -> (Plot, Plot) {
    let label = |outcome: &Outcome| format!("L = {}", outcome.settings.sides[0]);
    let widths = outcomes
        .iter()
        .map(|it| plots::against_time(Stroke::Line, label(it), &it.series, |at| at.width_squared));
    let utilizations = outcomes.iter().map(|it| {
        let late = &it.series[it.series.partition_point(|at| at.step <= FIRST_STEP_SHOWN)..];
        plots::against_time(Stroke::Line, label(it), late, |at| at.utilization)
    });
    let ends =
        [FIRST_STEP_SHOWN, outcomes[0].settings.steps].map(|step| (step as f64, limit.value));
    let published = Stroke::Theory.through(format!("Published limit, {}", limit.text), ends);
    (
        plots::width_plot().with(widths),
        plots::utilization_plot().with(utilizations).with([published]),
    )
}
