//! A check for model authors: each event is run, undone, and run again, and all is compared.
//!
//! An event also runs on a reloaded checkpoint of its LP, at once and again just before the LP's
//! next event. The late run finds what other LPs change behind its back.

use crate::{
    Control, Error, LpId, Model, State, VirtualTime,
    digest::encode_into,
    error::Failure,
    key::EventKey,
    lp::{Handlers, Lp, Streak},
    panics,
    sequential::{Due, Probe},
};
use std::collections::BTreeMap;

const REPLACED: &str = "it replaced or swapped a logged container, so its writes cannot be \
                        undone; change the contents in place instead";
const ESCAPED: &str = "so a write escaped the log; keep all that changes in plain fields and \
                       logged containers, never behind a shared pointer or a lock";
const UNSTABLE: &str = "so it is not deterministic; use only `context.random()`, and no clock, \
                        global variable or hash map's order";
const UNSAVED: &str = "so checkpoints would go wrong; serialize every field of states and \
                       events, and keep no hash map in them";
const STRAYED: &str = "so `run_trials` does not do what `on_alarm` does; make them agree, or leave \
                       `run_trials` out";
const STALE: &str = "so the `aim` of `run_trials` depends on the state; let it use only the bits, \
                     the LP and the parameters";

/// The shortcut is tried on this many alarms in a row.
const STREAK: u32 = 16;

pub(crate) struct Audit {
    pub checked: u64,
    most: u64,
    caller: Control,
    control: Control,
    latest: BTreeMap<LpId, (Case, Aftermath)>,
}

/// An event and the LP that it met, encoded as in a checkpoint.
struct Case {
    id: LpId,
    key: EventKey,
    /// Its place among the LP's events, from 1.
    number: u64,
    lp: Vec<u8>,
    message: Option<Vec<u8>>,
}

/// All that a handler leaves behind, encoded.
struct Aftermath {
    lp: Vec<u8>,
    actions: Vec<u8>,
}

impl Audit {
    /// Stops `control` after `most` events, or when `caller` is stopped.
    pub fn new(most: u64, caller: Control, control: &Control) -> Self {
        Self { checked: 0, most, caller, control: control.clone(), latest: BTreeMap::new() }
    }
}

impl<M: Model> Probe<M> for Audit {
    fn run(
        &mut self,
        handlers: &mut Handlers<M>,
        lp: &mut Lp<M>,
        due: Due<M::Event>,
    ) -> Result<(), Error> {
        let Due { lp: id, key, message } = due;
        if self.checked >= self.most || self.caller.is_stopping() {
            self.control.stop();
            return due.run(handlers, lp);
        }
        if self.checked == 0 {
            let all = (0..handlers.model.lp_count()).map(LpId);
            let mut wanted = all.take_while(|_| !self.caller.is_stopping());
            wanted.try_for_each(|id| check_init(handlers, id))?;
        }
        self.checked += 1;
        if let Some((case, first)) = self.latest.remove(&id)
            && let Some(change) = first.change(case.run_reloaded(handlers))
        {
            return Err(case.fault(&format!("{change} when it ran again later, {UNSTABLE}")));
        }
        let case = Case {
            id,
            key,
            number: lp.executed + 1,
            lp: encode_into(Vec::new(), lp)?,
            message: message.map(|event| encode_into(Vec::new(), event)).transpose()?,
        };
        if message.is_none() && lp.executed.is_multiple_of(STREAK.into()) {
            case.check_shortcut(handlers, &mut lp.random)?;
        }
        let aftermath = case.check(handlers, lp, message)?;
        self.latest.insert(id, (case, aftermath));
        Ok(())
    }
}

fn check_init<M: Model>(handlers: &mut Handlers<M>, id: LpId) -> Result<(), Error> {
    let mut init = || {
        handlers.actions.clear();
        let lp = handlers.init(id).map_err(|failure| failure.error)?;
        Ok::<_, Error>((Aftermath::of(&lp, handlers)?, lp))
    };
    let (first, lp) = init()?;
    let fault = match first.change(init().ok().map(|(second, _)| second)) {
        Some(change) => Some(format!("{change} when it ran again, {UNSTABLE}")),
        None => lost_in_saving(&lp, &first.lp),
    };
    let Some(fault) = fault else { return Ok(()) };
    Err(Failure::in_model(id, EventKey::initialisation(id), format!("in `init`: {fault}")).error)
}

impl Case {
    /// Leaves `lp` and `handlers.actions` as one run of the event does.
    fn check<M: Model>(
        &self,
        handlers: &mut Handlers<M>,
        lp: &mut Lp<M>,
        message: Option<&M::Event>,
    ) -> Result<Aftermath, Error> {
        lp.start_logging();
        let (savepoint, executed, sent) = (lp.savepoint(), lp.executed, lp.sent);
        let first = self.run(handlers, lp, message)?;
        lp.restore(savepoint).map_err(|_| self.fault(REPLACED))?;
        (lp.executed, lp.sent) = (executed, sent);
        if encode_into(Vec::new(), lp)? != self.lp {
            let part = differing_part(lp, &self.lp).unwrap_or_else(|| "the state".to_owned());
            return Err(self.fault(&format!("undoing it did not restore {part}, {ESCAPED}")));
        }
        let reloaded = self.run_reloaded(handlers);
        let fault = if let Some(change) = first.change(self.run(handlers, lp, message).ok()) {
            Some(format!("{change} when it ran again, {UNSTABLE}"))
        } else if let Some(lost) = lost_in_saving(lp, &first.lp) {
            Some(lost)
        } else {
            // The rerun may have agreed by chance, as two orders of a small hash map often do.
            first.change(reloaded).map(|change| {
                format!(
                    "{change} after saving and reloading, {UNSAVED}; if they are whole, the \
                     handler is not deterministic"
                )
            })
        };
        fault.map_or(Ok(first), |fault| Err(self.fault(&fault)))
    }

