//! The time horizon against published values, exact results and its own rules.
//!
//! Published values are from Korniss, Novotny, Toroczkai and Rikvold, and from Shchur and Novotny.

use std::ops::ControlFlow;

use backspin_models::horizon::*;

fn run(settings: &Settings) -> Outcome {
    measure(settings, &mut Control::new()).unwrap()
}

fn shifting(sides: &[usize], block: usize, phase: Phase) -> Settings {
    Settings::new(sides).scheme(Scheme::FreezeShift { block, phase })
}

/// Asserts agreement within four combined standard errors, and that ours is at most `precision`.
#[track_caller]
fn assert_agrees(found: Estimate, value: f64, uncertainty: f64, precision: f64) {
    let error = found.error.unwrap();
    println!("{found:?} against {value}");
    assert!(error <= precision, "{found:?} is too rough to test {value}");
    assert!((found.mean - value).abs() <= 4.0 * error.hypot(uncertainty), "{found:?}, not {value}");
}

mod published {
    use super::*;

    fn scan(settings: &Settings, sides: &[usize]) -> (Estimate, Estimate) {
        let scan = scan_sizes(settings, sides, &mut Control::new().threads(2)).unwrap();
        (scan.extrapolation.limit, scan.roughness.unwrap().corrected.unwrap().exponent)
    }

    /// Both exponents are limits, approached slowly from below. At these sizes α is near 0.45 and
    /// scatters by 0.015 between seeds, so its lower bound is four times that from both our value
    /// and 1/3. β is still near 0.31, which is enough to reject the 1/4 of growth with no nonlinear
    /// term. The next test comes closer to both limits.
    #[test]
    fn short_runs_give_the_utilization_and_approach_the_exponents() {
        let (limit, alpha) = scan(&Settings::new(&[2]).runs(32).steps(60_000), &[32, 128, 512]);
        assert_agrees(limit, 0.246_410, 7e-6, 3e-4);
        assert!((0.39..0.52).contains(&alpha.mean) && alpha.error.unwrap() < 0.02, "{alpha:?}");
        let growth = run(&Settings::new(&[10_000]).steps(2000).runs(12)).growth_exponent().unwrap();
        let beta = growth.corrected.unwrap().exponent;
        let margin = 4.0 * beta.error.unwrap();
        assert!((0.25 + margin..1.0 / 3.0 + margin).contains(&beta.mean), "{beta:?}");
        assert!(growth.plain.exponent.mean < beta.mean);
    }

    #[test]
    #[ignore = "visits 2e10 sites; run with --release"]
    fn long_runs_reach_the_exponents() {
        let settings = Settings::new(&[2]).runs(24).steps(200_000);
        let (limit, alpha) = scan(&settings, &[128, 256, 512, 1024]);
        assert_agrees(limit, 0.246_410, 7e-6, 1e-4);
        assert_agrees(alpha, 0.5, 0.0, 0.035);
        let outcome = run(&Settings::new(&[20_000]).steps(10_000).runs(48));
        let beta =
            outcome.growth_exponent_between(300..=10_000).unwrap().corrected.unwrap().exponent;
        assert_agrees(beta, 1.0 / 3.0, 0.0, 0.018);
    }

    #[test]
    fn utilization_in_two_and_three_dimensions() {
        let square = run(&Settings::new(&[128, 128]).steps(600).runs(16));
        assert_agrees(square.utilization, 0.1205, 2e-4, 4e-4);
        // Published as "about 0.075": the standard deviation of rounding to three places is 3e-4.
        let cube = run(&Settings::new(&[32, 32, 32]).steps(400).runs(16));
        assert_agrees(cube.utilization, 0.075, 3e-4, 4e-4);
    }

    #[test]
    fn utilization_depends_on_the_noise() {
        let utilization =
            |noise| run(&Settings::new(&[500]).steps(16_000).runs(16).noise(noise)).utilization;
        // The published errors cannot tell the two apart, so each is also held to the value from
        // a separate array program. A ring of 500 is about 0.22 / 500 above the limit.
        let (uniform, half_normal) = (utilization(Noise::Uniform), utilization(Noise::HalfNormal));
        assert_agrees(uniform, 0.267, 0.004, 4e-4);
        assert_agrees(uniform, 0.2697 + 0.22 / 500.0, 2e-4, 4e-4);
        assert_agrees(half_normal, 0.258, 0.005, 4e-4);
        assert_agrees(half_normal, 0.2589 + 0.22 / 500.0, 2e-4, 4e-4);
        assert_eq!(run(&Settings::new(&[50]).noise(Noise::Constant)).utilization.mean, 1.0);
    }

