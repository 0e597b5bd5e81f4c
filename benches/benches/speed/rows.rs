//! The rates. Unless a name says otherwise, the subject has 2 workers and default settings, and
//! the baseline is the bare one-thread loop.

use crate::{row, row_of};
use backspin_benches::{
    bare,
    measure::is_wanted,
    work::{self, ising, ising_parameters, rate, run},
};
use backspin_kernel::{
    Cancellation, Cluster, Control, Engine, Model, Profile, Settings, StateSaving, TelemetryLevel,
};
use backspin_models::{
    freeze_shift::FreezeShift,
    growth::{self, Growth},
    ising::{CRITICAL_TEMPERATURE as TC, NFold, SiteClockIsing},
    phold::Phold,
    sublattice::Sublattice,
};

fn two(end: f64) -> Settings {
    Settings::until(end).workers(2)
}

fn bare_ising() -> f64 {
    bare::ising(256, TC, 200.0)
}

fn bare_phold() -> f64 {
    bare::phold(8192, 300.0)
}

fn nfold(side: u32, lps: u32, temperature: f64) -> NFold {
    NFold::new(ising_parameters(side, lps, temperature)).expect("valid parameters")
}

/// The trials a second that reach the same time on a square lattice.
fn equivalent_trials<M: Model>(model: &M, side: u32, settings: &Settings) -> f64 {
    f64::from(side * side) * settings.end.get() / run(model, settings).seconds()
}

pub fn headline() {
    for (label, side, temperature, end, target) in [
        ("256, T = 1.0", 256, 1.0, 600.0, 1.6),
        ("256, Tc", 256, TC, 400.0, 1.0),
        ("256, T = 3.0", 256, 3.0, 400.0, 0.7),
        ("2048, Tc", 2048, TC, 12.0, 1.3),
    ] {
        let (model, name) = (ising(side, 2, temperature), format!("headline: ising {label}"));
        row(
            &name,
            Some(target),
            || rate(&model, &two(end)),
            || bare::ising(side, temperature, end / 2.0),
        );
    }
    row("headline: phold 8192", Some(1.0), || rate(&Phold::new(8192), &two(600.0)), bare_phold);
}

pub fn lattice_shapes() {
    let on_one = || rate(&ising(256, 1, TC), &two(200.0).workers(1));
    row("shapes: ising 256, Tc, 1 worker", None, on_one, bare_ising);
    let cut = ising(256, 16, TC);
    row("shapes: ising 256, Tc, 16 LPs", None, || rate(&cut, &two(200.0)), bare_ising);
}

pub fn phold_shapes() {
    let with = |change: fn(&mut Phold)| {
        let mut model = Phold::new(8192);
        change(&mut model);
        model
    };
    // The bare loop gets a heap of the same size.
    for (label, model) in [
        ("64 LPs", Phold::new(64)),
        ("a million LPs", Phold::new(1_000_000)),
        ("100% remote", with(|model| model.remote = 1.0)),
        ("16 events per LP", with(|model| model.events_per_lp = 16)),
        ("all delays tied", with(|model| (model.lookahead, model.mean) = (1.0, 0.0))),
    ] {
        let population = model.lps * model.events_per_lp;
        let end = (3e6 / f64::from(population)).max(8.0);
        let baseline = || bare::phold(population, end / 2.0);
        row_of(&format!("shapes: phold, {label}"), None, 7, || rate(&model, &two(end)), baseline);
    }
}

pub fn rejection_free() {
    let (cold, trial) = (nfold(256, 2, 1.0), ising(256, 2, 1.0));
    let subject = || equivalent_trials(&cold, 256, &two(10_000.0));
    let baseline = || equivalent_trials(&trial, 256, &two(300.0));
    row("kmc: nfold against trial, 256, T = 1.0", Some(30.0), subject, baseline);
    let (critical, sequential) = (nfold(256, 1, TC), two(200.0).engine(Engine::Sequential));
    let subject = || equivalent_trials(&critical, 256, &sequential);
    row("kmc: nfold, sequential, 256, Tc, equivalent trials", Some(0.3), subject, bare_ising);
    let (shape, layout) = work::square(1024, 2);
    let film = Growth::new(growth::Parameters::new(shape, layout)).expect("valid parameters");
    for (engine, target) in [(Engine::TimeWarp, Some(1.3)), (Engine::Relaxation, None)] {
        let on = |engine| rate(&film, &two(0.2).engine(engine));
        let name = format!("kmc: growth 1024, {engine} against sequential");
        row_of(&name, target, 7, || on(engine), || on(Engine::Sequential));
    }
}

