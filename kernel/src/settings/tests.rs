use super::*;
use std::{fmt::Display, str::FromStr};

fn round_trips<T: FromStr<Err = Error> + Display>(good: &[&str], bad: &[&str]) {
    for text in good {
        assert_eq!(text.parse::<T>().unwrap().to_string(), *text);
        assert_eq!(text.to_uppercase().parse::<T>().unwrap().to_string(), *text);
    }
    for text in bad {
        assert!(text.parse::<T>().is_err(), "{text} was accepted");
    }
}

#[test]
fn settings_read_back_as_they_are_written() {
    round_trips::<Window>(&["auto", "off", "0", "0.25", "3000ev"], &["nan", "-1", "inf", "ev", ""]);
    round_trips::<Cycle>(&["auto", "border", "0.5", "200ev", "2.5it"], &["0", "1it", "nanev"]);
    round_trips::<StateSaving>(&["incremental", "copy:64"], &["copy", "copy:0", "copy:-1"]);
    round_trips::<Engine>(&["timewarp", "sequential", "relaxation", "conservative"], &["warp"]);
}

#[test]
fn a_setting_out_of_range_is_named() {
    let base = || Settings::until(1.0);
    for (settings, name) in [
        (Settings::until(-1.0), "the end -1 "),
        (Settings::until(f64::NAN), "the end NaN "),
        (base().workers(0), "workers"),
        (base().workers(1025), "workers"),
        (base().gvt_period(Duration::ZERO), "GVT period"),
        (base().memory_limit(10), "memory limit"),
        (base().zero_delay_limit(0), "zero-delay limit"),
        (base().window(Window::Time(f64::NAN)), "window"),
    ] {
        assert!(settings.validate().unwrap_err().to_string().contains(name));
    }
}

#[test]
fn a_bad_end_can_be_replaced() {
    let mut settings = Settings::until(-1.0);
    settings.end = VirtualTime::new(1.0);
    assert_eq!(settings.validate(), Ok(()));
}
