//! Lays out the report of a run. What the run did not record is left out, not drawn empty.

use super::{
    run::Run,
    timeline::Timeline,
    verdict,
    words::{count, pairs_table, percent, settings_table, several},
};
use crate::{
    figure::{Page, Tone, significant},
    output::describe,
};
use backspin_kernel::StopReason;
use bytesize::ByteSize;

pub(super) fn build(run: &Run) -> Page {
    let exactness = if run.engine.is_approximate() { " (approximate)" } else { "" };
    let mut page = Page::new(format!("{}, {} engine{exactness}", run.setting("model"), run.engine));
    page.subtitle(subtitle(run));
    verdict::add(&mut page, run);
    add_key_figures(&mut page, run);
    add_warnings(&mut page, run);
    if let Some(timeline) = Timeline::of(run) {
        add_timeline(&mut page, run, &timeline);
    }
    run.rollbacks.add_section(&mut page);
    if let Some(chart) = run.lps.chart() {
        page.section("Load").figure("lp-events", chart);
        run.lps.add_table(&mut page);
    }
    run.model.add_section(&mut page, &run.summary.model);
    add_record(&mut page, run);
    page
}

fn subtitle(run: &Run) -> String {
    let workers = run.summary.kernel.workers.into();
    let place = match run.setting("cluster") {
        "" => several(workers, "worker"),
        cluster => format!("{} (`{cluster}`)", several(workers, "emulated processor")),
    };
    let ranks = run.summary.kernel.ranks.map(|ranks| format!(" in {}", several(ranks, "MPI rank")));
    let place = place + &ranks.unwrap_or_default();
    let lps = match run.lps.count {
        0 => String::new(),
        lps => several(lps, "LP") + " on ",
    };
    let ending = match run.summary.stop {
        StopReason::Interrupted => "interrupted at",
        StopReason::NoEvents => "until the last event, at",
        _ => "to",
    };
    let time = match run.summary.committed_time {
        time if time.to_string().len() <= 8 => time.to_string(),
        time => significant(time, 6),
    };
    format!("{lps}{place}, {ending} virtual time {time}.")
}

fn add_key_figures(page: &mut Page, run: &Run) {
    let kernel = &run.summary.kernel;
    let clock = if run.is_emulated() { "Emulated time" } else { "Wall time" };
    let rate = significant(kernel.committed_per_second.unwrap_or(f64::NAN), 3);
    page.key_figure(clock, significant(run.seconds(), 3) + " s")
        .key_figure("Committed events", count(kernel.committed))
        .key_figure(format!("Events per {}", run.second()), rate);
    if run.is_optimistic() {
        page.key_figure("Efficiency (committed / run)", percent(kernel.efficiency))
            .key_figure("Rollbacks", count(kernel.rollbacks))
            .key_figure("Peak history", ByteSize(kernel.peak_history_bytes).to_string());
    } else if let Some(seconds) = kernel.seconds {
        page.key_figure("Utilization", percent(1.0 - seconds.shares().blocked));
    }
}

fn add_warnings(page: &mut Page, run: &Run) {
    if run.summary.stop == StopReason::Interrupted {
        let note = "The run was interrupted. All here is true of the part that it committed.";
        page.note(Tone::Warning, note);
    }
    if let Some(resumed) = &run.summary.resumed {
        let note = format!(
            "The run was resumed at virtual time {}. The model's results and the kernel's totals \
             cover all of it; times and the plots of the workers cover only the part since.",
            significant(resumed.time, 4)
        );
        page.note(Tone::Neutral, note);
    }
    for warning in &run.summary.warnings {
        page.note(Tone::Warning, format!("Warning: {warning}"));
    }
    if run.setting("telemetry") == "off" {
        let note = "For plots of the workers and the rollbacks, run with `--telemetry standard`.";
        page.note(Tone::Neutral, note);
    }
    if run.is_emulated() {
        let wall = significant(run.summary.wall_seconds, 3);
        let note = format!(
            "Times and rates are emulated: they follow from the cluster profile below, not from \
             this machine, on which the emulation took {wall} s."
        );
        page.note(Tone::Neutral, note);
    }
}

fn add_timeline(page: &mut Page, run: &Run, timeline: &Timeline) {
    page.section("Speed")
        .figure("commit-rate", timeline.commit_rate())
        .figure("time-split", timeline.time_split());
    run.rollbacks.add_episodes(page, run.second());
    page.section("Running ahead").figure("lead", timeline.lead());
    if let Some(chart) = timeline.window() {
        page.figure("window", chart);
    }
    if run.is_optimistic() {
        page.figure("history", timeline.history());
    }
    if let Some(chart) = run.rollbacks.iterations_chart() {
        page.figure("iterations", chart);
    }
}

fn add_record(page: &mut Page, run: &Run) {
    let summary = &run.summary;
    let caption = match run.is_emulated() {
        true => "The kernel's figures; seconds are emulated, and summed over the workers",
        false => "The kernel's figures; seconds are summed over the workers",
    };
    page.section("Settings and counts")
        .paragraph(format!(
            "`run --config scenario.toml` repeats this run. Its digest is `{}`, from Backspin {}.",
            summary.digest, summary.version
        ))
        .table(settings_table("Settings", &summary.scenario))
        .table(pairs_table(caption, "Figure", describe(&run.kernel_figures)));
    if let Some(profile) = summary.cluster.as_ref().and_then(|it| it.profile.as_object()) {
        page.table(settings_table("The emulated cluster's profile", profile));
    }
}
