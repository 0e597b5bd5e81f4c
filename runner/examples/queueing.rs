//! A closed queueing network, measured beside its exact solution: the program of the tutorial.

use backspin::kernel::{
    Context, CopyState, LoggedMap, LoggedQueue, LpId, Model, Promise, RandomStream, SmallRandom,
    VirtualTime, state,
};
use backspin::{
    App, Column, Experiment, FinalStates, Job, Recorder, Result, Results, Samples, Series, Setup,
    clap,
};
use serde::{Deserialize, Serialize};

/// A closed queueing network: customers go round a ring of single-server stations
#[derive(Clone, clap::Args, Serialize)]
struct Network {
    /// The number of stations
    #[arg(long, default_value_t = 16, value_parser = clap::value_parser!(u32).range(2..=100_000))]
    stations: u32,

    /// The number of customers
    #[arg(long, default_value_t = 32, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    customers: u32,

    /// The mean service time of station 0; that of the others is 1
    #[arg(long, default_value_t = 1.25)]
    slow_service: f64,

    /// The time from one station to the next
    #[arg(long, default_value_t = 0.25)]
    transit: f64,
}

const SLOW_STATION: LpId = LpId(0);
/// The chance that a customer goes to a random station, and not to the next one.
const JUMP_CHANCE: f64 = 0.25;
const SAMPLE_EVERY: f64 = 50.0;

type Customer = u32;

state! {
    #[derive(Clone, Default, Serialize, Deserialize)]
    struct Station {
        /// Who is here, and since when. The first is being served.
        queue: LoggedQueue<(Customer, VirtualTime)>,
        /// When each customer last arrived here.
        last_seen: LoggedMap<Customer, VirtualTime>,
        tally: Tally,
    }
}

/// What a station has seen since its last sample.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Tally {
    departures: u32,
    stay_time: f64,
    returns: u32,
    return_time: f64,
}

impl CopyState for Tally {}

#[derive(Clone, Serialize, Deserialize)]
enum Event {
    Arrive(Customer),
    Sample,
}

impl Model for Network {
    type State = Station;
    type Event = Event;
    type Output = (LpId, Tally);
    type Random = SmallRandom;

    fn lp_count(&self) -> u32 {
        self.stations
    }

    fn init(&self, context: &mut Context<Self>) -> Station {
        let here = context.lp();
        for customer in (here.0..self.customers).step_by(self.stations as usize) {
            context.send(here, 0.0, Event::Arrive(customer));
        }
        context.send(here, SAMPLE_EVERY, Event::Sample);
        Station::default()
    }

    fn handle(&self, station: &mut Station, event: &Event, context: &mut Context<Self>) {
        let (here, now) = (context.lp(), context.now());
        match *event {
            Event::Arrive(customer) => {
                if let Some(then) = station.last_seen.insert(customer, now) {
                    station.tally.returns += 1;
                    station.tally.return_time += now.get() - then.get();
                }
                station.queue.push_back((customer, now));
                if station.queue.len() == 1 {
                    self.start_service(context);
                }
            }
            Event::Sample => {
                context.output((here, std::mem::take(&mut station.tally)));
                context.send(here, SAMPLE_EVERY, Event::Sample);
            }
        }
    }

    /// A service ends.
    fn on_alarm(&self, station: &mut Station, context: &mut Context<Self>) {
        let (customer, since) = station.queue.pop_front().expect("someone is being served");
        station.tally.departures += 1;
        station.tally.stay_time += context.now().get() - since.get();
        let next = if context.random().uniform() < JUMP_CHANCE {
            context.random().below(self.stations)
        } else {
            (context.lp().0 + 1) % self.stations
        };
        context.send(LpId(next), self.transit, Event::Arrive(customer));
        if !station.queue.is_empty() {
            self.start_service(context);
        }
    }

    fn promise(&self) -> Promise {
        if self.transit > 0.0 {
            Promise::Lookahead(self.transit)
        } else {
            Promise::Nothing { reason: "the transit time is 0".into() }
        }
    }
}

