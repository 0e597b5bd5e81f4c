//! The library as a model's author uses it, mistakes included.

mod faults;
mod inputs;
mod lattices;
mod program;

use crate::{
    App, Column, Experiment, FinalStates, Job, Recorder, Result, Results, Samples, Setup,
    commands::check_models,
    input::{Assignment, Assignments},
    job::{Launch, Leg, Sink},
    scenario::Scenario,
};
use backspin_kernel::{Context, Control, Model, SavedLp, SmallRandom, SnapshotHeader, VirtualTime};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

/// Gives an output at times 1, 2, 3…
struct Ticker;

impl Model for Ticker {
    type State = ();
    type Event = ();
    type Output = ();
    type Random = SmallRandom;

    fn lp_count(&self) -> u32 {
        1
    }

    fn init(&self, context: &mut Context<Self>) {
        context.send(context.lp(), 1.0, ());
    }

    fn handle(&self, (): &mut (), (): &(), context: &mut Context<Self>) {
        context.output(());
        context.send(context.lp(), 1.0, ());
    }
}

/// Writes the ticks in bins of four.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Bins {
    ticks: u32,
    /// After this time its rows are too long.
    sound_until: f64,
}

impl Recorder<Ticker> for Bins {
    fn columns(&self, _: &Ticker) -> Vec<Column> {
        vec![Column::new("ticks", "Ticks")]
    }

    fn record(&mut self, _: &Ticker, time: VirtualTime, (): (), rows: &mut Samples) -> Result<()> {
        self.ticks = (self.ticks + 1) % 4;
        let length = if time.get() > self.sound_until { 2 } else { 1 };
        if self.ticks == 0 { rows.write(time, &vec![4.0; length]) } else { Ok(()) }
    }

    fn summarize(
        self,
        _: &Ticker,
        end: FinalStates<Ticker>,
        rows: &mut Samples,
    ) -> Result<Results> {
        crate::ensure!(self.ticks > 0, "the last bin is empty");
        rows.write(end.time(), &[self.ticks.into()])?;
        Ok(Results::default())
    }
}

#[derive(Default)]
struct Log(Vec<String>);

impl Sink for Log {
    fn row(&mut self, time: VirtualTime, values: &[f64]) {
        self.0.push(format!("{} at {}", values[0], time.get()));
    }

    fn checkpoint(
        &mut self,
        _: SnapshotHeader,
        _: Result<Vec<u8>>,
        _: &mut dyn Iterator<Item = SavedLp>,
    ) {
        self.0.push("checkpoint".to_owned());
    }
}

/// What reached the sink, and the error.
fn record(end: f64, sound_until: f64) -> (Vec<String>, String) {
    let job = Job::new(Ticker, Bins { ticks: 0, sound_until });
    let (settings, mut log) = (&backspin_kernel::Settings::until(end), Log::default());
    let leg = Leg { checkpoints: true, ..Leg::default() };
    let ran =
        job.runnable.run(Launch { settings, control: &Control::default(), sink: &mut log, leg });
    (log.0, ran.err().map(|error| format!("{error:#}")).unwrap_or_default())
}

#[test]
fn a_recorders_last_row_follows_the_checkpoint() {
    let (log, error) = record(10.5, f64::INFINITY);
    assert_eq!(log, ["4 at 4", "4 at 8", "checkpoint", "2 at 10.5"]);
    assert_eq!(error, "");
}

#[test]
fn a_recorder_that_fails_stops_the_run_and_is_not_saved() {
    let (log, error) = record(1e15, 5.0);
    assert_eq!(log, ["4 at 4"]);
    assert!(error.contains("failed at time 8") && error.contains("length is 2"), "{error}");
    assert!(record(8.5, f64::INFINITY).1.contains("the last bin is empty"));
}

#[test]
fn estimates_that_never_moved_share_a_warning() {
    let mut series = crate::Series::default();
    (0..1000).for_each(|index| series.push(&[0.1, 7.0, f64::from(index * index).sin()]));
    let estimate = |place: usize| series.estimate(|means| means[place]);
    let results = Results::default().estimate("moving", estimate(2));
    assert!(results.warnings.is_empty(), "{:?}", results.warnings);
    let warnings = results.estimate("a", estimate(0)).estimate("b", estimate(1)).warnings;
    assert!(warnings.len() == 1 && warnings[0].contains("`a`, `b` never moved"), "{warnings:?}");
}

