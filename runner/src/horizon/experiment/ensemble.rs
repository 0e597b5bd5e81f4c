//! One ensemble on one lattice.

use super::Findings;
use crate::{
    Result,
    horizon::{
        explain,
        flags::{Request, steps_to_freeze},
        plots,
        sheet::{Plot, Section, Stroke},
        tables,
    },
};
use backspin_models::horizon::{
    self, Control, Error, Frozen, Outcome, Point, Sampling, Settings, WidthFit, saturation_steps,
};

pub(super) fn measure(
    request: &Request,
    control: &mut Control,
    found: &mut Findings,
) -> Result<()> {
    let settings = &request.settings;
    let (outcome, frozen) = match horizon::measure(settings, control) {
        Ok(outcome) => (outcome, freeze(settings, control, found)?),
        Err(Error::Interrupted { finished: Some(outcome), .. }) => {
            found.interrupted(format!("{} of {} runs are averaged", outcome.runs, settings.runs));
            (*outcome, None)
        }
        Err(Error::Interrupted { unfinished, .. }) => {
            keep_unfinished(unfinished, found);
            return Ok(());
        }
        Err(error) => return Err(explain(error)),
    };
    found.steady_state(&outcome);
    if is_still_roughening(settings) {
        found.sheet.detail += " The width may not have saturated yet.";
    }
    let growth = match request.fit.clone().map(|steps| outcome.growth_exponent_between(steps)) {
        Some(fit) => fit.map_err(|it| found.sheet.warnings.push(explain(it).to_string())).ok(),
        None => outcome.growth_exponent(),
    };
    found.exponent("growth", "Growth β", growth.as_ref());
    found.sheet.sections.push(against_time(&outcome, growth.as_ref()));
    found.sheet.sections.push(shapes(&outcome, frozen.as_ref()));
    if let Some(frozen) = &frozen {
        found.estimate(
            "updates_before_freezing",
            "Updates before freezing",
            frozen.updates_per_block,
        );
        found.estimate("frozen_slope", "Frozen slope", frozen.slope);
    }
    found.tables = Box::new(move |folder| {
        tables::write_series(folder, [&outcome])?;
        tables::write_runs(folder, &outcome.single_runs)?;
        tables::write_profiles(&folder.join("profiles.csv"), &outcome.profiles)?;
        frozen
            .map_or(Ok(()), |it| tables::write_profiles(&folder.join("frozen.csv"), &[it.profile]))
    });
    Ok(())
}

fn is_still_roughening(settings: &Settings) -> bool {
    !settings.bounds_the_width()
        && settings.noise != horizon::Noise::Constant
        && saturation_steps(settings).is_ok_and(|needed| settings.steps < needed)
}

/// The first phase of freeze-and-shift, unless that would take longer than what was asked for.
fn freeze(
    settings: &Settings,
    control: &mut Control,
    found: &mut Findings,
) -> Result<Option<Frozen>> {
    if steps_to_freeze(settings).is_none_or(|needed| needed > settings.steps as f64) {
        return Ok(None);
    }
    match horizon::freeze(settings, control) {
        Err(Error::Interrupted { .. }) => {
            found.interrupted("the frozen profile is missing".to_owned());
            Ok(None)
        }
        other => other.map(Some).map_err(explain),
    }
}

fn keep_unfinished(points: Vec<Point>, found: &mut Findings) {
    let last = points.last().map_or(0, |point| point.step);
    found.interrupted(format!("no run finished; the first was recorded up to step {last}"));
    found.values.insert("runs".to_owned(), 0.into());
    let line = |value: fn(&Point) -> f64| {
        [Stroke::Line.through("", points.iter().map(|it| (it.step as f64, value(it))))]
    };
    found.sheet.sections.push(
        Section::new("The unfinished run", "")
            .with("width", plots::width_plot().with(line(|it| it.width_squared)))
            .with("utilization", plots::utilization_plot().with(line(|it| it.utilization))),
    );
    found.tables = Box::new(move |folder| tables::write_runs(folder, &[points]));
}

fn against_time(outcome: &Outcome, growth: Option<&WidthFit>) -> Section {
    let (series, logarithmic) =
        (&outcome.series, matches!(outcome.settings.sampling, Sampling::PerDecade(_)));
    let stroke = if series.len() <= 100 { Stroke::Points } else { Stroke::Line };
    let label = if growth.is_some() { "Measured" } else { "" };
    // A flat horizon has no place on a logarithmic axis.
    let log_y = logarithmic && outcome.width_squared.mean > 0.0;
    let width = Plot { log_x: logarithmic, log_y, ..plots::width_plot() }
        .with([plots::against_time(stroke, label, series, |it| it.width_squared)])
        .with(growth.into_iter().flat_map(|fit| plots::fits(fit, "β")));
    let utilization = Plot { log_x: logarithmic, ..plots::utilization_plot() }
        .with([plots::against_time(stroke, "", series, |it| it.utilization)]);
    let prose = growth.map_or("", |_| {
        "The plain fit is w² ∝ t^(2β). The corrected fit adds a constant for the roughness from \
         site to site, which biases the plain one low."
    });
    let section =
        Section::new("Against time", prose).with("width", width).with("utilization", utilization);
    match outcome.runs {
        1 => section,
        _ => section
            .with("single-runs", Plot { log_x: logarithmic, log_y, ..plots::single_runs(outcome) }),
    }
}

fn shapes(outcome: &Outcome, frozen: Option<&Frozen>) -> Section {
    let draw = match steps_to_freeze(&outcome.settings) {
        Some(_) => plots::profiles,
        None => plots::centred_profiles,
    };
    let section =
        Section::new("The first run's horizon", "").with("profiles", draw(&outcome.profiles));
    let Some(Frozen { profile, .. }) = frozen else { return section };
    let block = outcome.settings.scheme.block();
    let cut = plots::profile_plot().with([plots::cut(profile, block)]);
    let caption = "The first phase, run until no site can advance.";
    match profile.sides.len() {
        1 => section.with("frozen", cut.titled("The frozen saw-tooth", caption)),
        _ => {
            let title = "The frozen pyramids".to_owned();
            section
                .with("frozen", Plot { title, ..plots::surface(profile, block / 2) })
                .with("frozen-cut", cut.titled("A cut through the pyramids", caption))
        }
    }
}
