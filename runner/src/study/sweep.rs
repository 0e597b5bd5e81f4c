//! Runs the tasks of a study that its journal does not hold yet, and writes the results.

use super::{Findings, Pool, Study, journal::Journal, task::Task};
use crate::{
    Result,
    output::{self, Folder, REPORT},
    report::several,
    supervisor,
};
use std::path::{Path, PathBuf};

impl Study {
    /// Returns what has been found so far, also after a signal. Failed tasks are tried again.
    pub fn sweep(mut self, pool: Pool, path: &Path, force: bool) -> Result<(Findings, PathBuf)> {
        let folder = Folder::lock(path)?;
        let mut journal = Journal::open(&folder, &mut self, force)?;
        let kept = self.plan.kept_tasks();
        let names = kept.iter().map(|&task| super::run_folder(task).display().to_string());
        folder.add_subfolders(names, force)?;
        for task in kept {
            self.tasks[task].folder = Some(path.join(super::run_folder(task)));
        }
        self.run_due(pool, &mut journal)?;
        let findings = Findings::new(self.plan, &journal.outcomes);
        let report = folder.write(REPORT, |drafts| findings.save(drafts))?;
        Ok((findings, report))
    }

    fn run_due(&self, pool: Pool, journal: &mut Journal) -> Result<()> {
        let is_due =
            |number: &usize| journal.outcomes.get(number).is_none_or(|it| it.error.is_some());
        let due: Vec<usize> = (0..self.tasks.len()).filter(is_due).collect();
        let tasks: Vec<&Task> = due.iter().map(|&number| &self.tasks[number]).collect();
        let (total, mut done) = (self.tasks.len(), self.tasks.len() - due.len());
        let title = &self.plan.title;
        let earlier = if done > 0 { format!("; {done} already done") } else { String::new() };
        let (points, runs) = (several(self.plan.points.len(), "point"), several(total, "run"));
        output::note(format_args!("{title}: {points}, {runs} with baselines{earlier}"));
        self.plan.seed_warnings().iter().for_each(|it| output::note(format_args!("warning: {it}")));
        let bar = supervisor::progress_bar(due.len() as u64);
        let mut pool = pool;
        (pool.time_limit, pool.checksums) = (self.time_limit, Some(&self.checksums));
        let ran = pool.run(&tasks, |place, outcome| {
            if let Some(error) = &outcome.error {
                bar.suspend(|| output::note(format_args!("warning: a run failed: {error}")));
            }
            done += 1;
            bar.inc(1);
            bar.set_message(format!("{done} of {total} runs"));
            // A log file gets a line for each quarter.
            if bar.is_hidden() && total >= 20 && 4 * done / total > 4 * (done - 1) / total {
                output::note(format_args!("  {done} of {total}"));
            }
            journal.record(due[place], outcome)
        });
        bar.finish_and_clear();
        ran
    }
}

impl Findings {
    /// Writes the tables and the page. Returns the path of the page.
    pub(super) fn save(&self, folder: &Path) -> Result<PathBuf> {
        self.write_tables(folder)?;
        self.page().write(folder)
    }
}
