//! The size of a reproduction, written into its study files.
//!
//! A line `end = 100  # full: 3000` has the default value, and then that for `--full`.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, clap::Args)]
pub(crate) struct Sizing {
    /// Use longer runs and more repetitions, the paper's own where it gives them, which takes hours
    #[arg(long)]
    pub full: bool,

    /// Multiply every end time by this; below 1 is a quick and rough look
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = factor)]
    pub scale: f64,
}

fn factor(text: &str) -> Result<f64, &'static str> {
    let factor = text.trim().parse().ok().filter(|factor| (1e-4..=1e4).contains(factor));
    factor.ok_or("use a factor from 0.0001 to 10000")
}

impl Sizing {
    /// A study file at this size.
    pub(super) fn apply(self, text: &str) -> String {
        text.lines().map(|line| self.resize(line) + "\n").collect()
    }

    fn resize(self, line: &str) -> String {
        let Some((key, values)) = line.split_once(" = ") else { return line.to_owned() };
        let (value, comment) = match values.split_once("  # full: ") {
            Some((default, full)) if self.full => (full, format!("  # default: {default}")),
            Some((default, full)) => (default, format!("  # full: {full}")),
            None => (values, String::new()),
        };
        if key != "end" || self.scale == 1.0 {
            return format!("{key} = {value}{comment}");
        }
        let scaled = |time: f64| ((time * self.scale * 1e9).round() / 1e9).to_string();
        let times = value.trim_matches(['[', ']']).split(", ");
        let times: Vec<_> =
            times.map(|it| it.parse().map_or_else(|_| it.to_owned(), scaled)).collect();
        format!("{key} = [{}]{comment}", times.join(", "))
    }

    pub(super) fn describe(self) -> String {
        let size = if self.full { "Full-length runs" } else { "Short runs" };
        if self.scale == 1.0 { size.to_owned() } else { format!("{size}, times {}", self.scale) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{App, output::Folder, reproduce::SUITES, study::Study};

    #[test]
    fn full_takes_the_comment_and_scale_only_the_end() {
        let text = "end = [10, 30]  # full: [100, 300]\nsize = 8  # full: 16\n";
        assert_eq!(Sizing { full: false, scale: 1.0 }.apply(text), text);
        assert_eq!(
            Sizing { full: true, scale: 0.07 }.apply(text),
            "end = [7, 21]  # default: [10, 30]\nsize = 16  # default: 8\n"
        );
    }

    #[test]
    fn every_full_study_is_valid() {
        for suite in SUITES {
            let folder = tempfile::tempdir().unwrap();
            suite
                .lay_out(
                    &Folder::lock(folder.path()).unwrap(),
                    Sizing { full: true, scale: 1.0 },
                    false,
                )
                .unwrap();
            for (name, _) in suite.studies {
                let path = folder.path().join(format!("studies/{name}.toml"));
                Study::read(&App::with_shipped_models(), &path).unwrap();
            }
        }
    }
}
