//! On real threads, any seed, layout, worker count and window gives the sequential digest.

use crate::support::parameters;
use backspin_kernel::{
    Cancellation, Engine, Mersenne, Model, Settings, Simulation, StateSaving, VirtualTime, Window,
};
use backspin_models::{
    ising::{Ising, Start},
    phold::Phold,
};
use backspin_tests::{compare::assert_equal, warehouse::Warehouse};
use proptest::{prelude::*, sample::select, test_runner::RngSeed};
use std::fmt::Debug;

const EVENTS: f64 = 3000.0;

prop_compose! {
    fn settings()(
        seed: u64,
        workers in 1..=5u32,
        window in prop_oneof![
            Just(Window::Auto),
            Just(Window::Off),
            (0.05..5.0).prop_map(Window::Time),
            (1.0..500.0).prop_map(Window::Events),
        ],
        engine in select(&[Engine::TimeWarp, Engine::TimeWarp, Engine::Relaxation, Engine::Conservative]),
        cancellation in select(&[Cancellation::Aggressive, Cancellation::Lazy]),
        saving in select(&[StateSaving::Incremental, StateSaving::Incremental, StateSaving::Copy(9)]),
        memory_limit in select(&[1u64 << 16, 1 << 30]),
    ) -> Settings {
        let settings = Settings::until(0.0).seed(seed).workers(workers).window(window);
        (settings.engine(engine).cancellation(cancellation))
            .state_saving(saving)
            .memory_limit(memory_limit)
    }
}

/// The test says whether the model `has_lookahead`, so that a wrong refusal fails it.
fn check<M: Model<Output: PartialEq + Debug>>(
    model: &M,
    has_lookahead: bool,
    mut settings: Settings,
    end: f64,
) {
    settings.end = VirtualTime::new(end);
    if settings.engine == Engine::Conservative && !has_lookahead {
        let refusal = Simulation::new(model, &settings).validate().unwrap_err();
        assert!(refusal.to_string().contains("conservative engine cannot run"), "{refusal}");
        settings.engine = Engine::TimeWarp;
    }
    assert!(assert_equal(model, &settings).counters.committed > 500);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn ising(
        settings in settings(),
        axes in prop::collection::vec((3..12u32, 1..=3u32), 1..=3),
        temperature in select(&[0.0, 1.0, 2.269, 5.0]),
    ) {
        let (sides, layout): (Vec<_>, Vec<_>) = axes.into_iter().unzip();
        let mut parameters = parameters(&sides, &layout);
        (parameters.temperature, parameters.start) = (temperature, Start::Random);
        let end = EVENTS / parameters.shape.site_count() as f64;
        check(&Ising::new(parameters).unwrap(), true, settings, end);
    }

    #[test]
    fn phold(
        settings in settings(),
        lps in 1..100u32,
        remote in 0.0..1.0,
        delays in select(&[(0.0, 1.0), (0.1, 0.9), (1.0, 0.0)]),
    ) {
        let mut model = Phold::new(lps);
        (model.remote, (model.lookahead, model.mean)) = (remote, delays);
        check(&model, model.lookahead > 0.0, settings, EVENTS / f64::from(lps));
    }

    #[test]
    fn warehouse(
        settings in settings(),
        depots in 1..20u32,
        lookahead in select(&[0.0, 0.25]),
        (tied, scattered) in any::<(bool, bool)>(),
    ) {
        let mut model = Warehouse::<Mersenne>::new(depots);
        (model.lookahead, model.tied, model.scattered) = (lookahead, tied, scattered);
        check(&model, lookahead > 0.0, settings, EVENTS / f64::from(4 * depots));
    }
}