    /// A site stops at its first time past its frozen neighbour's, so the slope is a renewal
    /// process's mean overshoot, ⟨η²⟩/2. It is the published 1 only for exponential steps, and for
    /// constant ones, which always tie.
    #[test]
    fn a_frozen_block_has_the_slope_and_the_updates_of_renewal_theory() {
        let (block, quarter_pi) = (200, std::f64::consts::FRAC_PI_4);
        for (noise, slope) in [
            (Noise::Exponential, 1.0),
            (Noise::Uniform, 2.0 / 3.0),
            (Noise::HalfNormal, quarter_pi),
            (Noise::Constant, 1.0),
        ] {
            let settings = shifting(&[8 * block], block, Phase::UntilFrozen).noise(noise).runs(16);
            let frozen = freeze(&settings, &mut Control::new()).unwrap();
            assert_agrees(frozen.slope, slope, 0.0, 0.015);
            // ℓ²/4 is the leading term; the next is of order ℓ.
            let updates = slope * (block * block) as f64 / 4.0;
            assert_agrees(frozen.updates_per_block, updates, block as f64 / 4.0, 100.0);
        }
    }

    /// Both published values are round numbers for a large block, so they are held to 10%.
    #[test]
    fn a_frozen_pyramid_has_half_the_slope() {
        let settings = shifting(&[256, 128], 64, Phase::UntilFrozen).runs(8);
        let frozen = freeze(&settings, &mut Control::new()).unwrap();
        let volume = frozen.updates_per_block.mean / (64f64.powi(3) / 12.0);
        assert!((frozen.slope.mean - 0.5).abs() < 0.05, "{:?}", frozen.slope);
        assert!((volume - 1.0).abs() < 0.1, "{volume}");
    }
}

mod bounds {
    use super::*;

    #[test]
    fn the_window_and_the_links_stop_the_width_growing_with_size() {
        let widths = |bound: fn(Settings) -> Settings| {
            [128, 1024].map(|side| {
                let outcome = run(&bound(Settings::new(&[side]).steps(8000).runs(4)));
                assert!(outcome.utilization.mean > 0.15, "{:?}", outcome.utilization);
                outcome.width_squared.mean
            })
        };
        let free = widths(|settings| settings);
        assert!(free[1] > 3.0 * free[0], "{free:?}");
        for bounded in [widths(|s| s.window(5.0)), widths(|s| s.link_probability(0.1))] {
            assert!(bounded[1] < 1.5 * bounded[0] && bounded[1] < free[1] / 4.0, "{bounded:?}");
        }
    }

    #[test]
    fn a_window_of_zero_is_the_sequential_algorithm() {
        assert_eq!(run(&Settings::new(&[64]).window(0.0)).utilization.mean, 1.0 / 64.0);
    }

    #[test]
    fn certain_links_leave_no_deadlock_on_an_odd_lattice() {
        let mut horizon = Horizon::new(&Settings::new(&[3, 5]).link_probability(1.0), 0).unwrap();
        assert!((0..1000).all(|_| horizon.step() > 0));
    }
}

mod rules {
    use super::*;

    /// The local minima of a profile, found the plain way.
    fn minima(Profile { sides, times, .. }: &Profile) -> Vec<usize> {
        let is_minimum = |&site: &usize| {
            (0..sides.len()).all(|axis| {
                let (side, stride) = (sides[axis], sides[..axis].iter().product::<usize>());
                let at = site / stride % side;
                [(at + 1) % side, (at + side - 1) % side]
                    .iter()
                    .all(|other| times[site] <= times[site - at * stride + other * stride])
            })
        };
        (0..times.len()).filter(is_minimum).collect()
    }

