use super::*;
use proptest::{prelude::*, test_runner::RngSeed};
use serde::{Deserialize, Serialize};

crate::state! {
    #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
    struct Everything {
        plain: u64,
        cell: Logged<String>,
        vector: LoggedVec<u8>,
        queue: LoggedQueue<u8>,
        map: LoggedMap<u8, u8>,
    }
}

fn logging() -> Everything {
    let mut state = Everything::default();
    state.start_logging(&mut LogOrigins::default());
    state
}

fn write(state: &mut Everything, (operation, value): (u8, u8)) {
    let place = usize::from(value);
    match operation {
        0 => state.plain += u64::from(value),
        1 => state.cell.push('x'),
        4 if place < state.vector.len() => state.vector.edit(1).set_if(value % 2 == 0, place, 9),
        2..=4 => state.vector.push(value),
        5 => _ = state.vector.pop(),
        6 if place < state.vector.len() => state.vector[place] ^= 0x55,
        7 if place < state.vector.len() => _ = state.vector.swap_remove(place),
        8 | 9 => state.queue.push_back(value),
        10 => state.queue.push_front(value),
        11 => _ = state.queue.pop_front(),
        12 => _ = state.queue.pop_back(),
        13 => _ = state.queue.get_mut(place).map(|element| *element ^= 0x33),
        14 => _ = state.queue.remove(place),
        15 => _ = state.map.insert(value, operation),
        16 => _ = state.map.remove(&value),
        17 => *state.map.get_or_insert(value, 1) ^= 0x0f,
        18 => _ = state.map.get_mut(&value).map(|element| *element ^= 0x70),
        19 if value == 0 => state.vector.clear(),
        19 if value == 1 => state.queue.clear(),
        19 if value == 2 => state.map.clear(),
        _ => {}
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_unreleased_mark_restores_its_state(
        writes in prop::collection::vec((0..20u8, 0..6u8), 1..120),
        released in any::<prop::sample::Index>(),
    ) {
        let mut state = logging();
        let mut earlier = Vec::new();
        for &next in &writes {
            earlier.push((state.mark(), state.clone()));
            write(&mut state, next);
        }
        let kept = earlier.split_off(released.index(earlier.len()));
        state.release(kept[0].0).unwrap();
        for (mark, expected) in kept.into_iter().rev() {
            state.restore(mark).unwrap();
            prop_assert_eq!(&state, &expected);
        }
        prop_assert_eq!(state.log_size(), LogSize::default());
    }
}

#[test]
fn nothing_is_logged_until_an_engine_asks() {
    let mut state = Everything::default();
    state.vector.push(1);
    assert_eq!(state.log_size().writes, 0);
    state.start_logging(&mut LogOrigins::default());
    state.vector.push(2);
    assert_eq!(state.log_size().writes, 1);
}

#[test]
fn a_replaced_container_is_noticed() {
    let mut state = logging();
    let mark = state.mark();
    state.queue = state.queue.clone();
    assert_eq!(state.release(mark), Err(LogLost));
    assert_eq!(state.restore(mark), Err(LogLost));
}

#[test]
fn containers_can_be_looped_over() {
    let mut state = Everything::default();
    state.vector.push(1);
    state.queue.push_back(2);
    state.map.insert(3, 4);
    let seen = Vec::from_iter(std::iter::empty().chain(&state.vector).chain(&state.queue));
    assert_eq!((seen, Vec::from_iter(&state.map)), (vec![&1, &2], vec![(&3, &4)]));
}

#[test]
fn a_public_state_may_hide_a_field_and_saves_no_more_than_its_fields_do() {
    #[derive(Clone, Copy, Serialize, Deserialize)]
    struct Private(u16);

    impl CopyState for Private {}

    crate::state! {
        #[derive(Clone, Serialize, Deserialize)]
        pub struct Public {
            hidden: Private,
            plain: u64,
            vector: LoggedVec<u64>,
        }
    }

    assert_eq!(size_of::<<Public as State>::Mark>(), size_of::<(u16, u64, u32)>());
}

/// Programs written against the first release may rely on this coercion.
#[test]
fn containers_are_covariant() {
    fn shorten<'a>(names: LoggedVec<&'static str>) -> LoggedVec<&'a str> {
        names
    }
    assert_eq!(shorten(vec!["a"].into())[0], "a");
}
