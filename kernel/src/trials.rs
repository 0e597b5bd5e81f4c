//! A shortcut through alarms that form a Poisson stream and touch only their LP.
//!
//! Invariant: after the shortcut, the LP's alarm and random stream are just where the handler would
//! have left them. A trial whose words cross into a new block, or whose gap is lost in rounding,
//! goes to the handler.

use crate::{LpId, Mersenne, Model, VirtualTime, key::Moment, lp::Streak, random::Upcoming};

/// Timetables take memory, so an LP gets them only once it has room for this many trials in a row.
const ROOM_FOR_TIMETABLES: f64 = 32.0;

/// The alarms that [`Model::run_trials`] may take in place of [`Model::on_alarm`].
///
/// It is for a model whose `on_alarm` draws [`bits`](crate::RandomStream::bits) once, and then sets
/// the alarm to `mean_gap * random.exponential()`. The kernel works those numbers out in blocks,
/// with vectors, and the model runs the trials that send nothing in a loop of its own.
///
/// `on_alarm` remains the definition of the model: the sequential engine runs nothing else, and
/// [`Simulation::check`](crate::Simulation::check) holds the shortcut against it.
///
/// ```
/// # use backspin_kernel::{
/// #     Context, Engine, LoggedVec, Mersenne, Model, RandomStream, Settings, Trials, run,
/// # };
/// /// Rain falls on 256 cells.
/// struct Rain;
///
/// const MEAN_GAP: f64 = 1.0 / 256.0;
///
/// fn cell_of(bits: u64) -> u32 {
///     (bits >> 56) as u32
/// }
///
/// impl Model for Rain {
///     type State = LoggedVec<u32>;
///     type Random = Mersenne;
/// #   type Event = ();
/// #   type Output = ();
/// #   fn lp_count(&self) -> u32 { 2 }
/// #   fn handle(&self, _: &mut LoggedVec<u32>, _: &(), _: &mut Context<Self>) {}
/// #   fn init(&self, context: &mut Context<Self>) -> LoggedVec<u32> {
/// #       context.set_alarm(MEAN_GAP);
/// #       vec![0; 256].into()
/// #   }
///     // …
///
///     fn on_alarm(&self, drops: &mut LoggedVec<u32>, context: &mut Context<Self>) {
///         drops[cell_of(context.random().bits()) as usize] += 1;
///         let gap = MEAN_GAP * context.random().exponential();
///         context.set_alarm(gap);
///     }
///
///     fn run_trials(&self, drops: &mut LoggedVec<u32>, trials: Trials<Self>) {
///         trials.run(MEAN_GAP, cell_of, |batch| {
///             batch.targets.iter().for_each(|&cell| drops[cell as usize] += 1);
///             batch.targets.len()
///         });
///     }
/// }
/// # let settings = Settings::until(50.0).workers(2);
/// # let fast = run(&Rain, &settings)?.summary.digest;
/// # assert_eq!(fast, run(&Rain, &settings.engine(Engine::Sequential))?.summary.digest);
/// # Ok::<(), backspin_kernel::Error>(())
/// ```
pub struct Trials<'a, M: Model> {
    pub(crate) lp: LpId,
    pub(crate) random: &'a mut M::Random,
    pub(crate) alarm: &'a mut Moment,
    pub(crate) streak: &'a mut Streak,
    pub(crate) before: VirtualTime,
}

/// Trials that follow one another. There may be none.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TrialBatch<'a> {
    /// For each, what [`bits`](crate::RandomStream::bits) would give in the handler.
    pub bits: &'a [u64],
    /// For each, what `aim` made of its bits.
    pub targets: &'a [u32],
}

impl<M: Model<Random = Mersenne>> Trials<'_, M> {
    /// The LP that is running.
    #[inline(always)]
    pub fn lp(&self) -> LpId {
        self.lp
    }

    /// Offers `take` the trials that are due, if it is worth it. `take` runs the first few and
    /// returns their number; it leaves the state alone for the next, which goes to the handler.
    ///
    /// `aim` picks a trial's target, and may depend only on the bits, the LP and the parameters.
    /// Its results are kept across rollbacks. It is compiled to vectors if it has no branches.
    #[inline(always)]
    pub fn run(
        self,
        mean_gap: f64,
        aim: impl Fn(u64) -> u32,
        take: impl FnOnce(TrialBatch) -> usize,
    ) {
        let Self { random, streak, before, alarm, .. } = self;
        streak.in_shortcut = true;
        let (now, before) = (alarm.time(), before.get());
        if !random.has_timetables() && before - now.get() < ROOM_FOR_TIMETABLES * mean_gap {
            return;
        }
        let Upcoming { bits, targets, times } = random.upcoming_trials(now, mean_gap, aim);
        let mut due = &times[..bits.len().min(streak.left as usize)];
        if due.last().is_some_and(|&last| last >= before) {
            due = &due[..due.partition_point(|&time| time < before)];
        }
        let taken = take(TrialBatch { bits: &bits[..due.len()], targets: &targets[..due.len()] });
        let done = due.get(..taken).expect("the shortcut took more trials than it was offered");
        let moment = |time: f64| Moment::first_at(VirtualTime::from_positive(time));
        if let Some(&last) = done.last() {
            streak.left -= taken as u32;
            streak.last = if taken == 1 { *alarm } else { moment(last) };
            *alarm = moment(times[taken]);
            random.skip(2 * taken);
        }
    }
}