    /// Calls `check` with the profile before each step, and the sites that the step moved.
    fn each_step(settings: &Settings, mut check: impl FnMut(&Profile, Vec<usize>)) {
        let mut horizon = Horizon::new(settings, 0).unwrap();
        for _ in 0..300 {
            let (before, updates, after) = (horizon.profile(), horizon.step(), horizon.profile());
            let moved: Vec<_> =
                (0..after.times.len()).filter(|&at| after.times[at] > before.times[at]).collect();
            assert_eq!(moved.len() as u64, updates);
            let (mean, width_squared) = horizon.mean_and_width_squared();
            let moment = |n| after.times.iter().map(|time| (time - mean).powi(n)).sum::<f64>();
            assert!(moment(1).abs() < 1e-9);
            assert!((moment(2) - width_squared * after.times.len() as f64).abs() < 1e-9);
            check(&before, moved);
        }
    }

    #[test]
    fn exactly_the_local_minima_advance() {
        let shapes: [&[usize]; 8] =
            [&[2], &[63], &[64], &[65], &[2, 2], &[13, 17], &[70, 3], &[5, 2, 7]];
        for sides in shapes {
            for scheme in [Scheme::SingleSite, Scheme::SiteClocks { block: 1 }] {
                let settings = Settings::new(sides).scheme(scheme);
                each_step(&settings, |before, moved| assert_eq!(moved, minima(before)));
            }
        }
    }

    #[test]
    fn exactly_the_minima_inside_the_window_advance() {
        each_step(&Settings::new(&[9, 11]).window(1.5), |before, moved| {
            let limit = before.times.iter().copied().fold(f64::INFINITY, f64::min) + 1.5;
            let mut expected = minima(before);
            expected.retain(|&site| before.times[site] <= limit);
            assert_eq!(moved, expected);
        });
    }

    #[test]
    fn each_block_with_a_minimum_updates_one() {
        let blocks = |sites: &[usize]| {
            let mut blocks: Vec<_> = sites.iter().map(|at| (at % 12 / 3, at / 12 / 3)).collect();
            blocks.sort_unstable();
            blocks
        };
        let settings = Settings::new(&[12, 6]).scheme(Scheme::SiteClocks { block: 3 });
        each_step(&settings, |before, moved| {
            let minima = minima(before);
            assert!(moved.iter().all(|site| minima.contains(site)));
            let mut expected = blocks(&minima);
            expected.dedup();
            assert_eq!(blocks(&moved), expected);
        });
    }

    #[test]
    fn shifting_blocks_keep_causality_and_thaw_every_site() {
        let shapes: [(&[usize], usize); 4] =
            [(&[15], 5), (&[8, 12], 4), (&[5, 5], 5), (&[4, 8, 4], 4)];
        for (sides, block) in shapes {
            for phase in [Phase::UntilFrozen, Phase::Steps(1), Phase::Steps(7)] {
                let settings = shifting(sides, block, phase);
                each_step(&settings, |before, moved| {
                    let minima = minima(before);
                    assert!(moved.iter().all(|site| minima.contains(site)));
                });
                assert!(run(&settings).profiles[0].times.iter().all(|&time| time > 20.0));
            }
        }
    }

    #[test]
    fn larger_blocks_keep_more_processors_at_work() {
        for scheme in [|block| Scheme::BlockClock { block }, |block| Scheme::SiteClocks { block }] {
            let found = [1, 4, 64].map(|block| {
                run(&Settings::new(&[32 * block]).scheme(scheme(block))).utilization.mean
            });
            assert!(found[0] < 0.26 && found[0] + 0.1 < found[1], "{found:?}");
            assert!(found[1] + 0.1 < found[2] && found[2] > 0.75, "{found:?}");
        }
    }

    /// Each site of a block of 2 touches the only other block, so the two take turns.
    #[test]
    fn two_blocks_with_no_interior_take_turns() {
        let settings = Settings::new(&[4]).scheme(Scheme::BlockClock { block: 2 });
        assert_eq!(run(&settings).utilization.mean, 0.5);
    }
}

mod freeze_and_shift {
    use super::*;

    #[test]
    fn constant_steps_build_a_saw_whose_teeth_swap_places() {
        let settings = shifting(&[16], 8, Phase::UntilFrozen).noise(Noise::Constant);
        let outcome = run(&settings.steps(12 + 24).profile_steps(&[12]));
        let saw = |tooth: [u8; 8]| tooth.map(f64::from).repeat(2);
        assert_eq!(outcome.profiles[0].times, saw([0, 1, 2, 3, 3, 2, 1, 0]));
        assert_eq!(outcome.profiles[1].times, saw([6, 5, 4, 3, 3, 4, 5, 6]));
        assert_eq!(outcome.utilization.mean, 1.0);
    }

