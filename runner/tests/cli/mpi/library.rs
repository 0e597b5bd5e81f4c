//! The kernel's `World`, with models that misbehave. Each job is this test program, started again
//! by `mpirun` to run [`one_rank`].

use super::launcher::{LOOPBACK_TCP, SHARED_MEMORY, mpirun};
use crate::support::{Desk, texts};
use backspin_kernel::{
    Context, Engine, LoggedVec, LpId, Model, Observer, Promise, Settings, Simulation, SmallRandom,
    Snapshot, VirtualTime, WorkerId, mpi::World,
};
use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const CASE: &str = "BACKSPIN_MPI_CASE";
const LPS: u32 = 6;

/// Each LP passes a token on at every whole time, and keeps the last that it got.
#[derive(Default)]
struct Ring {
    token_bytes: usize,
    /// From time 3, the LPs from this one on fail.
    failing: Option<u32>,
    sends_unreadable: bool,
    built: AtomicU32,
}

#[derive(Clone, Serialize, Deserialize)]
enum Token {
    Bytes(Vec<u8>),
    Unreadable(Untagged),
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged)]
enum Untagged {
    Number(u8),
}

impl Model for Ring {
    type State = LoggedVec<u8>;
    type Event = Token;
    type Output = u32;
    type Random = SmallRandom;

    fn lp_count(&self) -> u32 {
        LPS
    }

    fn init(&self, context: &mut Context<Self>) -> Self::State {
        self.built.fetch_add(1, Relaxed);
        let bytes: Vec<_> = (0..self.token_bytes).map(|it| (it % 251) as u8).collect();
        context.send(context.lp(), 0.0, Token::Bytes(bytes.clone()));
        bytes.into_iter().collect()
    }

    fn handle(&self, state: &mut Self::State, token: &Token, context: &mut Context<Self>) {
        let LpId(own) = context.lp();
        let is_late = context.now().get() >= 3.0;
        assert!(!(is_late && self.failing.is_some_and(|first| own >= first)), "worn out");
        let Token::Bytes(bytes) = token else { return };
        let sum = bytes.iter().fold(own, |sum, &it| sum.wrapping_mul(31).wrapping_add(it.into()));
        state.push(sum as u8);
        context.output(sum);
        let next = match is_late && self.sends_unreadable && own == 1 {
            true => Token::Unreadable(Untagged::Number(1)),
            false => Token::Bytes([bytes, &[sum as u8][..]].concat()),
        };
        context.send(LpId((own + 1) % LPS), 1.0, next);
    }

    fn worker_of(&self, lp: LpId, workers: u32) -> WorkerId {
        WorkerId(lp.0 % workers)
    }

    fn promise(&self) -> Promise {
        Promise::Lookahead(1.0)
    }
}

#[derive(Default, PartialEq)]
struct Kept(Vec<u32>, Option<Vec<backspin_kernel::SavedLp>>);

impl Observer<u32> for Kept {
    fn output(&mut self, _: VirtualTime, output: u32) {
        self.0.push(output);
    }

    fn snapshot(&mut self, snapshot: Snapshot) {
        self.1 = Some(snapshot.lps);
    }
}

struct Panicking;

impl Observer<u32> for Panicking {
    fn output(&mut self, _: VirtualTime, _: u32) {
        panic!("the observer gave up");
    }
}