macro_rules! experiment {
    ($name:ident $fields:tt) => {
        experiment!($name $fields, ());
    };
    ($name:ident { $($fields:tt)* }, $recorder:expr) => {
        #[derive(clap::Args, Serialize)]
        struct $name { $($fields)* }

        impl Experiment for $name {
            const NAME: &str = "Mine";
            const DEFAULT_END: f64 = 1.0;

            fn prepare(&mut self, _: &Setup) -> Result<Job> {
                Ok(Job::new(Ticker, $recorder))
            }
        }
    };
}

fn resolve<E: Experiment>(settings: &[(&str, &str)]) -> Result<Scenario> {
    let app = App::new("mine").model::<E>();
    check_models(&app)?;
    let all = [("model", "mine")].iter().chain(settings);
    Scenario::resolve(&app, all.map(|(key, it)| Assignment::new(key, it)).collect::<Assignments>())
}

#[test]
fn a_column_named_time_is_refused() {
    #[derive(Clone, Serialize, Deserialize)]
    struct Timed;

    impl Recorder<Ticker> for Timed {
        fn columns(&self, _: &Ticker) -> Vec<Column> {
            vec![Column::new("time", "Time")]
        }
    }
    experiment!(Plain {}, Timed);
    assert!(resolve::<Plain>(&[]).err().unwrap().to_string().contains("two columns named `time`"));
}

#[derive(Clone, clap::ValueEnum, Serialize)]
enum Order {
    FirstCome,
    LastCome,
}

#[derive(Clone, Serialize)]
enum Delay {
    Fixed(f64),
    Exponential,
}

fn delay(text: &str) -> Result<Delay, std::num::ParseFloatError> {
    if text == "exp" { Ok(Delay::Exponential) } else { text.parse().map(Delay::Fixed) }
}

#[test]
fn every_usual_kind_of_field_is_saved_as_its_flag_takes_it() {
    #[derive(clap::Args, Serialize)]
    struct Inner {
        #[arg(long, default_value_t = 2)]
        depth: u8,
    }
    experiment!(Usual {
        unnamed_count: u32,
        #[arg(long = "mu", default_value_t = 1.5)]
        service_rate: f64,
        #[arg(long, default_value = "first-come")]
        order: Order,
        #[arg(long)]
        rates: Vec<f64>,
        #[arg(long, default_value_t = f64::INFINITY)]
        patience: f64,
        #[arg(long = "no-balking", action = clap::ArgAction::SetFalse)]
        balking: bool,
        #[arg(long, value_parser = delay)]
        delay: Delay,
        #[arg(long)]
        unset: Option<u8>,
        #[command(flatten)]
        inner: Inner,
        #[arg(skip)]
        derived: u32,
    });
    let given = [
        ("unnamed-count", "3"),
        ("order", "last-come"),
        ("rates", "1,2.5"),
        ("no-balking", "true"),
        ("delay", "0.5"),
    ];
    let values = resolve::<Usual>(&given).unwrap().values;
    let own = values.into_iter().take_while(|(key, _)| key != "engine");
    let wanted = json!({
        "model": "Mine", "unnamed-count": 3, "mu": 1.5, "order": "last-come", "rates": "1.0,2.5",
        "patience": "inf", "no-balking": true, "delay": "0.5", "depth": 2,
    });
    assert_eq!(Value::Object(own.collect()), wanted);
}

#[test]
fn flags_that_would_not_survive_a_file_are_refused() {
    experiment!(Seed {
        #[arg(long)]
        seed: u64
    });
    experiment!(Jobs {
        #[arg(long = "count")]
        jobs: u64
    });
    experiment!(Capital {
        #[arg(long = "N")]
        count: u64
    });
    experiment!(Lossy {
        #[arg(long, default_value = "exp", value_parser = delay)]
        delay: Delay
    });
    let refusals = [
        (resolve::<Seed>(&[]), "--seed of the model Mine has a name"),
        (resolve::<Jobs>(&[]), "rename the field"),
        (resolve::<Capital>(&[]), "lower case"),
        (resolve::<Lossy>(&[]), "could not be read back"),
    ];
    for (result, words) in refusals {
        let message = result.err().unwrap().to_string();
        assert!(message.contains(words), "{message}");
    }
}