pub fn overheads() {
    let crowded = ising(1024, 16, TC);
    let on = |workers| rate(&crowded, &two(10.0).workers(workers));
    row_of(
        "threads: ising 1024, 16 LPs, 16 threads against 2",
        Some(0.333),
        7,
        || on(16),
        || on(2),
    );
    let (lattice, phold) = (ising(256, 2, TC), Phold::new(8192));
    let silent = |end| two(end).telemetry(TelemetryLevel::Off);
    let (subject, baseline) = (|| rate(&lattice, &two(100.0)), || rate(&lattice, &silent(100.0)));
    row_of("telemetry: ising 256, Tc, standard against off", Some(0.97), 31, subject, baseline);
    let (subject, baseline) = (|| rate(&phold, &two(150.0)), || rate(&phold, &silent(150.0)));
    row_of("telemetry: phold 8192, standard against off", Some(0.97), 31, subject, baseline);
    let emulated = ising(256, 24, TC);
    for (name, profile) in [("apsis", Profile::apsis()), ("modern", Profile::modern())] {
        let settings = two(40.0).workers(24).cluster(Cluster::new(profile));
        let executed = || {
            let summary = run(&emulated, &settings);
            summary.counters.executed as f64 / summary.wall_time.as_secs_f64()
        };
        row_of(
            &format!("emulator: 24 {name} processors, events executed"),
            Some(0.15),
            7,
            executed,
            bare_ising,
        );
    }
}

/// Every engine on the same work, in trials or equivalent trials.
pub fn engines() {
    let base = two(100.0);
    let engines = [Engine::Sequential, Engine::TimeWarp, Engine::Relaxation, Engine::Conservative];
    let mut ways: Vec<_> = engines.map(|it| (it.to_string(), base.clone().engine(it))).into();
    ways.push(("timewarp, lazy".to_owned(), base.clone().cancellation(Cancellation::Lazy)));
    ways.push(("timewarp, copy:64".to_owned(), base.clone().state_saving(StateSaving::Copy(64))));
    let (trial, classes, mut phold) = (ising(256, 2, TC), nfold(256, 2, TC), Phold::new(8192));
    (phold.lookahead, phold.mean) = (0.1, 0.9);
    let engine_row =
        |name: String, subject: &dyn Fn() -> f64| row_of(&name, None, 7, subject, bare_ising);
    for (label, settings) in &ways {
        engine_row(format!("engines: ising, {label}"), &|| {
            equivalent_trials(&trial, 256, settings)
        });
    }
    for (label, settings) in &ways[..3] {
        engine_row(format!("engines: nfold, {label}"), &|| {
            equivalent_trials(&classes, 256, settings)
        });
    }
    let (trials, control) = (65_536.0 * base.end.get(), Control::default());
    engine_row("engines: nfold, sublattice (approximate)".to_owned(), &|| {
        let engine = Sublattice::new(&classes).expect("wide blocks");
        trials / engine.run(&base, &control, &mut ()).expect("the run succeeds").summary.seconds()
    });
    let sites =
        SiteClockIsing::from_parameters(ising_parameters(256, 2, TC)).expect("valid parameters");
    for engine in engines {
        let settings = two(25.0).engine(engine);
        engine_row(format!("engines: site clocks, {engine}"), &|| {
            equivalent_trials(&sites, 256, &settings)
        });
    }
    engine_row("engines: site clocks, freeze-shift".to_owned(), &|| {
        let outcome =
            FreezeShift::new(&sites).expect("site clocks").run(&two(25.0), &control, &mut ());
        outcome.expect("the run succeeds").summary.commit_rate()
    });
    for (label, settings) in &ways {
        let subject = || rate(&phold, settings);
        row_of(
            &format!("engines: phold with lookahead 0.1, {label}"),
            None,
            7,
            subject,
            bare_phold,
        );
    }
}

/// Weak scaling on the emulated `modern` cluster, with 128² spins for each processor.
pub fn forecast() {
    if !is_wanted("forecast") {
        return;
    }
    let mut alone = None;
    for across in [1, 2, 4, 8, 16, 32] {
        let workers = across * across;
        let settings = two(6.0).workers(workers).cluster(Cluster::new(Profile::modern()));
        let summary = run(&ising(128 * across, workers, TC), &settings);
        let parallel = *alone.get_or_insert(summary.seconds()) / summary.seconds();
        let (rate, standing) = (summary.commit_rate() / 1e6, summary.counters.efficiency());
        println!(
            "forecast: {workers:4} emulated processors: {rate:7.0} M/s, weak-scaling efficiency \
             {parallel:.2}, committed share {standing:.2}"
        );
    }
}