impl Network {
    fn start_service(&self, context: &mut Context<Self>) {
        let mean = if context.lp() == SLOW_STATION { self.slow_service } else { 1.0 };
        let service = mean * context.random().exponential();
        context.set_alarm(service);
    }
}

/// The steady state.
#[derive(Default, Serialize)]
struct Exact {
    /// Departures from one station in a unit of time.
    throughput: f64,
    /// The mean time at the slow station, waiting and being served.
    slow_stay: f64,
    /// The mean time between a customer's arrivals at one station.
    return_time: f64,
}

impl Network {
    /// Mean-value analysis: an arrival finds the mean queue of a network with one customer fewer.
    fn exact(&self) -> Exact {
        let stations = f64::from(self.stations);
        let (mut exact, mut stay) = (Exact::default(), 0.0);
        for customers in 1..=self.customers {
            // By Little's law, a queue's mean length is the throughput times the stay.
            exact.slow_stay = self.slow_service * (1.0 + exact.throughput * exact.slow_stay);
            stay = 1.0 + exact.throughput * stay;
            exact.return_time = exact.slow_stay + (stations - 1.0) * stay + stations * self.transit;
            exact.throughput = f64::from(customers) / exact.return_time;
        }
        exact
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Statistics {
    slow: Tally,
    /// Departures, returns and return time, over the stations that have reported so far.
    sums: [f64; 3],
    series: Series,
}

impl Recorder<Network> for Statistics {
    fn columns(&self, _: &Network) -> Vec<Column> {
        vec![Column::new("throughput", "departures per station and unit of time")]
    }

    fn record(
        &mut self,
        network: &Network,
        time: VirtualTime,
        (station, tally): (LpId, Tally),
        samples: &mut Samples,
    ) -> Result<()> {
        if station == SLOW_STATION {
            self.slow = tally;
        }
        self.sums[0] += f64::from(tally.departures);
        self.sums[1] += f64::from(tally.returns);
        self.sums[2] += tally.return_time;
        // Messages that tie run in order of sender, so the last station ends the sample.
        if station.0 + 1 < network.stations {
            return Ok(());
        }
        let [departures, returns, return_time] = std::mem::take(&mut self.sums);
        let throughput = departures / (f64::from(network.stations) * SAMPLE_EVERY);
        let Tally { stay_time, departures, .. } = self.slow;
        self.series.push(&[throughput, stay_time, departures.into(), return_time, returns]);
        samples.write(time, &[throughput])
    }

    fn summarize(
        self,
        network: &Network,
        stations: FinalStates<Network>,
        _: &mut Samples,
    ) -> Result<Results> {
        let series = self.series.without_first_fifth();
        let results = Results::default()
            .estimate("throughput", series.estimate(|means| means[0]))
            .estimate("slow_stay", series.estimate(|means| means[1] / means[2]))
            .estimate("return_time", series.estimate(|means| means[3] / means[4]));
        let mut queues: Vec<_> = stations.map(|(id, station)| (id, station.queue.len())).collect();
        queues.sort();
        Ok(results.value("exact", network.exact()).curve(
            "Queues at the end",
            Column::new("station", "station"),
            Column::new("customers", "customers"),
            queues.into_iter().map(|(id, length)| (id.0.into(), length as f64)),
        ))
    }
}

impl Experiment for Network {
    const NAME: &str = "network";
    const DEFAULT_END: f64 = 100_000.0;

    fn prepare(&mut self, _: &Setup) -> Result<Job> {
        for (flag, time) in [("slow-service", self.slow_service), ("transit", self.transit)] {
            backspin::ensure!((0.0..=1e6).contains(&time), "{flag} is {time}; use 0 to 1000000");
        }
        Ok(Job::new(self.clone(), Statistics::default()))
    }
}

fn main() -> std::process::ExitCode {
    App::new("queueing").model::<Network>().main()
}