    #[test]
    fn constant_steps_build_a_pyramid() {
        let settings = shifting(&[18, 9], 9, Phase::Steps(3)).noise(Noise::Constant);
        let frozen = freeze(&settings, &mut Control::new()).unwrap();
        for (site, &time) in frozen.profile.times.iter().enumerate() {
            let (x, y) = (site % 9, site / 18);
            assert_eq!(time, x.min(8 - x).min(y).min(8 - y) as f64);
        }
        assert_eq!((frozen.slope.mean, frozen.updates_per_block.mean), (1.0, 84.0));
    }

    #[test]
    fn a_phase_that_outlasts_the_freeze_idles() {
        let settings = shifting(&[16], 8, Phase::Steps(48)).noise(Noise::Constant).steps(960);
        assert!((run(&settings).utilization.mean - 0.5).abs() < 1e-12);
    }

    #[test]
    fn the_width_peaks_at_each_shift_and_falls_between() {
        // Shchur and Novotny's Fig. 7 at a tenth of the block: ten phases of ℓ²/2 steps.
        let settings = shifting(&[500], 100, Phase::Steps(5000)).steps(50_000).runs(4);
        let series = run(&settings.sampling(Sampling::Even(20))).series;
        for phase in series.chunks(2).skip(1) {
            let [middle, end] = [phase[0], phase[1]].map(|sample| sample.width_squared.mean);
            assert!(end > 2.0 * middle, "{middle} then {end} at step {}", phase[1].step);
            // A saw of slope 1 has w² = ℓ²/48.
            assert!(end < 2.0 * 100.0 * 100.0 / 48.0, "{end}");
        }
    }
}

mod interface {
    use super::*;

    #[test]
    fn the_seed_fixes_the_outcome_and_the_threads_do_not() {
        let settings = Settings::new(&[9, 7]).steps(300).runs(41).link_probability(0.2);
        let on = |threads| measure(&settings, &mut Control::new().threads(threads)).unwrap();
        assert!([2, 3, 64].into_iter().all(|threads| on(threads) == on(1)));
        let other = run(&settings.clone().seed(2));
        assert!(on(1).single_runs.iter().all(|run| !other.single_runs.contains(run)));
    }

    #[test]
    fn the_record_matches_the_run_stepped_by_hand() {
        for steps in [1, 2, 3, 33, 1001] {
            let settings = Settings::new(&[20]).steps(steps);
            let mut horizon = Horizon::new(&settings, 0).unwrap();
            let updates: Vec<_> = (0..steps).map(|_| horizon.step() as f64 / 20.0).collect();
            let half = &updates[steps as usize / 2..];
            let outcome = run(&settings.sampling(Sampling::Even(2000)));
            let mean = half.iter().sum::<f64>() / half.len() as f64;
            assert!((outcome.utilization.mean - mean).abs() < 1e-12);
            assert_eq!(outcome.utilization.error.is_some(), half.len() > 1);
            assert!(outcome.series.iter().map(|at| at.utilization.mean).eq(updates));
            assert_eq!(outcome.profiles, [horizon.profile()]);
        }
    }

    #[test]
    fn profiles_come_from_the_first_run() {
        let settings = Settings::new(&[20]).steps(9).runs(5);
        let mut horizon = Horizon::new(&settings, 0).unwrap();
        let flat = horizon.profile();
        horizon.step();
        let profiles = run(&settings.profile_steps(&[9, 1, 0, 1])).profiles;
        assert_eq!((profiles.len(), &profiles[..2]), (3, &[flat, horizon.profile()][..]));
    }

    #[test]
    fn the_growth_error_matches_the_scatter_between_ensembles() {
        let fits = (0..100).map(|seed| {
            let outcome = run(&Settings::new(&[50]).steps(100).runs(40).seed(seed));
            outcome.growth_exponent_between(10..=100).unwrap().plain.exponent
        });
        let fits: Vec<_> = fits.collect();
        let mean = fits.iter().map(|fit| fit.mean).sum::<f64>() / 100.0;
        let scatter = (fits.iter().map(|fit| (fit.mean - mean).powi(2)).sum::<f64>() / 99.0).sqrt();
        let stated = fits.iter().map(|fit| fit.error.unwrap()).sum::<f64>() / 100.0;
        // A scatter from 100 values is good to 7%; this allows four times that.
        assert!((scatter / stated - 1.0).abs() < 0.28, "{scatter} against {stated}");
    }