/// Events, states and saved LPs of several pieces each, on scattered LPs.
fn large_messages(world: &World) {
    let ring = || Ring { token_bytes: 5 << 19, ..Ring::default() };
    let (model, settings) = (ring(), Settings::until(3.0).workers(1));
    let (mut own, mut whole) = (Kept::default(), Kept::default());
    let outcome = world.run(Simulation::new(&model, &settings).final_snapshot(), &mut own).unwrap();
    let held: Vec<_> =
        (0..LPS).map(LpId).filter(|&lp| world.holds(&model, &settings, lp)).collect();
    assert_eq!(outcome.states.iter().map(|it| it.0).collect::<Vec<_>>(), held);
    assert_eq!((model.built.into_inner(), held.len()), (2, 2));
    let sequential = settings.engine(Engine::Sequential);
    let expected = Simulation::new(&ring(), &sequential).final_snapshot().run(&mut whole).unwrap();
    assert_eq!(outcome.summary.digest, expected.summary.digest);
    assert!(own == if world.rank() == 0 { whole } else { Kept::default() });
    let rows = outcome.summary.telemetry.lps.iter().map(|row| row.lp.0);
    assert!(rows.eq(0..if world.rank() == 0 { LPS } else { 0 }));
    let count = world.gather(outcome.states.clone(), |all| all.count()).unwrap();
    assert_eq!(count, (world.rank() == 0).then_some(6));
    world.gather(outcome.states, |_unread| ()).unwrap();
}

/// Every rank gets the error, and the world can run again afterwards.
fn failures(world: &World) {
    let error = |model: &Ring, settings: &Settings| {
        world.run(Simulation::new(model, settings), &mut ()).unwrap_err()
    };
    for engine in [Engine::TimeWarp, Engine::Relaxation, Engine::Conservative] {
        let settings = Settings::until(1e9).workers(2).engine(engine);
        let failing = Ring { failing: Some(4), ..Ring::default() };
        let sequential = settings.clone().engine(Engine::Sequential);
        let expected = backspin_kernel::run(&failing, &sequential).unwrap_err();
        assert_eq!(error(&failing, &settings), expected);
        let unreadable = Ring { sends_unreadable: true, ..Ring::default() };
        assert!(error(&unreadable, &settings).to_string().contains("cannot be read"));
    }
    let own = Settings::until(1.0).workers(1).seed((world.rank() / 2).into());
    assert!(error(&Ring::default(), &own).to_string().contains("rank 2 has another"));
    assert!(World::join().is_err());
}

#[test]
#[ignore = "the other tests here run it under mpirun"]
fn one_rank() {
    let Ok(case) = std::env::var(CASE) else { return };
    let world = World::join().unwrap();
    let endless = Settings::until(1e9).workers(2);
    match case.as_str() {
        "large" => large_messages(&world),
        "failures" => failures(&world),
        #[cfg(target_os = "linux")]
        "lopsided" => super::footprint::lopsided(&world),
        "observer" => _ = world.run(Simulation::new(&Ring::default(), &endless), &mut Panicking),
        _ => {
            assert_ne!(world.rank(), 1, "one rank gave up");
            _ = world.run(Simulation::new(&Ring::default(), &endless), &mut ());
        }
    }
    println!("this rank is content");
}

/// The number of ranks, of three, that came to the end; and standard error.
#[track_caller]
pub fn run_case(case: &str, network: &str, status: i32) -> (usize, String) {
    let desk = Desk::new();
    let mut command = mpirun(&desk, network);
    command.env(CASE, case).args(["-np", "3"]).arg(std::env::current_exe().unwrap());
    command.args(["--exact", "mpi::library::one_rank", "--ignored", "--nocapture"]);
    let (output, errors) = texts(status, command.output().unwrap());
    (output.matches("this rank is content").count(), errors)
}

#[test]
fn large_messages_travel_in_pieces_and_a_rank_holds_only_its_own_lps() {
    assert_eq!(run_case("large", SHARED_MEMORY, 0).0, 3);
    assert_eq!(run_case("large", LOOPBACK_TCP, 0).0, 3);
}

#[test]
fn a_failure_on_one_rank_is_the_error_of_all() {
    assert_eq!(run_case("failures", SHARED_MEMORY, 0).0, 3);
}

#[test]
fn a_panic_on_one_rank_ends_the_job_with_one_message() {
    for case in ["observer", "program"] {
        let (content, errors) = run_case(case, SHARED_MEMORY, 1);
        assert_eq!((content, errors.matches("gave up").count()), (0, 1), "{errors}");
    }
}
