//! `growth` on the command line.

use super::lattice::{LatticeFlags, state_bytes};
use crate::{
    Column, Experiment, FinalStates, Job, Recorder, Result, Results, Samples, Setup,
    results::PictureScale, scenario::choice,
};
use backspin_kernel::VirtualTime;
use backspin_models::growth::{self, Growth, Measurements, Parameters, SurfaceBuilder, Survey};
use serde::{Deserialize, Serialize};
use serde_json::json;

choice!(Rule for growth::Rule {
    /// A bonded atom stays
    Fractal,
    /// An atom with one bond moves along its edge and round corners
    EdgeCorner,
    /// An atom with one bond hops in every direction, and a step edge slows any hop across it
    Reversible,
});

/// Solid-on-solid thin-film growth; time is the coverage, in monolayers
#[derive(clap::Args, Serialize)]
pub(super) struct GrowthFlags {
    #[command(flatten)]
    #[serde(flatten)]
    lattice: LatticeFlags,

    /// Which atoms move
    #[arg(long, default_value = "fractal", ignore_case = true)]
    rule: Rule,

    /// A free atom's hops in the time that one layer takes to land
    #[arg(long, value_name = "D/F", default_value_t = 1e5)]
    ratio: f64,

    /// edge-corner: the rate of a move along an edge, over D/4
    #[arg(long, value_name = "R", default_value_t = 0.1)]
    edge_rate: f64,

    /// edge-corner: the rate of a move round a corner, over D/4
    #[arg(long, value_name = "R", default_value_t = 0.0)]
    corner_rate: f64,

    /// reversible: the energy of one bond
    #[arg(long, value_name = "EV", default_value_t = 0.1)]
    bond_energy: f64,

    /// reversible: the barrier to a hop that changes layer
    #[arg(long, value_name = "EV", default_value_t = 0.07)]
    step_edge_barrier: f64,

    /// reversible: the temperature
    #[arg(long, value_name = "KELVIN", default_value_t = 300.0)]
    temperature: f64,

    /// The coverage between samples
    #[arg(long, value_name = "T", default_value_t = 0.01)]
    sample_every: f64,
}

impl Experiment for GrowthFlags {
    const NAME: &str = "growth";
    const DEFAULT_END: f64 = 0.2;

    fn prepare(&mut self, setup: &Setup) -> Result<Job> {
        let (shape, layout) = self.lattice.settle(setup)?;
        let mut parameters = Parameters::new(shape, layout);
        parameters.rule = self.rule.into();
        parameters.ratio = self.ratio;
        parameters.edge_rate = self.edge_rate;
        parameters.corner_rate = self.corner_rate;
        parameters.bond_energy = self.bond_energy;
        parameters.step_edge_barrier = self.step_edge_barrier;
        parameters.temperature = self.temperature;
        parameters.sample_every = self.sample_every;
        let model = Growth::new(parameters)?;
        let bytes = state_bytes(model.lattice(), 20);
        Ok(Job::new(model, GrowthRecorder::default()).state_bytes(bytes))
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct GrowthRecorder(Measurements);

impl Recorder<Growth> for GrowthRecorder {
    fn columns(&self, _: &Growth) -> Vec<Column> {
        vec![
            Column::new("coverage", "Atoms landed (monolayers)"),
            Column::new("monomer_density", "Monomers per site"),
            Column::new("island_density", "Islands per site"),
            Column::new("width", "Surface width (layers)"),
        ]
    }

    fn record(
        &mut self,
        model: &Growth,
        time: VirtualTime,
        survey: Survey,
        samples: &mut Samples,
    ) -> Result<()> {
        let Some(now) = self.0.record(model.parameters(), survey) else { return Ok(()) };
        samples.write(time, &[now.coverage, now.monomer_density, now.island_density, now.width])
    }

    fn summarize(
        self,
        model: &Growth,
        states: FinalStates<Growth>,
        _: &mut Samples,
    ) -> Result<Results> {
        let mut builder = SurfaceBuilder::new(model);
        states.for_each(|(lp, film)| builder.add(lp, &film));
        let surface = builder.finish();
        let mut at_end = json!(surface.observation);
        at_end["atoms"] = surface.atoms.into();
        let sizes = surface.island_sizes.iter().map(|(&size, &count)| (size as f64, count as f64));
        let axes = (Column::new("size", "Island size (sites)"), Column::new("islands", "Islands"));
        Ok(Results::default()
            .value("deposited", surface.deposited)
            .value("final", at_end)
            .curve("Island sizes at the end", axes.0, axes.1, sizes)
            .lattice(
                "The surface at the end",
                PictureScale::Levels("Height (layers)".into()),
                &surface.thumbnail,
            )
            .time_label("Coverage (monolayers)"))
    }
}
