//! Shchur and Novotny on freeze-and-shift: Figs. 3 to 10. Their t₁ is ℓ²/4 steps.

use super::lab::Lab;
use crate::horizon::{
    comparison::Published,
    plots,
    sheet::{Curve, Plot, Section, Stroke},
};
use backspin_models::horizon::{
    Error, Estimate, Horizon, Noise, Phase, Sampling, Scheme, Settings, freeze,
};

const PROCESSORS: usize = 5;
const PHASES: u64 = 10;

fn blocks(sides: &[usize], block: usize, phase: Phase) -> Settings {
    Settings::new(sides).scheme(Scheme::FreezeShift { block, phase })
}

pub(super) fn freezing(lab: &mut Lab) -> Result<(), Error> {
    let block = lab.effort.block;
    let settings = blocks(&[block], block, Phase::UntilFrozen).runs(lab.effort.runs);
    let mut teeth = plots::profile_plot();
    for (noise, name) in [
        (Noise::Exponential, "exponential"),
        (Noise::HalfNormal, "half-normal"),
        (Noise::Uniform, "uniform"),
    ] {
        let frozen = freeze(&settings.clone().noise(noise), &mut lab.control)?;
        if noise == Noise::Exponential {
            let ratio = frozen.updates_per_block.scaled(4.0 / (block * block) as f64);
            lab.compare(
                "Updates before freezing, 1D, over ℓ²/4",
                "S Eq. 9",
                Published::about("≈ 1", 1.0),
                ratio,
            );
        }
        let slope = Published::exactly("1", 1.0, 0.0);
        lab.compare(&format!("Frozen slope, 1D, {name} advances"), "S Fig. 4", slope, frozen.slope);
        teeth.curves.push(plots::chain(format!("{name} advances"), &frozen.profile.times));
    }
    teeth.curves.push(tent(block, 1.0));
    let second = second_phase(lab, &settings)?;
    let first_steps = |lab: &mut Lab, settings: Settings, steps: [u64; 2]| {
        Ok::<_, Error>(plots::profiles(
            &lab.measure(&settings.steps(steps[1]).profile_steps(&steps))?.profiles,
        ))
    };
    let free = first_steps(lab, Settings::new(&[12]), [1, 2])?;
    let fixed = first_steps(lab, blocks(&[12], 4, Phase::Steps(4)), [1, 2])?;
    let prose = "The paper gives the frozen slope as the mean advance, 1, for every noise. A site \
        stops at its first time beyond its frozen neighbour's, so the slope is the mean overshoot \
        ⟨η²⟩/2: 1 for exponential advances, π/4 for half-normal and 2/3 for uniform ones.";
    let one_a_step = "Three blocks of 4. A processor updates one site in a step.";
    lab.add(
        Section::new("Freezing (S Figs. 3 to 5)", prose)
            .with("shchur-3a", free.titled("First steps, conservative (S Fig. 3, top)", ""))
            .with(
                "shchur-3b",
                fixed.titled("First steps, frozen borders (S Fig. 3, bottom)", one_a_step),
            )
            .with("shchur-4", teeth.titled("A frozen block (S Fig. 4)", format!("ℓ = {block}.")))
            .with("shchur-5", second),
    );
    Ok(())
}

/// The published shape of a frozen block.
fn tent(block: usize, slope: f64) -> Curve {
    let last = (block - 1) as f64;
    let corners = [(0.0, 0.0), (last / 2.0, slope * last / 2.0), (last, 0.0)];
    Stroke::Theory.through(format!("Published slope, {slope}"), corners)
}

/// Times the phase after the first shift, and draws the first run's.
fn second_phase(lab: &mut Lab, settings: &Settings) -> Result<Plot, Error> {
    let block = settings.scheme.block();
    let caption = "The frozen block after the shift, and as it grows until it freezes again.";
    let mut plot = plots::profile_plot().titled("The second phase (S Fig. 5)", caption);
    let mut ratios = Vec::new();
    for run in 0..settings.runs {
        let mut horizon = Horizon::new(settings, run)?;
        lab.advance(&mut horizon, Horizon::is_frozen)?;
        let first = horizon.steps() as f64;
        let mut draw = |horizon: &Horizon| {
            let mut times = horizon.profile().times;
            times.rotate_left(block / 2);
            let label = format!("t = {:.1} t₁", horizon.steps() as f64 / first);
            plot.curves.extend((run == 0).then(|| plots::chain(label, &times)));
        };
        draw(&horizon);
        for moment in [1.4, 1.8, 2.5, f64::INFINITY] {
            lab.advance(&mut horizon, |it| it.is_frozen() || it.steps() as f64 >= moment * first)?;
            draw(&horizon);
            if horizon.is_frozen() {
                break;
            }
        }
        ratios.push(horizon.steps() as f64 / first);
    }
    let ours = Estimate::of(ratios);
    lab.compare(
        "Time of the second freeze, over the first's",
        "S Fig. 5",
        Published::about("≈ 3", 3.0),
        ours,
    );
    Ok(plot)
}

