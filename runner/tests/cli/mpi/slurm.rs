//! The Slurm script of the manual, run by stand-ins for `sbatch` and `srun`.

use super::launcher::{BACKSPIN, LOOPBACK_TCP, mpirun};
use crate::{
    checkpoint::{assert_same, saved_time},
    support::{Desk, texts},
};
use serde_json::Value;
use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
    process::{Command, Output},
};

/// Later flags override the script's, which are for a whole cluster.
const SMALL: &str = "--size 16 --lps 4";

/// It runs the job at once, with the variable that the script reads.
const SBATCH: &str = r#"#!/bin/sh
export SLURM_CPUS_PER_TASK=$(sed -n 's/^#SBATCH --cpus-per-task=//p' "$1")
exec bash "$1"
"#;

/// It starts two ranks, which the system kills if they write more than `FILE_BLOCKS` to a file.
const SRUN: &str = r#"#!/bin/sh
while [ "${1#--}" != "$1" ]; do shift; done
exec mpirun $LAUNCHER_FLAGS -np 2 \
    sh -c 'ulimit -c 0; ulimit -f $FILE_BLOCKS; exec "$@"' rank "$@" $LATER_FLAGS
"#;

fn script() -> &'static str {
    let manual = include_str!("../../../../docs/mpi.md");
    manual
        .split("```")
        .find_map(|block| block.strip_prefix("sh\n").filter(|it| it.contains("#SBATCH")))
        .unwrap()
}

fn cluster() -> Desk {
    let desk = Desk::new();
    desk.write("job.sh", script());
    for (name, text) in [("sbatch", SBATCH), ("srun", SRUN)] {
        desk.write(&format!("bin/{name}"), text);
        fs::set_permissions(desk.path("bin").join(name), Permissions::from_mode(0o755)).unwrap();
    }
    std::os::unix::fs::symlink(BACKSPIN, desk.path("bin/backspin")).unwrap();
    desk
}

fn submit(desk: &Desk, end: u32, file_blocks: &str) -> Output {
    let launcher = mpirun(desk, LOOPBACK_TCP);
    let flags: Vec<_> = launcher.get_args().map(|it| it.to_str().unwrap()).collect();
    let path = format!("{}:{}", desk.path("bin").display(), std::env::var("PATH").unwrap());
    let mut command = Command::new("sh");
    command.args(["-c", "sbatch job.sh"]).current_dir(desk.path(".")).env("PATH", path);
    command.envs(launcher.get_envs().filter_map(|(key, value)| Some((key, value?))));
    command.env("LAUNCHER_FLAGS", flags.join(" ")).env("FILE_BLOCKS", file_blocks);
    command.env("LATER_FLAGS", format!("{SMALL} --end {end} --json")).output().unwrap()
}

#[test]
fn the_script_asks_for_memory_and_for_one_job_at_a_time() {
    // `sbatch` reads no option after the first command.
    let head = script().lines().take_while(|line| line.starts_with('#'));
    let options: Vec<_> = head.filter_map(|line| line.strip_prefix("#SBATCH ")).collect();
    for wanted in ["--mem=", "--job-name=", "--dependency=singleton", "--signal=USR1@"] {
        assert!(options.iter().any(|option| option.starts_with(wanted)), "{wanted}");
    }
}

#[test]
fn the_script_goes_on_after_a_kill_before_the_first_checkpoint_and_after_later_ones() {
    let desk = cluster();
    // The folder's first files fit in four blocks, and a checkpoint does not.
    assert!(!submit(&desk, 2, "4").status.success());
    assert!(desk.path("big/scenario.toml").exists() && !desk.path("big.ckpt").exists());
    texts(0, submit(&desk, 2, "unlimited"));
    assert_eq!(saved_time(&desk, "big.ckpt"), 2.0);
    let whole = desk.json(&format!("run ising {SMALL} --end 4 --engine sequential --out whole"));
    // The last job finds the run at its end, and leaves the same results.
    for resumed_at in [2.0, 4.0] {
        let own: Value = serde_json::from_str(&texts(0, submit(&desk, 4, "unlimited")).0).unwrap();
        assert_eq!(own["resumed"]["time"], resumed_at);
        assert_same(&desk, (&own, "big"), (&whole, "whole"));
    }
}