    fn run<M: Model>(
        &self,
        handlers: &mut Handlers<M>,
        lp: &mut Lp<M>,
        message: Option<&M::Event>,
    ) -> Result<Aftermath, Error> {
        handlers.actions.clear();
        Due { lp: self.id, key: self.key, message }.run(handlers, lp)?;
        Aftermath::of(lp, handlers)
    }

    /// Runs this alarm and the next ones with and without [`Model::run_trials`].
    ///
    /// The LP's own `random` keeps the timetables from one check to the next, as in a real run.
    fn check_shortcut<M: Model>(
        &self,
        handlers: &mut Handlers<M>,
        random: &mut M::Random,
    ) -> Result<(), Error> {
        let reload = || postcard::from_bytes::<Lp<M>>(&self.lp).ok();
        let mut streak = |lp: &mut Lp<M>, takes_shortcut| {
            handlers.actions.clear();
            handlers.takes_shortcut = takes_shortcut;
            let (model, streak) = (handlers.model, &mut Streak::of_at_most(STREAK));
            let result =
                panics::catch(|| handlers.alarms(model, lp, self.id, VirtualTime::NEVER, streak));
            handlers.verdict(result, self.id, self.key).ok()?;
            Aftermath::of(lp, handlers).ok()
        };
        let [plain, again] = [(); 2].map(|()| streak(&mut reload()?, false));
        // A handler that fails, or does not repeat itself, is found by the other checks.
        let Some(plain) = plain.filter(|it| it.change(again).is_none()) else { return Ok(()) };
        if let Some(change) = plain.change(reload().and_then(|mut lp| streak(&mut lp, true))) {
            return Err(self.fault(&format!("{change} by the shortcut, {STRAYED}")));
        }
        let Some(mut lp) = reload() else { return Ok(()) };
        lp.random = random.clone();
        lp.start_logging();
        let mark = lp.random.mark();
        if let Some(change) = plain.change(streak(&mut lp, true)) {
            return Err(self.fault(&format!("{change} with targets picked earlier, {STALE}")));
        }
        // A stream that does not rewind is left for the event's own check to name.
        let encoded = |random| encode_into(Vec::new(), random);
        if lp.random.restore(mark).is_ok() && encoded(&lp.random)? == encoded(random)? {
            *random = lp.random;
        }
        Ok(())
    }

    /// `None` if loading or running fails.
    fn run_reloaded<M: Model>(&self, handlers: &mut Handlers<M>) -> Option<Aftermath> {
        let mut lp = postcard::from_bytes(&self.lp).ok()?;
        let message = self.message.as_deref().map(postcard::from_bytes).transpose().ok()?;
        self.run(handlers, &mut lp, message.as_ref()).ok()
    }

    fn fault(&self, what: &str) -> Error {
        let kind = match self.message {
            Some(_) => format!("a message from {}", self.key.sender),
            None => "an alarm".to_owned(),
        };
        let reason = format!("in its event {}, {kind}: {what}", self.number);
        Failure::in_model(self.id, self.key, reason).error
    }
}

impl Aftermath {
    fn of<M: Model>(lp: &Lp<M>, handlers: &Handlers<M>) -> Result<Self, Error> {
        let sends =
            handlers.actions.sends.iter().map(|sent| (sent.target, sent.key(), &sent.event));
        let actions = encode_into(Vec::new(), &(Vec::from_iter(sends), &handlers.actions.outputs))?;
        Ok(Self { lp: encode_into(Vec::new(), lp)?, actions })
    }

    /// How another run of the same handler differed. A run that failed is `None`.
    fn change(&self, other: Option<Self>) -> Option<&'static str> {
        match other {
            None => Some("it failed"),
            Some(other) if other.actions != self.actions => {
                Some("it sent or output something else")
            }
            Some(other) if other.lp != self.lp => Some("it left another state or alarm"),
            Some(_) => None,
        }
    }
}

/// What is wrong with `saved`, the encoding of `lp`.
fn lost_in_saving<M: Model>(lp: &Lp<M>, saved: &[u8]) -> Option<String> {
    let part = differing_part(lp, saved)?;
    Some(format!("{part} does not survive saving and reloading, {UNSAVED}"))
}

/// Names where the state of `lp` differs from that in `saved`.
fn differing_part<M: Model>(lp: &Lp<M>, saved: &[u8]) -> Option<String> {
    let path = match postcard::from_bytes::<Lp<M>>(saved) {
        Ok(saved) => lp.state.differing_field(&saved.state)?,
        Err(_) => String::new(),
    };
    Some(if path.is_empty() { "the state".to_owned() } else { format!("`state{path}`") })
}
