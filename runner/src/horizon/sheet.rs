//! What the report of a horizon folder shows, as data: `exhibits.json`. Its size is bounded by
//! what can be seen, not by the lattice.

use super::comparison::{self, Comparison};
use crate::{
    Result,
    figure::{Chart, Figure, Page, Picture, Series, Tone},
    format,
    output::{Folder, REPORT, write_json, write_text},
    report::{read_json, settings_table},
    status::Status,
};
use backspin_models::horizon::Estimate;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use std::path::{Path, PathBuf};

const SUMMARY: &str = "summary.json";
const EXHIBITS: &str = "exhibits.json";

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Sheet {
    pub title: String,
    pub subtitle: String,
    pub headline: String,
    pub detail: String,
    pub key_figures: Vec<(String, String)>,
    pub warnings: Vec<String>,
    pub comparisons: Vec<Comparison>,
    pub sections: Vec<Section>,
    pub settings: Map<String, Value>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Section {
    heading: String,
    prose: String,
    /// Each with the name of its file.
    pub plots: Vec<(String, Plot)>,
}

impl Section {
    pub fn new(heading: &str, prose: impl Into<String>) -> Self {
        Self { heading: heading.to_owned(), prose: prose.into(), plots: Vec::new() }
    }

    pub fn with(mut self, name: &str, plot: Plot) -> Self {
        self.plots.push((name.to_owned(), plot));
        self
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Plot {
    pub title: String,
    pub caption: String,
    pub x: String,
    pub y: String,
    pub log_x: bool,
    pub log_y: bool,
    pub curves: Vec<Curve>,
    /// In place of curves: the width of a grid, and its values of `y`, row by row.
    pub surface: Option<(usize, Vec<f32>)>,
}

impl Plot {
    pub fn new(title: &str, x: &str, y: &str) -> Self {
        Self { title: title.to_owned(), x: x.to_owned(), y: y.to_owned(), ..Self::default() }
    }

    pub fn titled(self, title: &str, caption: impl Into<String>) -> Self {
        Self { title: title.to_owned(), caption: caption.into(), ..self }
    }

    pub fn with(mut self, curves: impl IntoIterator<Item = Curve>) -> Self {
        self.curves.extend(curves);
        self
    }

    fn figure(&self) -> Figure {
        if let Some((width, values)) = &self.surface {
            let values = values.iter().map(|&value| value.into());
            return Picture::levels(&self.title, *width, values, &self.y)
                .caption(&self.caption)
                .into();
        }
        let chart = Chart::new(&self.title, &self.x, &self.y).caption(&self.caption);
        let chart = if self.log_x { chart.log_x() } else { chart };
        let chart = if self.log_y { chart.log_y() } else { chart };
        chart.all_series(self.curves.iter().map(Curve::series)).into()
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Stroke {
    Line,
    Points,
    Linked,
    Fit,
    /// A published formula or value.
    Theory,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Curve {
    pub label: String,
    stroke: Stroke,
    /// x, y and the error of y, all finite.
    pub points: Vec<(f64, f64, Option<f64>)>,
}

impl Stroke {
    pub fn through(
        self,
        label: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Curve {
        self.estimates(
            label,
            points.into_iter().map(|(x, mean)| (x, Estimate { mean, error: None })),
        )
    }

    pub fn estimates(
        self,
        label: impl Into<String>,
        points: impl IntoIterator<Item = (f64, Estimate)>,
    ) -> Curve {
        let finite = points.into_iter().filter(|(x, y)| x.is_finite() && y.mean.is_finite());
        let points = finite.map(|(x, y)| (x, y.mean, y.error)).collect();
        Curve { label: label.into(), stroke: self, points }
    }
}

impl Curve {
    fn series(&self) -> Series {
        let (label, points) = (&self.label, self.points.iter().map(|&(x, y, _)| (x, y)));
        let errors = self.points.iter().map(|point| point.2.unwrap_or(f64::NAN));
        match self.stroke {
            Stroke::Line => Series::line(label, points),
            Stroke::Points => Series::points(label, points).errors(errors),
            Stroke::Linked => Series::linked(label, points).errors(errors),
            Stroke::Fit => Series::dashed(label, points),
            Stroke::Theory => Series::dashed(label, points).grey(),
        }
    }
}

impl Sheet {
    /// Writes the tables, the sheet, the summary and the report. Returns the path of the report.
    pub fn save(
        &self,
        folder: &Folder,
        summary: &Value,
        write_tables: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<PathBuf> {
        folder.write(SUMMARY, |drafts| {
            write_tables(drafts)?;
            write_text(&drafts.join(EXHIBITS), &serde_json::to_string(self)?)?;
            write_json(&drafts.join(SUMMARY), summary)
        })?;
        folder.write(REPORT, |drafts| write_report(folder.path(), drafts))
    }

    fn page(&self) -> Page {
        let mut page = Page::new(&self.title);
        page.subtitle(&self.subtitle).verdict(Tone::Neutral, &self.headline, &self.detail);
        for (label, value) in &self.key_figures {
            page.key_figure(label, value);
        }
        for warning in &self.warnings {
            page.note(Tone::Warning, format!("Warning: {warning}."));
        }
        if !self.comparisons.is_empty() {
            page.table(comparison::table(&self.comparisons));
        }
        for section in &self.sections {
            page.section(&section.heading);
            for paragraph in section.prose.lines() {
                page.paragraph(paragraph);
            }
            for (name, plot) in &section.plots {
                page.figure(name, plot.figure());
            }
        }
        if !self.settings.is_empty() {
            page.section("Settings").table(settings_table("", &self.settings));
        }
        page
    }
}

pub(super) fn claim(path: &Path, force: bool) -> Result<Folder> {
    let (folder, needed) = (Folder::lock(path)?, [SUMMARY, EXHIBITS]);
    folder.clear(force, &needed, |file| needed.contains(&file) || super::tables::is_ours(file))?;
    Ok(folder)
}

/// The keys that every summary of a horizon folder starts with.
pub(super) fn summary_head(command: &str, status: Status) -> Value {
    let stop = if status == Status::Interrupted { "interrupted" } else { "done" };
    format::stamped(command, json!({ "stop": stop }))
}

/// Whether `summary` is that of a horizon folder.
pub(crate) fn wrote(summary: &Value) -> bool {
    summary["command"] == "horizon" || summary["name"] == "horizon"
}

/// Writes `report.html` and `plots/` in `drafts`, for the horizon in `folder`.
pub(crate) fn write_report(folder: &Path, drafts: &Path) -> Result<PathBuf> {
    read_json::<Sheet>(&folder.join(EXHIBITS))?.page().write(drafts)
}
