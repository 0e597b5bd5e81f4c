//! Jobs for the models that an engine outside the kernel can also run.

use crate::{
    Job, Recorder, Result, Setup,
    job::{Driven, Driver},
    scenario::EngineChoice,
    status::bad_input,
};
use backspin_kernel::{Cycle, Data};
use backspin_models::{
    automata::{Automaton, Cellular, Totals},
    freeze_shift::{FreezeShift, Outcome},
    sublattice::{Sublattice, SublatticeModel},
};
use serde_json::json;

const OWN_DIGEST: &str = "freeze-shift has a digest of its own; compare engines by lattice digest";

/// A job for the kernel, or for the sublattice engine if that is the one chosen.
pub(super) fn or_sublattice<M>(model: M, recorder: impl Recorder<M>, setup: &Setup) -> Result<Job>
where
    M: SublatticeModel + Send + 'static,
{
    if setup.engine != EngineChoice::Sublattice {
        return Ok(Job::new(model, recorder));
    }
    sublattice(&model, setup.settings.cycle)?;
    let driver: Box<Driver<M>> = Box::new(|model, settings, control, observer| {
        let engine = sublattice(model, settings.cycle)?;
        let backspin_kernel::Outcome { states, summary, .. } =
            engine.run(settings, control, observer)?;
        Ok(Driven { states, summary, figures: json!({ "cycle_length": engine.cycle_time() }) })
    });
    Ok(Job::driven(model, recorder, Some(driver)))
}

fn sublattice<M: SublatticeModel>(model: &M, cycle: Cycle) -> Result<Sublattice<'_, M>> {
    match cycle {
        Cycle::Auto => Ok(Sublattice::new(model)?),
        Cycle::Time(time) => Ok(Sublattice::new(model)?.with_cycle_time(time)?),
        _ => Err(bad_input!(
            "the cycle {cycle} is for relaxation; give the sublattice engine auto or a virtual time"
        )),
    }
}

/// A job for the kernel, or for freeze-and-shift if that is the engine chosen.
pub(super) fn or_freeze_shift<A, Output>(
    model: Cellular<A, Output>,
    recorder: impl Recorder<Cellular<A, Output>>,
    setup: &Setup,
) -> Result<Job>
where
    A: Automaton + Send + 'static,
    Output: Data + From<Totals<A::Sums>>,
{
    if setup.engine != EngineChoice::FreezeShift {
        return Ok(Job::new(model, recorder));
    }
    FreezeShift::new(&model)?.validate(&setup.settings)?;
    let phase = setup.phase;
    let driver: Box<Driver<Cellular<A, Output>>> =
        Box::new(move |model, settings, control, observer| {
            let engine = FreezeShift::new(model)?.with_phase(phase);
            let Outcome { states, summary, statistics, .. } =
                engine.run(settings, control, observer)?;
            let mut figures = json!(statistics);
            figures["note"] = OWN_DIGEST.into();
            Ok(Driven { states, summary, figures })
        });
    Ok(Job::driven(model, recorder, Some(driver)))
}
