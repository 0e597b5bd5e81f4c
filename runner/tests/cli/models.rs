//! Each shipped model under each engine, and the commands that belong to no study.

mod averages;
mod sample_times;

use crate::support::Desk;

#[test]
fn growth_loses_no_atom_and_is_the_same_under_every_exact_engine() {
    let desk = Desk::new();
    let film = "run growth --size 24 --layout 2x2 --rule reversible --ratio 300 --end 1.5 --sample-every 0.25";
    let expected = desk.json(&format!("{film} --engine sequential --out film"));
    assert_eq!(expected["model"]["deposited"], expected["model"]["final"]["atoms"]);
    assert!(expected["model"]["final"]["island_density"].as_f64() > Some(0.0));
    assert!(
        desk.read("film/samples.csv")
            .starts_with("time,coverage,monomer_density,island_density,width\n")
    );
    assert!(desk.read("film/curve_1.csv").starts_with("size,islands\n"));
    for flags in ["--workers 2", "--engine relaxation --cycle 2it", "--cluster modern --workers 4"]
    {
        let summary = desk.json(&format!("{film} {flags}"));
        assert_eq!(
            (&summary["digest"], &summary["model"]),
            (&expected["digest"], &expected["model"])
        );
    }
}

#[test]
fn the_sublattice_engine_is_labelled_approximate() {
    let desk = Desk::new();
    for model in ["ising --size 16 --end 5", "growth --size 16 --ratio 100 --cycle 0.01"] {
        let line = format!("run {model} --lps 2 --engine sublattice");
        let (text, notes) = desk.expect(0, &line);
        assert!(text.contains("(approximate)") && notes.contains("approximate"));
        assert_eq!(desk.json(&line)["approximate"], true);
    }
}

#[test]
fn site_clocks_give_one_lattice_for_every_layout_and_engine() {
    let desk = Desk::new();
    for model in ["ising --start random", "contact"] {
        let digest = |flags: &str| {
            let summary = desk.json(&format!("run {model} --size 24 --end 6 --clock site {flags}"));
            summary["model"]["lattice_digest"].as_str().unwrap().to_owned()
        };
        let expected = digest("--lps 1 --engine sequential");
        for flags in [
            "--layout 3x2",
            "--lps 2 --engine conservative",
            "--lps 4 --engine freeze-shift --phase 3",
        ] {
            assert_eq!(digest(flags), expected, "{model} {flags}");
        }
        assert_ne!(digest("--seed 2"), expected);
    }
}

#[test]
fn an_engine_that_a_model_cannot_use_is_refused_with_the_reason() {
    let desk = Desk::new();
    for (flags, reason) in [
        ("growth --engine conservative", "conservative"),
        ("growth --engine freeze-shift", "--clock site"),
        ("growth --size 8x8x8", "two sides"),
        ("growth --engine sublattice --cycle 3it", "for relaxation"),
        ("growth --size 8 --layout 1x8 --engine sublattice", "sites wide"),
        ("ising --method nfold --engine conservative", "conservative"),
        ("ising --method nfold --clock site", "trial"),
        ("ising --method trial --engine sublattice", "n-fold"),
        ("ising --clock lp --engine freeze-shift", "--clock site"),
        ("contact --engine freeze-shift --cluster modern", "threads"),
        ("contact --density 2", "density"),
    ] {
        desk.refuses(&format!("run {flags}"), &[reason]);
    }
}

#[test]
fn a_measured_profile_drives_the_emulated_cluster() {
    let desk = Desk::new();
    let measured = desk.json("profile --effort 0.005 --check --out mine.toml");
    assert_eq!(measured["check"].as_array().unwrap().len(), 9);
    let summary = desk.json("run ising --size 16 --end 5 --cluster mine.toml");
    assert_eq!(summary["cluster"]["profile"], measured["profile"]);
    desk.refuses("profile --out mine.toml", &["--force"]);
    desk.refuses("profile --effort nan", &["effort"]);
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(Desk::new().expect(0, &format!("completions {shell}")).0.contains("gvt-period"));
    }
}
