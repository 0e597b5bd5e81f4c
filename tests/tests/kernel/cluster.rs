//! The emulated cluster repeats exactly, on any number of processors.

use crate::support::{ising, phold};
use backspin_kernel::{Cluster, Engine, Profile, Settings, TelemetryLevel, run};
use backspin_tests::compare::{assert_equal, emulated};

const ENGINES: [Engine; 3] = [Engine::TimeWarp, Engine::Relaxation, Engine::Conservative];

#[test]
fn the_same_seeds_repeat_exactly_and_the_timing_seed_changes_only_the_timing() {
    let model = ising(&[24, 24], &[3, 2]);
    let mut profile = Profile::modern();
    (profile.stall_every_seconds, profile.stall_seconds) = (1e-4, 1e-5);
    for engine in ENGINES {
        let base = Settings::until(10.0).workers(6).engine(engine).telemetry(TelemetryLevel::Trace);
        let [first, again, other] = [1, 1, 2].map(|timing_seed| {
            let cluster = Cluster::new(profile.clone()).timing_seed(timing_seed);
            run(&model, &base.clone().cluster(cluster)).unwrap().summary
        });
        assert_eq!(first.emulated_seconds, again.emulated_seconds);
        assert_eq!(first.counters, again.counters);
        assert!(first.telemetry == again.telemetry && !first.telemetry.trace.is_empty());
        assert_ne!(first.emulated_seconds, other.emulated_seconds);
        assert_eq!(first.digest, other.digest);
        let lengths = [first, other].map(|summary| summary.telemetry.rollback_lengths);
        assert!(engine != Engine::TimeWarp || lengths[0] != lengths[1]);
    }
}

#[test]
fn one_to_1024_processors_equal_the_oracle() {
    let mut model = phold(1024);
    model.lookahead = 0.1;
    for workers in [1, 2, 24, 100, 1024] {
        for engine in ENGINES {
            let settings = emulated(&Settings::until(4.0).workers(workers).engine(engine));
            let summary = assert_equal(&model, &settings);
            assert_eq!(summary.workers, workers);
            let speculates = workers >= 24 && engine == Engine::TimeWarp;
            assert!(summary.counters.rollbacks > 0 || !speculates, "{workers} processors");
        }
    }
}

#[test]
fn emulated_time_follows_the_costs_and_the_speeds() {
    let seconds = |speed: f64| {
        let mut profile = Profile::modern();
        (profile.event_ns, profile.speeds) = (1e6, vec![speed]);
        let settings = Settings::until(100.0).workers(1).cluster(Cluster::new(profile));
        let summary = run(&phold(8), &settings).unwrap().summary;
        summary.seconds() / summary.counters.committed as f64
    };
    assert!((1e-3..1.01e-3).contains(&seconds(1.0)));
    assert!((0.25e-3..0.2525e-3).contains(&seconds(4.0)));
}
