//! The `horizon` command: runs one ensemble or a scan of sizes, and gives back all that was
//! measured, also after Ctrl-C.

mod ensemble;
mod scan;

use super::{
    HorizonFlags, estimate_text,
    flags::Request,
    sheet::{self, Sheet},
};
use crate::{
    Result, format,
    output::{self, Folder, OutputFlags},
    report::{percent, several},
    status::Status,
    supervisor,
};
use backspin_models::horizon::{Control, Estimate, Outcome, Scheme, WidthFit};
use indicatif::HumanCount;
use serde_json::{Value, json};
use std::{ops::ControlFlow, path::Path, time::Instant};

/// Writes an experiment's CSV files in a folder.
type WriteTables = dyn FnOnce(&Path) -> Result<()>;

/// What an experiment found, for scripts and for people.
struct Findings {
    status: Status,
    values: serde_json::Map<String, Value>,
    sheet: Sheet,
    tables: Box<WriteTables>,
}

pub(crate) fn run(flags: HorizonFlags, out: &OutputFlags) -> Result<Status> {
    let request = flags.settle()?;
    let folder = out.out.as_deref().map(|path| sheet::claim(path, out.force)).transpose()?;
    supervisor::supervise(|stop| {
        let (bar, started) = (supervisor::progress_bar(0), Instant::now());
        let mut control = Control::new().threads(request.threads).on_progress(|progress| {
            tracing::debug!("steps taken: {}", progress.done);
            bar.set_length(progress.total.unwrap_or(u64::MAX));
            bar.set_position(progress.done);
            bar.set_message(format!("{} steps", HumanCount(progress.done)));
            if stop.is_stopping() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let mut findings = Findings::new(&request);
        let measured = match &request.sizes {
            Some(sizes) => scan::measure(&request, sizes, &mut control, &mut findings),
            None => ensemble::measure(&request, &mut control, &mut findings),
        };
        bar.finish_and_clear();
        measured?;
        findings.deliver(folder, out.json, started.elapsed().as_secs_f64())
    })
}

impl Findings {
    fn new(request: &Request) -> Self {
        let text = |key: &str| request.values[key].to_string().replace('"', "");
        let lattice = match &request.sizes {
            Some(sizes) => format!("{} sizes in {}D", sizes.len(), request.settings.sides.len()),
            None => text("size") + " sites",
        };
        let blocks = match request.settings.scheme {
            Scheme::SingleSite => String::new(),
            other => format!(" in blocks of side {}", other.block()),
        };
        let sheet = Sheet {
            title: "The time horizon".to_owned(),
            subtitle: format!("{lattice}{blocks}, {}, {} advances", text("scheme"), text("noise")),
            headline: "Interrupted before any result was complete".to_owned(),
            settings: request.values.clone(),
            ..Sheet::default()
        };
        Self {
            status: Status::Done,
            values: Default::default(),
            sheet,
            tables: Box::new(|_| Ok(())),
        }
    }

    fn estimate(&mut self, key: &str, label: &str, estimate: Estimate) {
        self.values.insert(key.to_owned(), json!(estimate));
        self.sheet.key_figures.push((label.to_owned(), estimate_text(estimate)));
    }

    /// The figures of an ensemble's second half.
    fn steady_state(&mut self, outcome: &Outcome) {
        let (runs, steps) = (outcome.runs as u64, outcome.settings.steps);
        self.values.insert("runs".to_owned(), runs.into());
        self.values.insert("processors".to_owned(), outcome.processors.into());
        self.estimate("utilization", "Utilization", outcome.utilization);
        self.estimate("width_squared", "Squared width", outcome.width_squared);
        self.sheet.headline = format!(
            "{} of the processors are at work in a step",
            percent(outcome.utilization.mean)
        );
        self.sheet.detail = format!(
            "Over the second half of {} steps, on {} processors; the mean of {}.",
            HumanCount(steps),
            HumanCount(outcome.processors as u64),
            several(outcome.runs, "run")
        );
    }

    fn exponent(&mut self, key: &str, symbol: &str, fit: Option<&WidthFit>) {
        self.values.insert(key.to_owned(), json!(fit));
        let Some(fit) = fit else { return };
        for (name, law) in [("plain", Some(fit.plain)), ("corrected", fit.corrected)] {
            let figure =
                law.map(|it| (format!("{symbol}, {name} fit"), estimate_text(it.exponent)));
            self.sheet.key_figures.extend(figure);
        }
    }

    fn interrupted(&mut self, what_is_kept: String) {
        self.status = Status::Interrupted;
        self.sheet.warnings.push(format!("interrupted: {what_is_kept}"));
    }

    fn deliver(self, folder: Option<Folder>, json: bool, seconds: f64) -> Result<Status> {
        let Self { status, values, sheet, tables } = self;
        let mut summary = sheet::summary_head("horizon", status);
        summary["scenario"] = sheet.settings.clone().into();
        summary["seeds"] = format::seeds(&sheet.settings);
        summary["wall_seconds"] = seconds.into();
        values.into_iter().for_each(|(key, value)| summary[key] = value);
        summary["warnings"] = sheet.warnings.clone().into();
        // The summary is printed even if the disk is full.
        let saved = folder.map(|folder| sheet.save(&folder, &summary, tables));
        let printed = output::print(if json { summary.to_string() } else { readable(&sheet) });
        sheet.warnings.iter().for_each(|it| output::note(format_args!("warning: {it}")));
        if let Some(report) = saved.transpose()? {
            output::note_report(&report);
        }
        printed.map(|()| status)
    }
}

fn readable(sheet: &Sheet) -> String {
    let mut text = format!("Time horizon: {}\n{}\n", sheet.subtitle, sheet.detail);
    text.extend(sheet.key_figures.iter().map(|(label, value)| format!("\n  {label:<28} {value}")));
    text.trim_end().to_owned()
}
