//! The memory limits of a process's control group and of those above it, on Linux.
//!
//! Slurm limits a job and its steps, and runs the process further down, in a group that may have no
//! limit or no memory controller at all. `sysinfo` gives up on the latter, and does not tell which
//! group set a limit, which decides whether two ranks share it.

use super::{Limit, Source};
use std::{fs, path::PathBuf};

/// From the texts of `/proc/self/cgroup` and `/proc/self/mountinfo`.
pub(super) fn limits(groups: &str, mounts: &str) -> Vec<Limit> {
    let mut limits = Vec::new();
    for mount in mounts.lines().filter_map(Mount::parse) {
        let Some(own) = groups.lines().find_map(|line| mount.folder_of(line)) else { continue };
        for folder in own.ancestors().take_while(|folder| folder.starts_with(&mount.point)) {
            let file = if mount.is_v2 { "memory.max" } else { "memory.limit_in_bytes" };
            // For no limit, version 2 has `max`, and version 1 a number beyond any machine.
            let text = fs::read_to_string(folder.join(file)).unwrap_or_default();
            let source = Source::Cgroup(folder.display().to_string());
            limits.extend(text.trim().parse().ok().map(|bytes| Limit { bytes, source }));
        }
    }
    limits
}

/// A mounted hierarchy of groups that may control memory.
struct Mount {
    /// The group that is seen at `point`. In a container it need not be the top one.
    root: PathBuf,
    point: PathBuf,
    is_v2: bool,
}

impl Mount {
    /// A line is `ID PARENT DEVICE ROOT POINT OPTIONS [TAGS] - TYPE SOURCE OPTIONS`.
    fn parse(line: &str) -> Option<Self> {
        let (place, filesystem) = line.split_once(" - ")?;
        let is_v2 = match filesystem.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => true,
            ["cgroup", _, options] if lists_memory(options) => false,
            _ => return None,
        };
        let mut paths = place.split(' ').skip(3).map(unescape);
        Some(Self { root: paths.next()?, point: paths.next()?, is_v2 })
    }

    /// The folder of the group in a line `ID:CONTROLLERS:PATH`, if it lies in this hierarchy.
    fn folder_of(&self, line: &str) -> Option<PathBuf> {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let is_here = if self.is_v2 { controllers.is_empty() } else { lists_memory(controllers) };
        let path = PathBuf::from(path);
        let below = path.strip_prefix(&self.root).ok().filter(|_| is_here)?;
        // A group outside the process's namespace is shown as a path that starts with `..`.
        (!below.starts_with("..")).then(|| self.point.iter().chain(below).collect())
    }
}

fn lists_memory(controllers: &str) -> bool {
    controllers.split(',').any(|name| name == "memory")
}

/// The table of mounts has these characters in octal. The backslash comes last, or it could start
/// another escape.
fn unescape(field: &str) -> PathBuf {
    let escapes = [(r"\040", " "), (r"\011", "\t"), (r"\012", "\n"), (r"\134", r"\")];
    escapes.iter().fold(field.to_owned(), |path, (octal, plain)| path.replace(octal, plain)).into()
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    /// The limits that are found among `files`, by folder. `$` in `mounts` stands for where they are.
    fn found(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Vec<String> {
        let top = tempfile::Builder::new().prefix("with space").tempdir().unwrap();
        for (name, text) in files {
            let path = top.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{text}\n")).unwrap();
        }
        let top = top.path().to_str().unwrap();
        let limits = limits(groups, &mounts.replace('$', &top.replace(' ', r"\040")));
        let show = |Limit { bytes, source }| match source {
            Source::Cgroup(folder) => format!("{} {bytes}", folder.replace(top, "$")),
            other => panic!("{other:?}"),
        };
        limits.into_iter().map(show).collect()
    }

    #[test]
    fn a_task_under_version_2_has_the_limits_of_its_step_and_its_job() {
        let files = [
            ("slurm/memory.max", "max"),
            ("slurm/job_7/memory.max", "8000"),
            ("slurm/job_7/step_0/memory.max", "6000"),
            ("slurm/job_7/step_0/task_1/cgroup.procs", "42"),
            ("slurm/job_8/memory.max", "10"),
        ];
        let mounts =
            "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 22 0:26 / $ rw shared:4 - cgroup2 cgroup2 rw";
        let limits = found("0::/slurm/job_7/step_0/task_1\n", mounts, &files);
        assert_eq!(limits, ["$/slurm/job_7/step_0 6000", "$/slurm/job_7 8000"]);
    }

    #[test]
    fn under_version_1_only_the_memory_hierarchy_counts() {
        let files = [
            ("memory/slurm/job_7/memory.limit_in_bytes", "8000"),
            ("memory/other/memory.limit_in_bytes", "10"),
            ("cpu/slurm/job_7/memory.limit_in_bytes", "20"),
        ];
        let groups = "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/other\n";
        let mounts = "33 32 0:30 / $/cpu rw - cgroup cgroup rw,cpu,cpuacct\n\
                      36 32 0:33 / $/memory rw - cgroup cgroup rw,memory\n\
                      42 32 0:39 / $/unified rw - cgroup2 cgroup2 rw";
        assert_eq!(found(groups, mounts, &files), ["$/memory/slurm/job_7 8000"]);
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_mount_point() {
        let files = [("memory.limit_in_bytes", "500"), ("memory.max", "700")];
        let v1 = "36 32 0:33 /docker/ab12 $ ro - cgroup cgroup rw,memory";
        assert_eq!(found("4:memory:/docker/ab12", v1, &files), ["$ 500"]);
        let v2 = "30 22 0:26 / $ ro - cgroup2 cgroup rw";
        assert_eq!(found("0::/", v2, &files), ["$ 700"]);
        assert!(found("0::/../elsewhere", v2, &files).is_empty());
    }
}
