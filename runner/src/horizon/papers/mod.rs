//! `reproduce horizon`: the figures of two papers, with each published value beside ours.
//!
//! Korniss, Novotny, Toroczkai and Rikvold, *Non-equilibrium Surface Growth and Scalability of
//! Parallel Algorithms for Large Asynchronous Systems*; Shchur and Novotny, *On the Evolution of
//! Time Horizons in Parallel and Grid Simulations*. Every ensemble has the default seed.

mod conservative;
mod korniss;
mod lab;
mod shifting;

use super::{
    comparison::Agreement,
    sheet::{self, Sheet},
    tables,
};
use crate::{
    Result,
    output::{self, Folder},
    reproduce::Sizing,
    status::Status,
    supervisor,
};
use backspin_kernel::Control;
use backspin_models::horizon::Error;
use lab::{Effort, Lab};
use serde_json::{Value, json};
use std::path::Path;

type Part = fn(&mut Lab) -> std::result::Result<(), Error>;

/// Each with its name and, for the progress bar, its rough share of the work.
const PARTS: [(&str, u64, Part); 8] = [
    ("one dimension", 40, korniss::one_dimension),
    ("two and three dimensions", 20, korniss::higher_dimensions),
    ("single runs", 10, conservative::single_runs),
    ("noises and blocks", 12, conservative::noises_and_blocks),
    ("windows and links", 4, conservative::bounds),
    ("a frozen block", 4, shifting::freezing),
    ("shifting blocks", 8, shifting::shifting),
    ("pyramids", 2, shifting::pyramid),
];

/// Runs both papers' experiments, and writes their data and `report.html` to `folder`.
pub(crate) fn reproduce(
    folder: &Path,
    full: bool,
    force: bool,
    json: bool,
    control: &Control,
) -> Result<Status> {
    let folder = sheet::claim(folder, force)?;
    let (sheet, status) = run(if full { &Effort::FULL } else { &Effort::USUAL }, control)?;
    let mut summary = sheet::summary_head("reproduce", status);
    summary["name"] = "horizon".into();
    summary["sizing"] = json!(Sizing { full, scale: 1.0 });
    summary["comparisons"] = json!(sheet.comparisons);
    let saved = save(&folder, &sheet, &summary);
    let printed = output::print(if json { summary.to_string() } else { readable(&sheet) });
    output::note_report(&saved?);
    printed.map(|()| status)
}

fn readable(sheet: &Sheet) -> String {
    let rows = sheet.comparisons.iter().map(|it| {
        format!(
            "  {:<44} {:>13}  {:<22} {}",
            it.quantity,
            it.published_text,
            it.ours(),
            it.verdict().1
        )
    });
    let heading = format!("{}\n\n  {:<44} {:>13}  ours", sheet.headline, "", "published");
    [heading].into_iter().chain(rows).collect::<Vec<_>>().join("\n")
}

fn run(effort: &Effort, control: &Control) -> Result<(Sheet, Status)> {
    let bar = supervisor::progress_bar(PARTS.iter().map(|part| part.1).sum());
    let mut lab = Lab::new(effort, control);
    let mut status = Status::Done;
    for (name, share, part) in PARTS {
        bar.set_message(name);
        match part(&mut lab) {
            Ok(()) => bar.inc(share),
            Err(Error::Interrupted { .. } | Error::ScanInterrupted(_)) => {
                lab.sheet
                    .warnings
                    .push(format!("interrupted in the part on {name}; the rest is missing"));
                status = Status::Interrupted;
                break;
            }
            Err(error) => return Err(error.into()),
        }
    }
    Ok((conclude(lab.sheet), status))
}

fn conclude(sheet: Sheet) -> Sheet {
    let count = |wanted| sheet.comparisons.iter().filter(|it| it.agreement == wanted).count();
    let [agree, near, differ] = [Agreement::Agrees, Agreement::Near, Agreement::Differs].map(count);
    Sheet {
        title: "The time horizon: two papers reproduced".to_owned(),
        subtitle:
            "Korniss, Novotny, Toroczkai and Rikvold (K), Non-equilibrium Surface Growth and \
                   Scalability of Parallel Algorithms; Shchur and Novotny (S), On the Evolution of \
                   Time Horizons in Parallel and Grid Simulations."
                .to_owned(),
        headline: format!(
            "Of {} comparisons, {agree} agree, {near} are near and {differ} differ",
            sheet.comparisons.len()
        ),
        detail: "Nothing was calibrated: the process has no free parameter. Each that differs is \
                 explained beside its figure, whose points are in `figure_NAME.csv`."
            .to_owned(),
        ..sheet
    }
}

fn save(folder: &Folder, sheet: &Sheet, summary: &Value) -> Result<std::path::PathBuf> {
    sheet.save(folder, summary, |drafts| {
        tables::write_comparisons(drafts, &sheet.comparisons)?;
        let mut plots = sheet.sections.iter().flat_map(|section| &section.plots);
        plots.try_for_each(|(name, plot)| tables::write_plot(drafts, name, plot))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_version_draws_every_figure_and_finds_the_mean_field_low() {
        let folder = tempfile::tempdir().unwrap();
        let (sheet, status) = run(&Effort::SMALL, &Control::default()).unwrap();
        let summary = sheet::summary_head("reproduce", status);
        let page = save(&Folder::lock(folder.path()).unwrap(), &sheet, &summary).unwrap();
        let page = std::fs::read_to_string(page).unwrap();
        assert!(status == Status::Done && !page.contains("No data"));
        let korniss = ["1a", "1b", "1c", "2a", "2b", "2c", "2d"].map(|it| format!("korniss-{it}"));
        let shchur =
            "1 2 3a 3b 4 5 6 7a 7b 8 9 10a 10b".split(' ').map(|it| format!("shchur-{it}"));
        for name in korniss.into_iter().chain(shchur) {
            let points = std::fs::read_to_string(folder.path().join(format!("figure_{name}.csv")));
            assert!(points.unwrap().lines().count() > 4, "{name}");
            assert!(page.contains(&format!("plots/{name}.svg")), "{name}");
        }
        let four =
            sheet.comparisons.iter().find(|it| it.quantity.ends_with("blocks of 4")).unwrap();
        assert!((four.published - 0.6775).abs() < 1e-4 && four.agreement == Agreement::Differs);
    }

    #[test]
    fn an_interruption_still_gives_a_report() {
        let (folder, control) = (tempfile::tempdir().unwrap(), Control::default());
        control.stop();
        assert_eq!(
            reproduce(folder.path(), true, false, false, &control).unwrap(),
            Status::Interrupted
        );
        let page = std::fs::read_to_string(folder.path().join("report.html")).unwrap();
        assert!(page.contains("the rest is missing"));
    }
}
