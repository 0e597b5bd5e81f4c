//! Takes a study further: it may have gained repetitions and points since its journal was begun.
//!
//! Invariant: a task keeps its number for good, and new tasks follow the old. So the journal's
//! lines stay true, and the folder of a kept run never moves.

use super::{Study, plan::Plan, task::Identity};
use crate::{
    Result,
    experiment::inputs::{InputFile, changed, may_be_mixed},
    output,
    scenario::plain,
    status::bad_input,
};
use std::{
    cmp::Reverse,
    collections::{BTreeSet, HashMap, HashSet},
    path::Path,
};

impl Study {
    /// Gives its tasks the numbers that they have in `earlier`, the plan of the journal in `folder`.
    /// Refuses if it lacks one of those tasks, or their input has changed.
    pub(super) fn extend(&mut self, earlier: &Plan, folder: &Path) -> Result<()> {
        if self.plan.keeps_runs != earlier.keeps_runs {
            return Err(another_study(folder, &format!("keep-runs {}", earlier.keeps_runs)));
        }
        let mut order = Vec::new();
        for (old, place) in earlier.tasks.iter().zip(places(&self.plan, earlier)) {
            order.push(place.ok_or_else(|| another_study(folder, &missing(old, &self.plan)))?);
        }
        compare_inputs(order.iter().map(|&place| &self.plan.tasks[place]).zip(&earlier.tasks))?;
        let old: HashSet<_> = order.iter().copied().collect();
        order.extend((0..self.tasks.len()).filter(|place| !old.contains(place)));
        self.reorder(&order);
        Ok(())
    }

    /// `order` lists the present places of the tasks.
    fn reorder(&mut self, order: &[usize]) {
        self.tasks = order.iter().map(|&place| self.tasks[place].clone()).collect();
        self.plan.tasks = order.iter().map(|&place| self.plan.tasks[place].clone()).collect();
        let numbers: HashMap<_, _> = order.iter().copied().zip(0..).collect();
        for run in self.plan.points.iter_mut().flat_map(|point| &mut point.repetitions) {
            let baselines = run.one_worker.iter_mut().chain(&mut run.sequential);
            baselines.chain([&mut run.task]).for_each(|task| *task = numbers[task]);
        }
    }
}

/// The place in `plan` of each task of `earlier`.
///
/// A later version may have more settings, which change nothing unless the study sets them. So
/// tasks are compared by the keys that the earlier one has.
fn places(plan: &Plan, earlier: &Plan) -> Vec<Option<usize>> {
    let written: HashSet<_> = plan.points.iter().flat_map(|point| point.written.keys()).collect();
    let groups = by_keys(&earlier.tasks);
    let (mut places, mut taken) = (vec![None; earlier.tasks.len()], HashSet::new());
    for files in [Files::ByPath, Files::ByContents] {
        for (keys, numbers) in &groups {
            let is_known = |key| keys.contains(key) || !written.contains(key);
            // Two files may have the same contents, so several tasks may look alike.
            let mut free = HashMap::<String, Vec<usize>>::new();
            for (place, task) in plan.tasks.iter().enumerate().rev() {
                if !taken.contains(&place) && task.settings.keys().all(is_known) {
                    free.entry(task.seen_by(keys, files)).or_default().push(place);
                }
            }
            for &number in numbers {
                let find = || free.get_mut(&earlier.tasks[number].seen_by(keys, files))?.pop();
                places[number] = places[number].or_else(find);
                taken.extend(places[number]);
            }
        }
    }
    places
}

/// The numbers of the tasks that have each set of keys. The largest sets come first, since a task
/// also looks like one that has only some of its keys.
fn by_keys(tasks: &[Identity]) -> Vec<(BTreeSet<&String>, Vec<usize>)> {
    let mut groups = HashMap::<BTreeSet<_>, Vec<_>>::new();
    for (number, task) in tasks.iter().enumerate() {
        groups.entry(task.settings.keys().collect()).or_default().push(number);
    }
    let mut groups: Vec<_> = groups.into_iter().collect();
    groups.sort_by_key(|(keys, numbers)| (Reverse(keys.len()), numbers[0]));
    groups
}

/// How to tell one input file from another. Its path changes with the folder that `sweep` runs in.
#[derive(Clone, Copy, PartialEq)]
enum Files {
    ByPath,
    ByContents,
}

impl Identity {
    /// A text that is the same for tasks that differ in none of `keys`.
    fn seen_by(&self, keys: &BTreeSet<&String>, files: Files) -> String {
        let value = |key: &&String| match self.inputs.get(*key) {
            Some(inputs) if files == Files::ByContents => {
                Some(inputs.iter().map(|file| file.checksum.0.as_str()).collect())
            }
            _ => self.settings.get(*key).map(ToString::to_string),
        };
        format!("{:?}", (self.kind, &self.profile, keys.iter().map(value).collect::<Vec<_>>()))
    }
}

/// Each pair is a task of the study, and the same task as the journal has it.
fn compare_inputs<'a>(pairs: impl Iterator<Item = (&'a Identity, &'a Identity)>) -> Result<()> {
    let mut warnings = BTreeSet::new();
    for (task, earlier) in pairs {
        for (key, files) in &task.inputs {
            let Some(before) = earlier.inputs.get(key) else {
                let unchecked = files.iter().filter(|file| file.is_declared);
                warnings.extend(unchecked.map(|InputFile { path, .. }| {
                    format!(
                        "the journal has no checksum for {path}, so it is taken to be unchanged"
                    )
                }));
                continue;
            };
            for (file, _) in files.iter().zip(before).filter(|(a, b)| a.checksum != b.checksum) {
                if file.is_declared {
                    return Err(changed(
                        key,
                        &file.path,
                        "the sweep",
                        "add --force to start again",
                    ));
                }
                warnings.insert(may_be_mixed(key, &file.path, "the sweep"));
            }
        }
    }
    warnings.iter().for_each(|warning| output::note(format_args!("warning: {warning}")));
    Ok(())
}

/// What sets `task` apart from all those of `plan`.
fn missing(task: &Identity, plan: &Plan) -> String {
    let is_gone = |(key, value): &(&String, _)| {
        plan.tasks.iter().all(|own| own.settings.get(*key) != Some(*value))
    };
    match task.settings.iter().find(is_gone) {
        Some((key, value)) => format!("{key} {}", plain(value)),
        None if plan.tasks.iter().all(|own| own.profile != task.profile) => {
            "another cluster profile".to_owned()
        }
        None => "other settings".to_owned(),
    }
}

fn another_study(folder: &Path, difference: &str) -> anyhow::Error {
    bad_input!(
        "{} holds the results of another study, or of this one before it was changed: it has a run \
         with {difference}. A study may gain repetitions and values, but not lose any; give another \
         --out, or add --force to start again",
        folder.display()
    )
}
