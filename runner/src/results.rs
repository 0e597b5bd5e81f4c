//! What a model has to show at the end of a run.

use backspin_models::{lattice::Thumbnail, statistics::Estimate};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

const TOO_SHORT: &str = "the run is too short for its error bars to be trusted (under \
    100 autocorrelation times); use a later --end";

/// A column of a CSV file, and the axis of its plot.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Column {
    pub(crate) name: String,
    pub(crate) label: String,
}

impl Column {
    /// `name` heads the column. `label` goes on the axis, and should give the unit.
    pub fn new(name: impl Into<String>, label: impl Into<String>) -> Self {
        Self { name: name.into(), label: label.into() }
    }
}

/// A model's part of the summary and of the report.
///
/// Start from `Results::default()`, and chain the methods.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Results {
    pub(crate) values: Map<String, Value>,
    pub(crate) warnings: Vec<String>,
    /// The estimates that never moved, which share one warning.
    constant_keys: Vec<String>,
    pub(crate) curves: Vec<Curve>,
    pub(crate) picture: Option<LatticePicture>,
    pub(crate) time_label: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Curve {
    pub title: String,
    pub x: Column,
    pub y: Column,
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LatticePicture {
    pub title: String,
    pub scale: PictureScale,
    pub width: usize,
    /// One site in this many along each axis is shown.
    pub step: u32,
    pub values: Vec<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum PictureScale {
    /// The name of each value, from 0.
    Categories(Vec<String>),
    /// The name of the quantity.
    Levels(String),
}

impl Results {
    /// Adds `model.KEY` to the summary. An object with `mean` and `error` is shown as an estimate,
    /// and a study gives every number a column.
    pub fn value(mut self, key: &str, value: impl Serialize) -> Self {
        match serde_json::to_value(value) {
            Ok(value) => drop(self.values.insert(key.to_owned(), value)),
            Err(error) => self.warnings.push(format!("`{key}` has no JSON form: {error}")),
        }
        self
    }

    /// Adds `model.KEY` with its error, and a warning if the run was too short to trust that, or if
    /// the quantity never moved. Give a conserved quantity to [`value`](Self::value) instead.
    pub fn estimate(self, key: &str, estimate: Estimate) -> Self {
        self.value(key, estimate).warn_of(key, estimate)
    }

    /// Adds the warning that `estimate` earns, if any. Each kind of warning is given once.
    pub(crate) fn warn_of(mut self, key: &str, estimate: Estimate) -> Self {
        if estimate.is_constant {
            let earlier = never_moved(&self.constant_keys);
            self.warnings.retain(|it| *it != earlier);
            self.constant_keys.push(format!("`{key}`"));
            self.warnings.push(never_moved(&self.constant_keys));
        } else if !estimate.is_reliable && !self.warnings.iter().any(|it| it == TOO_SHORT) {
            self.warnings.push(TOO_SHORT.to_owned());
        }
        self
    }

    /// Adds each field of the struct `values`, as [`value`](Self::value) does.
    pub fn values(self, values: impl Serialize) -> Self {
        match serde_json::to_value(&values) {
            Ok(Value::Object(fields)) => {
                fields.iter().fold(self, |all, (key, it)| all.value(key, it))
            }
            _ => self.value("value", values),
        }
    }

    /// Tells the user of something that puts the results in doubt.
    pub fn warning(mut self, warning: impl Into<String>) -> Self {
        self.warnings.push(warning.into());
        self
    }

    /// Adds a plot to the report, and its points to the run folder as a CSV file.
    pub fn curve(
        mut self,
        title: impl Into<String>,
        x: Column,
        y: Column,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        self.curves.push(Curve { title: title.into(), x, y, points });
        self
    }

    /// Names the time axis of the report's plots, with its unit.
    pub fn time_label(mut self, label: impl Into<String>) -> Self {
        self.time_label = Some(label.into());
        self
    }

    /// Adds the picture of the final lattice, and `lattice_digest`.
    pub(crate) fn lattice(mut self, title: &str, scale: PictureScale, lattice: &Thumbnail) -> Self {
        let (width, step, values) = (lattice.width(), lattice.step(), lattice.values().to_vec());
        self.picture = Some(LatticePicture { title: title.to_owned(), scale, width, step, values });
        self.value("lattice_digest", lattice.digest())
    }
}

fn never_moved(keys: &[String]) -> String {
    format!(
        "the series of {} never moved, so the error of 0 means nothing; the system may be stuck far \
         from its steady state, so try another start or a later --end",
        keys.join(", ")
    )
}
