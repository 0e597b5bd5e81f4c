//! What the runner needs of a lattice model that it knows only as a [`Model`].
//!
//! A model that is one type is found by a downcast. A [`Cellular`] is generic over a user's rule,
//! so it hands out its own functions through [`Model::erased_interface`].

use crate::{
    ParameterError,
    automata::{Automaton, Cellular, Totals},
    freeze_shift::{FreezeShift, Outcome, Phase},
    growth::Growth,
    ising::{Ising, IsingModel, NFold},
};
use backspin_kernel::{Control, Data, Error, Model, Observer, Settings};
use std::any::Any;

type RunFreezeShift<M> = fn(
    &M,
    Phase,
    &Settings,
    &Control,
    &mut dyn Observer<<M as Model>::Output>,
) -> Result<Outcome<<M as Model>::State>, Error>;

/// The functions of a model `M` that is a [`Cellular`].
pub struct ErasedAutomaton<M: Model> {
    sample_every: f64,
    /// Checks that freeze-and-shift can run the model with these settings.
    pub validate_freeze_shift: fn(&M, &Settings) -> Result<(), Error>,
    /// [`FreezeShift::run`].
    pub run_freeze_shift: RunFreezeShift<M>,
}

impl<A: Automaton, O: Data + From<Totals<A::Sums>>> ErasedAutomaton<Cellular<A, O>> {
    pub(crate) fn new(model: &Cellular<A, O>) -> Self {
        Self {
            sample_every: model.setup().sample_every,
            validate_freeze_shift: |model, settings| {
                FreezeShift::new(model).map_err(refusal)?.validate(settings)
            },
            run_freeze_shift: |model, phase, settings, control, observer| {
                let engine = FreezeShift::new(model).map_err(refusal)?;
                engine.with_phase(phase).run(settings, control, observer)
            },
        }
    }
}

fn refusal(error: ParameterError) -> Error {
    Error::Settings(error.0)
}

/// `None` unless `model` is a [`Cellular`].
pub fn automaton<M: Model + 'static>(model: &M) -> Option<ErasedAutomaton<M>> {
    model.erased_interface()?.downcast().ok().map(|boxed| *boxed)
}

/// The time between the samples of a lattice model, or `None` for any other model.
pub fn sample_every<M: Model + 'static>(model: &M) -> Option<f64> {
    let any: &dyn Any = model;
    (any.downcast_ref::<Ising>().map(|it| it.parameters().sample_every))
        .or_else(|| any.downcast_ref::<NFold>().map(|it| it.parameters().sample_every))
        .or_else(|| any.downcast_ref::<Growth>().map(|it| it.parameters().sample_every))
        .or_else(|| automaton(model).map(|it| it.sample_every))
}
