//! A released scenario keeps its trajectory.
//!
//! Each line of `digests.txt` has a digest, the committed events, and the arguments of `run`, as
//! the first release gave them. A line may change only where its result was wrong.

use crate::support::Desk;

const PINNED: &str = include_str!("../fixtures/format-1/digests.txt");

#[test]
fn every_shipped_model_and_method_keeps_its_released_digests() {
    let desk = Desk::new();
    for line in PINNED.lines() {
        let arguments = line.splitn(3, ' ').last().unwrap();
        let sequential = " --engine sequential";
        let engines = if arguments.contains("--engine") { &[""][..] } else { &["", sequential] };
        for engine in engines {
            let summary = desk.json(&format!("run {arguments} --workers 2{engine}"));
            let (digest, events) = (&summary["digest"], &summary["kernel"]["committed"]);
            assert_eq!(
                format!("{} {events} {arguments}", digest.as_str().unwrap()),
                line,
                "{engine}"
            );
        }
    }
}
