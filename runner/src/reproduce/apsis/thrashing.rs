//! The commit rate through a run at Tc (Fig. 5.12).

use super::{RULE, TOLERANCE, label};
use crate::{
    Result,
    figure::{Chart, Series, significant},
    reproduce::{Evidence, Report, comparison::Comparison},
    study::{Point, Spread},
};
use serde::Deserialize;

const STUDY: &str = "thrashing";
const USUAL_RATE: f64 = 19_000.0;
const LOWEST_RATE: f64 = 2000.0;
const LONGEST_SECONDS: f64 = 10.0;

#[derive(Deserialize)]
struct Sample {
    seconds: f64,
    smoothed_commit_rate: f64,
}

#[derive(Deserialize)]
struct Episode {
    start_seconds: f64,
    seconds: f64,
    lowest_rate: f64,
}

pub(super) fn describe(evidence: &Evidence, report: &mut Report) -> Result<()> {
    report.page.section("Thrashing (Fig. 5.12)").paragraph(
        "The lattice is 256×256, at Tc, on 6 processors. We read the published 19,000 events a \
         second as the rate of one processor, since one alone commits 30,000 in Table 5.3. The \
         chapter's experiment is the first of these four. The others take the window away, or add \
         stalls of 0.2 s on average, to see what thrashing needs.",
    );
    let study = evidence.study(STUDY);
    for point in &study.points {
        let name = format!("5.12-{}-{}", point.text("case"), point.text("window"));
        report.page.figure(&name, trace(evidence, point)?);
    }
    for point in study.select(&[("case", "undisturbed"), ("window", "3000ev")]) {
        report.compare("Thrashing", RULE, compare(evidence, point)?);
    }
    report.page.paragraph(
        "The emulated processors are equally fast and never disturbed, so none gets far ahead, and \
         the usual rate is the window's cap of 30,000. A stall can leave a run with a window at two \
         thirds of that cap for a long while, which is near the published rate. The chapter does \
         not say whether anything disturbed its processors.",
    );
    Ok(())
}

fn trace(evidence: &Evidence, point: &Point) -> Result<Chart> {
    let samples: Vec<Sample> = evidence.rows(STUDY, point, "workers.csv")?;
    let episodes: Vec<Episode> = evidence.rows(STUDY, point, "episodes.csv")?;
    let rates = samples.chunks(point.value("workers") as usize).map(|instant| {
        let total: f64 = instant.iter().map(|it| it.smoothed_commit_rate).sum();
        (instant[0].seconds, total / instant.len() as f64)
    });
    let title =
        format!("Commit rate: {}, {}", point.text("case"), label("window", &point.text("window")));
    let undone = significant(point.get("rollback_percent").mean, 2);
    Ok(Chart::new(title, "Execution time (emulated s)", "Events per emulated s and processor")
        .caption(format!("Thrashing episodes: {}. Events rolled back: {undone}%.", episodes.len()))
        .series(Series::line("ours, smoothed", rates))
        .shade(
            "thrashing",
            episodes.iter().map(|it| (it.start_seconds, it.start_seconds + it.seconds)),
        )
        .mark_y("published, usual", USUAL_RATE)
        .mark_y("published, thrashing", LOWEST_RATE)
        .include_y(0.0))
}

fn compare(evidence: &Evidence, point: &Point) -> Result<[Comparison; 3]> {
    let episodes: Vec<Episode> = evidence.rows(STUDY, point, "episodes.csv")?;
    let each = 1.0 / point.value("workers");
    let usual = point.get("kernel.committed_per_second").scaled(each);
    let extreme = |quantity: &str, published: f64, ours: Option<f64>| match ours {
        Some(ours) => Comparison::within(quantity, published, Spread::of(&[ours]), TOLERANCE),
        None => {
            let agrees = usual.mean.is_finite().then_some(false);
            Comparison::claim(quantity, published.to_string(), "no thrashing", agrees)
        }
    };
    let lowest = episodes.iter().map(|it| it.lowest_rate * each).reduce(f64::min);
    let longest = episodes.iter().map(|it| it.seconds).reduce(f64::max);
    Ok([
        Comparison::within("Usual events a second, per processor", USUAL_RATE, usual, TOLERANCE),
        extreme("The same, while thrashing", LOWEST_RATE, lowest),
        extreme("The longest episode (s)", LONGEST_SECONDS, longest),
    ])
}