pub(super) fn shifting(lab: &mut Lab) -> Result<(), Error> {
    let block = lab.effort.block;
    let first = (block * block / 4) as u64;
    let in_phases = |phase: u64| {
        let ends: Vec<_> = (1..=PHASES).map(|count| count * phase).collect();
        blocks(&[PROCESSORS * block], block, Phase::Steps(phase))
            .steps(PHASES * phase)
            .profile_steps(&ends)
    };
    let long = lab.measure(&in_phases(2 * first).sampling(Sampling::Even(1000)))?;
    let early = lab
        .measure(&in_phases(2 * first).profile_steps(&[]).steps(first).runs(lab.effort.runs / 4))?;
    // The paper's range, 2×10⁴ to 2×10⁵ steps at ℓ = 1000.
    let growth = early.growth_exponent_between(first * 2 / 25..=first * 4 / 5)?.plain;
    let power = Published::about("≈ 3/2", 1.5);
    lab.compare("Power of t in the width w, first phase", "S Fig. 7", power, growth.exponent);
    let short = lab.measure(&in_phases(first / 2))?.profiles;
    let [odd, even] = [0, 1].map(|skipped| {
        plots::profiles(&short.iter().skip(skipped).step_by(2).cloned().collect::<Vec<_>>())
    });
    let width =
        || plots::against_time(Stroke::Line, "One run", &long.series, |it| it.width_squared);
    let ends = [first / 16, first].map(|step| step as f64);
    let anchor = first as f64 / 4.0;
    let slope =
        ends.map(|step| (step, growth.at(anchor) * (step / anchor).powf(2.0 * power.value)));
    let logarithmic = plots::width_plot()
        .with([width(), Stroke::Theory.through("Published: w ∝ t^(3/2)", slope)]);
    let prose = "The width peaks at each shift and falls between. Its early growth is no \
        random roughening: for constant advances Eqs. 11 and 12 give w² = (h³/ℓ)(2/3 − h/ℓ) at a \
        height h of about t/ℓ, so w grows as t^(3/2).\n\
        For Figs. 8 and 9 the paper's text gives a phase of t₁/2 and its captions one of ℓ. These \
        follow the text.";
    let caption = format!("{PROCESSORS} blocks of {block}, at the end of each phase of 2 t₁.");
    let linear =
        Plot::new("The oscillating width (S Fig. 7)", plots::STEPS, plots::WIDTH).with([width()]);
    lab.add(
        Section::new("Shifting (S Figs. 6 to 9)", prose)
            .with(
                "shchur-6",
                plots::profiles(&long.profiles).titled("Ten phases (S Fig. 6)", caption),
            )
            .with("shchur-7a", linear)
            .with("shchur-7b", logarithmic.titled("The same on logarithmic axes (S Fig. 7)", ""))
            .with("shchur-8", odd.titled("Phases of t₁/2 (S Fig. 8)", "After the odd phases."))
            .with("shchur-9", even.titled("Phases of t₁/2 (S Fig. 9)", "After the even phases.")),
    );
    Ok(())
}

pub(super) fn pyramid(lab: &mut Lab) -> Result<(), Error> {
    let block = lab.effort.block / 5;
    let settings = blocks(&[block; 2], block, Phase::UntilFrozen).runs(lab.effort.runs / 4);
    let frozen = freeze(&settings, &mut lab.control)?;
    let ratio = frozen.updates_per_block.scaled(12.0 / block.pow(3) as f64);
    lab.compare("Frozen slope, 2D", "S Fig. 10", Published::about("≈ 1/2", 0.5), frozen.slope);
    lab.compare(
        "Updates before freezing, 2D, over ℓ³/12",
        "S §III C",
        Published::about("≈ 1", 1.0),
        ratio,
    );
    let prose = "The paper repeats one shift, by ℓ/2 along both axes. That deadlocks: the sites \
        where the old and the new borders cross are frozen in both partitions, and in the end hold \
        up all the others. Here the phases cycle through all four choices of shifted axes.\n\
        Fig. 11 is a sketch of a partition, with nothing to measure.";
    let cut = plots::profile_plot().with([plots::cut(&frozen.profile, block), tent(block, 0.5)]);
    lab.add(
        Section::new("Two dimensions (S Fig. 10)", prose)
            .with(
                "shchur-10a",
                plots::surface(&frozen.profile, 0).titled("The frozen pyramid (S Fig. 10)", ""),
            )
            .with("shchur-10b", cut.titled("A cut through its top", "")),
    );
    Ok(())
}