    #[test]
    fn a_flat_horizon_has_no_exponents() {
        let settings = Settings::new(&[1000]).steps(300).noise(Noise::Constant);
        assert_eq!(run(&settings).growth_exponent(), None);
        let scan = scan_sizes(&settings, &[4, 8], &mut Control::new()).unwrap();
        assert_eq!((scan.roughness, scan.extrapolation.limit.mean), (None, 1.0));
    }

    #[test]
    fn progress_rises_to_its_total() {
        let mut reports = Vec::new();
        let mut control = Control::new().threads(2).on_progress(|progress| {
            reports.push(progress);
            ControlFlow::Continue(())
        });
        scan_sizes(&Settings::new(&[2]).runs(3), &[4, 8], &mut control).unwrap();
        drop(control);
        assert!(reports.is_sorted_by_key(|report| report.done));
        assert_eq!(
            reports.last().map(|last| (last.done, last.total)),
            Some((60_000, Some(60_000)))
        );
    }

    #[test]
    fn an_interruption_keeps_what_was_measured() {
        let stop_after = |steps| {
            Control::new().on_progress(move |progress| {
                if progress.done > steps {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            })
        };
        let endless = Settings::new(&[100]).steps(MAX_STEPS);
        let Err(Error::Interrupted { finished: None, unfinished }) =
            measure(&endless, &mut stop_after(100))
        else {
            panic!("not interrupted within the first run");
        };
        assert!(unfinished.starts_with(&run(&endless.steps(100)).single_runs[0]));

        let many = Settings::new(&[100]).steps(1000).runs(1_000_000);
        let Err(Error::Interrupted { finished: Some(part), .. }) =
            measure(&many, &mut stop_after(2000))
        else {
            panic!("not interrupted after a whole run");
        };
        assert_eq!(part.series, run(&many.runs(part.runs)).series);

        // The first size takes 10,000 steps, and the second 8 million.
        let scan = scan_sizes(&Settings::new(&[2]), &[4, 10_000], &mut stop_after(10_000));
        assert!(matches!(scan, Err(Error::ScanInterrupted(sizes)) if sizes.len() == 1));

        let huge = shifting(&[1 << 20], 1 << 20, Phase::UntilFrozen);
        assert!(matches!(freeze(&huge, &mut stop_after(0)), Err(Error::Interrupted { .. })));
    }

    #[test]
    fn bad_settings_are_refused_by_name() {
        let ring = || Settings::new(&[12]);
        let cases = [
            ("dimension", Settings::new(&[])),
            ("dimension", Settings::new(&[4; 4])),
            ("size", Settings::new(&[8, 0])),
            ("size", Settings::new(&[usize::MAX; 3])),
            ("steps", ring().steps(0)),
            ("steps", ring().steps(u64::MAX)),
            ("runs", ring().runs(0)),
            ("block", ring().scheme(Scheme::BlockClock { block: 0 })),
            ("block", ring().scheme(Scheme::SiteClocks { block: 5 })),
            ("block", shifting(&[12], 3, Phase::UntilFrozen)),
            ("phase", shifting(&[12], 4, Phase::Steps(0))),
            ("window", ring().window(-1.0)),
            ("window", ring().window(f64::NAN)),
            ("window", shifting(&[12], 4, Phase::UntilFrozen).window(1.0)),
            ("link probability", ring().link_probability(f64::NAN)),
            ("samples", ring().sampling(Sampling::PerDecade(0))),
            ("profile step", ring().profile_steps(&[10_001])),
            ("profile steps", Settings::new(&[1 << 24]).profile_steps(&[1, 2, 3, 4])),
        ];
        let refused = |name: &str, error: Option<Error>| {
            let message = error.expect(name).to_string();
            assert!(message.starts_with(&format!("invalid {name}: ")), "{message}");
        };
        for (name, settings) in cases {
            refused(name, measure(&settings, &mut Control::new()).err());
        }
        for sides in [&[8][..], &[8, 8], &[8, 1 << 24]] {
            refused("sizes", scan_sizes(&ring(), sides, &mut Control::new()).err());
        }
        refused("threads", measure(&ring(), &mut Control::new().threads(0)).err());
        refused("scheme", freeze(&ring(), &mut Control::new()).err());
        refused("fit range", run(&ring()).growth_exponent_between(1..=2).err());
    }
}
