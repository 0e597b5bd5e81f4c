//! Reads a study file: the study's own keys, and the settings of each of its points.
//!
//! Invariant: the points are counted, and refused at the limit, before any is built.

use crate::{
    Result,
    input::{Assignment, Assignments, TomlFile},
    scenario::{Period, choice},
    status::bad_input,
};
use std::path::Path;
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

/// The limit on points × repetitions, and on the values in a file.
pub(super) const MOST_RUNS: usize = 10_000;
const MOST_KEYS: usize = 200;
/// The key under which a case's name is kept among a point's settings.
pub(super) const CASE: &str = "case";

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Baselines {
    Both,
    Relative,
    Absolute,
    None,
}

choice!(Command { Run, Analyze });

/// The keys that are about the study, and not about a run.
#[derive(Debug, clap::Args)]
pub(super) struct Options {
    #[arg(long)]
    pub title: Option<String>,
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    pub repetitions: u32,
    #[arg(long, default_value = "run", ignore_case = true)]
    command: Command,
    #[arg(long, default_value = "both", ignore_case = true)]
    pub baselines: Baselines,
    #[arg(long, value_parser = cost)]
    pub bare_trial_ns: Option<f64>,
    #[arg(long)]
    pub time_limit: Option<Period>,
    #[arg(long)]
    pub keep_runs: bool,
    #[arg(long)]
    pub x_axis: Option<String>,
    #[arg(long, value_delimiter = ',')]
    pub plot: Vec<String>,
}

impl Options {
    const KEYS: [&str; 9] = [
        "title",
        "repetitions",
        "command",
        "baselines",
        "bare-trial-ns",
        "time-limit",
        "keep-runs",
        "x-axis",
        "plot",
    ];

    pub fn is_analysis(&self) -> bool {
        self.command == Command::Analyze
    }
}

/// The keys that a study file has beside those of a scenario.
pub(crate) fn own_keys<'a>() -> impl Iterator<Item = &'a str> {
    Options::KEYS.into_iter().chain([CASE, "cases", "together"])
}

fn cost(text: &str) -> Result<f64, &'static str> {
    let cost = text.parse().ok().filter(|cost: &f64| cost.is_finite() && *cost > 0.0);
    cost.ok_or("use a number of nanoseconds above 0")
}

pub(super) struct StudyFile {
    pub options: Options,
    /// The options as written, for their lines.
    pub written: Assignments,
    pub points: Vec<Assignments>,
}

/// The steps along one axis of a grid. Each sets one key, or several that move together.
type Axis = Vec<Vec<Assignment>>;

type Entry<'a> = (&'a str, &'a Spanned<DeValue<'a>>);

impl StudyFile {
    pub fn read(path: &Path) -> Result<Self> {
        let file = TomlFile::read(path)?;
        let table = file.table()?;
        let mut reader = Reader { file: &file, values: 0 };
        let (mut options, mut settings, mut cases) = (Vec::new(), Vec::new(), Vec::new());
        for (key, value) in entries(table.get_ref()) {
            match key {
                "case" | "cases" => cases.extend(reader.tables(key, value)?),
                "plot" => options.push(reader.joined(key, value)?),
                _ if Options::KEYS.contains(&key) => options.push(file.assignment(key, value)?),
                _ => settings.push((key, value)),
            }
        }
        let written = Assignments::from_iter(options).from_file(&path.into());
        let mut offered = written.clone();
        let options: Options = offered.take_as()?;
        let grid = reader.axes(settings)?;
        if let Some(setting) = grid.iter().flat_map(|axis| &axis[0]).nth(MOST_KEYS) {
            return Err(setting.blame(bad_input!("there is a limit of {MOST_KEYS} settings")));
        }
        let cases = cases.into_iter().map(|case| reader.case(case));
        let mut cases = cases.collect::<Result<Vec<_>>>()?;
        if cases.is_empty() {
            cases.push(Vec::new());
        }
        let grids: Vec<_> = cases.iter().map(|case| overlay(&grid, case)).collect::<Result<_>>()?;
        refuse_oversize(path, &grids, options.repetitions)?;
        // A misspelt key of the study's own gets its suggestion from `offered`.
        let points = grids.iter().flat_map(|grid| expand(&offered, grid)).collect();
        Ok(Self { options, written, points })
    }
}

fn entries<'a>(table: &'a DeTable<'a>) -> Vec<Entry<'a>> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    entries.into_iter().map(|(key, value)| (key.get_ref().as_ref(), value)).collect()
}

fn items<'a>(value: &'a Spanned<DeValue<'a>>) -> &'a [Spanned<DeValue<'a>>] {
    match value.get_ref() {
        DeValue::Array(items) => items,
        _ => std::slice::from_ref(value),
    }
}

struct Reader<'a> {
    file: &'a TomlFile,
    values: usize,
}

