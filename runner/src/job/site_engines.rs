//! The engines that schedule sites, not LPs, for the models that they can run.

use crate::{Result, Setup, scenario::EngineChoice, status::bad_input};
use backspin_kernel::{Control, Cycle, LpId, Model, Observer, Settings, Summary};
use backspin_models::{
    erased,
    freeze_shift::Outcome,
    growth::Growth,
    ising::NFold,
    sublattice::{Sublattice, SublatticeModel},
};
use serde_json::{Value, json};
use std::any::Any;

const OWN_DIGEST: &str = "freeze-shift has a digest of its own; compare engines by lattice digest";

/// An engine outside the kernel.
pub(super) type Driver<M> = dyn Fn(&M, &Settings, &Control, &mut dyn Observer<<M as Model>::Output>) -> Result<Driven<M>>
    + Send
    + Sync;

pub(super) struct Driven<M: Model> {
    pub states: Vec<(LpId, M::State)>,
    pub summary: Summary,
    /// Those of an engine outside the kernel.
    pub figures: Option<Value>,
}

/// `None` if `setup` names one of the kernel's engines, or one that is not for this kind of model.
pub(super) fn driver<M: Model + 'static>(
    model: &M,
    setup: &Setup,
) -> Result<Option<Box<Driver<M>>>> {
    match setup.engine {
        EngineChoice::FreezeShift => freeze_shift_driver(model, setup),
        EngineChoice::Sublattice => {
            let driver = any_sublattice_driver(model, setup.settings.cycle).transpose()?;
            Ok(driver.and_then(|it| it.downcast().ok()).map(|boxed| *boxed))
        }
        _ => Ok(None),
    }
}

fn freeze_shift_driver<M: Model + 'static>(
    model: &M,
    setup: &Setup,
) -> Result<Option<Box<Driver<M>>>> {
    let Some(automaton) = erased::automaton(model) else { return Ok(None) };
    (automaton.validate_freeze_shift)(model, &setup.settings)?;
    let phase = setup.phase;
    Ok(Some(Box::new(move |model, settings, control, observer| {
        let Outcome { states, summary, statistics, .. } =
            (automaton.run_freeze_shift)(model, phase, settings, control, observer)?;
        let mut figures = json!(statistics);
        figures["note"] = OWN_DIGEST.into();
        Ok(Driven { states, summary, figures: Some(figures) })
    })))
}

/// A `Box<Driver<M>>` for the type `M` of `model`, if that is a [`SublatticeModel`].
fn any_sublattice_driver(model: &dyn Any, cycle: Cycle) -> Option<Result<Box<dyn Any>>> {
    (model.downcast_ref::<Growth>().map(|model| sublattice_driver(model, cycle)))
        .or_else(|| model.downcast_ref::<NFold>().map(|model| sublattice_driver(model, cycle)))
}

fn sublattice_driver<M: SublatticeModel + 'static>(
    model: &M,
    cycle: Cycle,
) -> Result<Box<dyn Any>> {
    sublattice(model, cycle)?;
    let driver: Box<Driver<M>> = Box::new(|model, settings, control, observer| {
        let engine = sublattice(model, settings.cycle)?;
        let backspin_kernel::Outcome { states, summary, .. } =
            engine.run(settings, control, observer)?;
        Ok(Driven {
            states,
            summary,
            figures: Some(json!({ "cycle_length": engine.cycle_time() })),
        })
    });
    Ok(Box::new(driver))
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
