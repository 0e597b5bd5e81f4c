//! The flags and recorders of the shipped models.

mod contact;
mod growth;
mod ising;
mod lattice;
mod phold;

use crate::App;

pub(crate) fn add_all(app: App) -> App {
    app.model::<ising::IsingFlags>()
        .model::<growth::GrowthFlags>()
        .model::<contact::ContactFlags>()
        .model::<phold::PholdFlags>()
}