impl Reader<'_> {
    fn mistake(&self, value: &Spanned<DeValue>, message: &str) -> anyhow::Error {
        bad_input!("{}: {message}", self.file.locate(value.span()))
    }

    /// A plain value is a list of one.
    fn list(&mut self, key: &str, value: &Spanned<DeValue>) -> Result<Vec<Assignment>> {
        self.values += items(value).len();
        let problem = match value.get_ref() {
            _ if self.values > MOST_RUNS => {
                format!("the file lists more values than the limit of {MOST_RUNS}; split the study")
            }
            DeValue::Array(items) if items.is_empty() => {
                format!("the list for `{key}` is empty; give it a value, or remove it")
            }
            DeValue::Table(_) => format!(
                "a study has no table `{key}`; put settings at the top of the file, or under \
                 [together] or [[case]]"
            ),
            _ => return items(value).iter().map(|it| self.file.assignment(key, it)).collect(),
        };
        Err(self.mistake(value, &problem))
    }

    fn joined(&mut self, key: &str, value: &Spanned<DeValue>) -> Result<Assignment> {
        let mut list = self.list(key, value)?;
        let value = list.iter().map(|it| it.value.as_str()).collect::<Vec<_>>().join(",");
        Ok(Assignment { value, ..list.swap_remove(0) })
    }

    fn tables<'a>(
        &self,
        key: &str,
        value: &'a Spanned<DeValue<'a>>,
    ) -> Result<Vec<&'a DeTable<'a>>> {
        let table = |item: &'a Spanned<DeValue<'a>>| match item.get_ref() {
            DeValue::Table(table) if items(value).len() <= MOST_RUNS => Ok(table),
            DeValue::Table(_) => {
                Err(self.mistake(value, &format!("there is a limit of {MOST_RUNS} `{key}` tables")))
            }
            _ => Err(self.mistake(item, &format!("write [[{key}]], and its settings below it"))),
        };
        items(value).iter().map(table).collect()
    }

    fn axes(&mut self, entries: Vec<Entry>) -> Result<Vec<Axis>> {
        let mut axes = Vec::<Axis>::new();
        for (key, value) in entries {
            if key == "together" {
                for table in self.tables(key, value)?.into_iter().filter(|it| !it.is_empty()) {
                    axes.push(self.together(table)?);
                }
            } else if Options::KEYS.contains(&key) {
                return Err(self.misplaced(key, value));
            } else {
                axes.push(self.list(key, value)?.into_iter().map(|it| vec![it]).collect());
            }
        }
        let mut seen = std::collections::HashSet::new();
        match axes.iter().flat_map(|axis| &axis[0]).find(|it| !seen.insert(&it.key)) {
            Some(twice) => Err(twice.blame(bad_input!("`{}` is set twice; remove one", twice.key))),
            None => Ok(axes),
        }
    }

    fn misplaced(&self, key: &str, value: &Spanned<DeValue>) -> anyhow::Error {
        let advice = "holds for the whole study; move it above the first table";
        self.mistake(value, &format!("`{key}` {advice}"))
    }

    fn together(&mut self, table: &DeTable) -> Result<Axis> {
        let mut axis = Axis::new();
        for (key, value) in entries(table) {
            if Options::KEYS.contains(&key) {
                return Err(self.misplaced(key, value));
            }
            let list = self.list(key, value)?;
            if axis.is_empty() {
                axis.resize(list.len(), Vec::new());
            } else if list.len() != axis.len() {
                let (own, first, wanted) = (list.len(), &axis[0][0].key, axis.len());
                let problem = format!(
                    "`{key}` has {own} values and `{first}` has {wanted}; lists that move together \
                     need the same length, and other settings go above [together]"
                );
                return Err(self.mistake(value, &problem));
            }
            axis.iter_mut().zip(list).for_each(|(step, it)| step.push(it));
        }
        Ok(axis)
    }

    fn case(&mut self, table: &DeTable) -> Result<Vec<Axis>> {
        let (names, settings): (Vec<_>, _) =
            entries(table).into_iter().partition(|&(key, _)| key == "name");
        let mut axes = self.axes(settings)?;
        if let Some((_, name)) = names.first() {
            axes.insert(0, vec![vec![self.file.assignment(CASE, name)?]]);
        }
        Ok(axes)
    }
}

/// The axes of `grid` that `case` leaves alone, and then its own.
fn overlay<'a>(grid: &'a [Axis], case: &'a [Axis]) -> Result<Vec<&'a Axis>> {
    let own = |it: &Assignment| case.iter().flat_map(|axis| &axis[0]).find(|own| own.key == it.key);
    let mut axes = Vec::new();
    for axis in grid {
        match axis[0].iter().find_map(own) {
            None => axes.push(axis),
            Some(_) if axis[0].iter().all(|it| own(it).is_some()) => {}
            Some(setting) => {
                return Err(setting.blame(bad_input!(
                    "`{}` moves together with other settings; set all of them in this case, or none",
                    setting.key
                )));
            }
        }
    }
    axes.extend(case);
    Ok(axes)
}

fn refuse_oversize(path: &Path, grids: &[Vec<&Axis>], repetitions: u32) -> Result<()> {
    let size = |grid: &Vec<&Axis>| grid.iter().map(|axis| axis.len() as f64).product::<f64>();
    let runs = grids.iter().map(size).sum::<f64>() * f64::from(repetitions);
    if runs <= MOST_RUNS as f64 {
        return Ok(());
    }
    Err(bad_input!(
        "{}: points × repetitions make {} runs, and the limit is {MOST_RUNS}; shorten the lists, \
         or split the study",
        path.display(),
        crate::figure::significant(runs, 5),
    ))
}

/// Every combination of steps. The last axis moves fastest.
fn expand<'a>(empty: &'a Assignments, grid: &'a [&Axis]) -> impl Iterator<Item = Assignments> {
    (0..grid.iter().map(|axis| axis.len()).product()).map(|mut index: usize| {
        let mut steps = Vec::new();
        for axis in grid.iter().rev() {
            steps.push(&axis[index % axis.len()]);
            index /= axis.len();
        }
        empty.clone().with(steps.into_iter().rev().flatten().cloned())
    })
}
