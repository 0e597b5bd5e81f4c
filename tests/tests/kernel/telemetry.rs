//! Telemetry agrees with the counters and the clock, stays bounded, and finds what is wrong.

use crate::support::{ising, modern, phold};
use backspin_kernel::{
    Cluster, LpId, Profile, Settings, Stall, Summary, TelemetryLevel, Window, run,
    telemetry::{Histogram, LpCounts, Telemetry},
};
use backspin_models::phold::Phold;
use backspin_tests::compare::{emulated, every_way};

/// The least and the greatest sum that the values can have.
fn sum_range(histogram: &Histogram) -> (u64, u64) {
    (histogram.bins())
        .fold((0, 0), |sum, it| (sum.0 + it.from * it.count, sum.1 + it.to * it.count))
}

fn assert_counts_add_up(Summary { counters, telemetry, .. }: &Summary) {
    let over_lps = |count: fn(&LpCounts) -> u64| telemetry.lps.iter().map(count).sum::<u64>();
    assert_eq!(over_lps(|lp| lp.events), counters.committed);
    assert_eq!(over_lps(|lp| lp.rolled_back), counters.rolled_back);
    assert_eq!(over_lps(|lp| lp.rollbacks_suffered), counters.rollbacks);

    let lengths = &telemetry.rollback_lengths;
    let caused = lengths.straggler.count() + lengths.antimessage.count();
    assert_eq!(caused + lengths.given_back.count(), counters.rollbacks);
    assert_eq!(over_lps(|lp| lp.rollbacks_caused), caused);
    assert_eq!(telemetry.blame.iter().map(|blame| blame.rollbacks).sum::<u64>(), caused);
    let ranges = [&lengths.straggler, &lengths.antimessage, &lengths.given_back].map(sum_range);
    let undone = ranges.iter().map(|it| it.0).sum::<u64>()..=ranges.iter().map(|it| it.1).sum();
    assert!(undone.contains(&counters.rolled_back));

    assert_eq!(telemetry.cascade_sizes.count(), lengths.straggler.count());
    assert_eq!(telemetry.cascade_depths.count(), lengths.straggler.count());
    let (least, most) = sum_range(&telemetry.cascade_sizes);
    assert!(least <= caused && (caused <= most || lengths.given_back.count() > 0));

    let last = &telemetry.samples[telemetry.samples.len() - telemetry.times.len()..];
    assert_eq!(last.iter().map(|row| row.committed).sum::<u64>(), counters.committed);
    assert_eq!(last.iter().map(|row| row.executed).sum::<u64>(), counters.executed);
}

#[test]
fn histograms_lp_counts_blame_and_samples_add_up_to_the_counters() {
    // Blame is kept by LP for the small model, and by group for the large one.
    for (lps, end, memory_limit) in [(12, 400.0, 1 << 30), (300, 30.0, 1 << 30), (12, 400.0, 8000)]
    {
        let model = phold(lps);
        let base = Settings::until(end).workers(3).memory_limit(memory_limit);
        let summaries: Vec<_> =
            every_way(&model, &base).iter().map(|it| run(&model, it).unwrap().summary).collect();
        summaries.iter().for_each(assert_counts_add_up);
        assert!(summaries[0].telemetry.rollback_lengths.antimessage.count() > 0);
    }
}

#[test]
fn each_workers_time_adds_up_to_the_clock() {
    let model = ising(&[32, 32], &[3, 1]);
    for settings in every_way(&model, &Settings::until(20.0).workers(3)) {
        let summary = run(&model, &settings).unwrap().summary;
        // A thread may start late, but an emulated processor starts at 0.
        let least = if settings.cluster.is_some() { 0.99 * summary.seconds() } else { 0.0 };
        for times in &summary.telemetry.times {
            assert!(times.total() > least && times.total() <= summary.seconds(), "{times:?}");
            assert!(times.forward > 0.0 || settings.cluster.is_none());
        }
    }
}

#[test]
fn the_time_split_is_that_of_the_profiles_costs() {
    let summary = run(&phold(32), &modern(&Settings::until(300.0).workers(4))).unwrap().summary;
    let (counters, times, costs) =
        (summary.counters, summary.telemetry.total_time(), Profile::modern());
    let forward = costs.event_ns * counters.executed as f64;
    let rollback =
        costs.rollback_ns * counters.rollbacks as f64 + costs.undo_ns * counters.rolled_back as f64;
    assert!((1e9 * times.forward / forward - 1.0).abs() < 0.02, "{times:?}, {forward} ns");
    assert!((1e9 * times.rollback / rollback - 1.0).abs() < 0.02, "{times:?}, {rollback} ns");
}

#[test]
fn samples_and_the_trace_stay_bounded_on_a_long_run() {
    let base = Settings::until(25_000.0).workers(4).telemetry(TelemetryLevel::Trace);
    let summary = run(&phold(8), &modern(&base.window(Window::Events(2.0)))).unwrap().summary;
    let Telemetry { samples, trace, trace_is_truncated, .. } = &summary.telemetry;
    assert!((4 * 128..=4 * 512).contains(&samples.len()), "{}", samples.len());
    assert!(samples.is_sorted_by_key(|row| (row.seconds, row.gvt, row.worker)));
    assert!(*trace_is_truncated && trace.len() <= 200_000, "{}", trace.len());
    assert!(trace.is_sorted_by(|a, b| a.worker < b.worker || a.end <= b.start));
}

#[test]
fn the_level_changes_what_is_kept_and_nothing_else() {
    let base = emulated(&Settings::until(100.0).workers(3));
    let [off, standard] = [TelemetryLevel::Off, TelemetryLevel::Standard]
        .map(|level| run(&phold(12), &base.clone().telemetry(level)).unwrap().summary);
    assert_eq!((off.counters, off.digest), (standard.counters, standard.digest));
    assert!(off.telemetry.samples.is_empty() && off.telemetry.lps.is_empty());
    assert!(standard.telemetry.trace.is_empty());
}

#[test]
fn the_counts_single_out_a_hot_lp() {
    let mut model = phold(32);
    (model.hot, model.remote) = (0.5, 0.5);
    let stands_out = |lps: &[LpCounts], count: fn(&LpCounts) -> u64| {
        lps[0].lp == LpId(0) && lps[1..].iter().all(|other| 3 * count(other) < count(&lps[0]))
    };
    let ways = every_way(&model, &Settings::until(200.0).workers(4));
    let lps = |model: &Phold, settings| run(model, settings).unwrap().summary.telemetry.lps;
    assert!(ways.iter().all(|settings| stands_out(&lps(&model, settings), |lp| lp.events)));
    assert!(stands_out(&lps(&model, &ways[0]), |lp| lp.rolled_back));
    assert!(!stands_out(&lps(&phold(32), &ways[0]), |lp| lp.events));
}

/// Ising on six processors of the APSIS cluster, one for each strip.
fn on_apsis(stalls: Vec<Stall>, window: Window) -> Summary {
    let mut profile = Profile::apsis();
    profile.stalls = stalls;
    let settings = Settings::until(100.0).workers(6).window(window).cluster(Cluster::new(profile));
    run(&ising(&[128, 128], &[1, 6]), &settings).unwrap().summary
}

#[test]
fn a_scripted_stall_gives_a_thrashing_episode_that_names_lps() {
    let summary = on_apsis(vec![Stall::new(2, 6.0, 1.0)], Window::Off);
    let episodes = &summary.telemetry.episodes;
    let [episode] = &episodes[..] else { panic!("{episodes:?} in {} s", summary.seconds()) };
    assert!((5.7..6.3).contains(&episode.start) && episode.seconds > 0.7, "{episode:?}");
    assert!(episode.depth() > 0.5 && episode.rolled_back > 10_000, "{episode:?}");
    assert!([1, 3].iter().all(|&neighbour| episode.lps.contains(&LpId(neighbour))), "{episode:?}");
}

#[test]
fn calm_runs_and_mere_waiting_give_no_episode() {
    let stall = vec![Stall::new(2, 6.0, 1.0)];
    for (stalls, window) in [(Vec::new(), Window::Off), (stall, Window::Events(1000.0))] {
        let summary = on_apsis(stalls, window);
        assert!(summary.counters.rollbacks > 0 && summary.seconds() > 7.0);
        assert_eq!(summary.telemetry.episodes, []);
    }
}
