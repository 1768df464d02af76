use std::rc::Rc;

use proptest::prelude::*;

use super::Side::{Left, Right};
use super::*;

const MS: i64 = 1_000_000;

fn stereo(tolerance_ms: u64) -> SyncOptions {
    SyncOptions {
        paired: true,
        tolerance: tolerance_ms * MS as u64,
        queue_size: 4,
    }
}

fn at(ms: i64) -> Timing {
    Timing {
        stamp: ms * MS,
        arrival: 0,
    }
}

/// Feeds images whose payload is their stamp in milliseconds.
fn run(images: &[(Side, i64)], options: SyncOptions) -> (Vec<Synced<i64>>, Drops) {
    let mut sync = Synchronizer::default();
    let frames = images
        .iter()
        .flat_map(|&(side, ms)| sync.push(side, at(ms), ms, &options))
        .collect();
    (frames, sync.drops())
}

fn pairs(frames: &[Synced<i64>]) -> Vec<(i64, i64)> {
    frames.iter().map(|f| (f.left, f.right.unwrap())).collect()
}

/// The stamp and the restart flag of each frame of a single camera.
fn mono(stamps: &[i64]) -> (Vec<(i64, bool)>, Drops) {
    let images: Vec<_> = stamps.iter().map(|&ms| (Left, ms)).collect();
    let options = SyncOptions {
        paired: false,
        ..stereo(0)
    };
    let (frames, drops) = run(&images, options);
    let frames = frames.iter().map(|f| (f.left, f.restarted)).collect();
    (frames, drops)
}

#[test]
fn exact_sync_pairs_equal_stamps_only() {
    let images = [(Left, 100), (Right, 101), (Right, 200), (Left, 200)];
    let (frames, drops) = run(&images, stereo(0));
    assert_eq!(pairs(&frames), [(200, 200)]);
    assert_eq!(drops.unpaired, 2);
}

#[test]
fn approximate_sync_takes_the_nearest_and_the_left_stamp() {
    let (frames, _) = run(&[(Left, 100), (Left, 133), (Right, 130)], stereo(50));
    assert_eq!(pairs(&frames), [(133, 130)]);
    assert_eq!(frames[0].stamp, 133 * MS);
}

#[test]
fn a_loose_tolerance_waits_for_the_better_partner() {
    let images = [
        (Left, 100),
        (Right, 101),
        (Left, 133),
        (Right, 167),
        (Left, 166),
    ];
    assert_eq!(pairs(&run(&images, stereo(50)).0), [(100, 101), (166, 167)]);
}

#[test]
fn late_and_repeated_images_cost_only_themselves() {
    let (frames, drops) = mono(&[100, 200, 150, 200, 300]);
    assert_eq!(frames, [(100, false), (200, false), (300, false)]);
    assert_eq!((drops.late, drops.repeated), (1, 1));
}

#[test]
fn a_jump_back_restarts_at_once() {
    let (frames, _) = mono(&[5000, 100, 200]);
    assert_eq!(frames, [(5000, false), (100, true), (200, false)]);
}

#[test]
fn a_frame_that_is_stamped_ahead_or_with_zero_costs_no_other() {
    for stray in [750, 9_000_000, 0] {
        let stamps = [100, 200, 300, stray, 500, 600, 700, 800];
        let (frames, drops) = mono(&stamps);
        assert_eq!(
            (frames, drops),
            (stamps.map(|ms| (ms, false)).into(), Drops::default())
        );
        let images: Vec<_> = (stamps.iter())
            .flat_map(|&ms| [(Left, ms), (Right, ms)])
            .collect();
        let (frames, _) = run(&images, stereo(5));
        assert_eq!(pairs(&frames), stamps.map(|ms| (ms, ms)));
        assert!(frames.iter().all(|frame| !frame.restarted));
    }
}

#[test]
fn a_short_loop_restarts_too() {
    let (frames, _) = mono(&[10, 20, 30, 10, 20]);
    assert_eq!(frames[3..], [(10, true), (20, false)]);
    // Joined half-way, it takes one pass to learn where the loop starts.
    let (frames, _) = mono(&[40, 50, 10, 20, 30, 40, 50, 10]);
    let stamps = [(30, true), (40, false), (50, false), (10, true)];
    assert_eq!(frames[2..], stamps);
}

#[test]
fn a_loop_loses_nothing_when_one_camera_lags_across_it() {
    let images = [
        (Left, 5000),
        (Right, 5000),
        (Left, 100),
        (Right, 5100),
        (Left, 200),
        (Right, 100),
        (Right, 200),
    ];
    let (frames, _) = run(&images, stereo(5));
    assert_eq!(pairs(&frames), [(5000, 5000), (100, 100), (200, 200)]);
    assert!(frames[1].restarted && !frames[2].restarted);
}

#[test]
fn one_stamp_from_the_far_future_does_not_block_what_follows() {
    let images = [(Left, 9_000_000), (Right, 200), (Left, 200)];
    assert_eq!(pairs(&run(&images, stereo(5)).0), [(200, 200)]);
}

#[test]
fn a_stalled_camera_holds_a_bounded_queue_and_comes_back() {
    let (mut sync, image) = (Synchronizer::default(), Rc::new(()));
    for ms in 1..=100 {
        sync.push(Left, at(ms), image.clone(), &stereo(0));
    }
    assert_eq!(Rc::strong_count(&image), 1 + 4);
    assert_eq!(sync.push(Right, at(100), image, &stereo(0)).len(), 1);
    assert_eq!(sync.drops().unpaired, 99);
}

#[test]
fn zero_stamps_pair_by_arrival_and_recover_from_a_half_frame_start() {
    let mut sync = Synchronizer::default();
    let arrivals = [
        (Right, 1),
        (Left, 33),
        (Right, 34),
        (Left, 66),
        (Right, 67),
        (Left, 99),
        (Right, 100),
    ];
    let mut frames = Vec::new();
    for (side, ms) in arrivals {
        let timing = Timing {
            stamp: 0,
            arrival: ms * MS,
        };
        frames.extend(sync.push(side, timing, ms, &stereo(0)));
    }
    assert_eq!(pairs(&frames)[1..], [(66, 67), (99, 100)]);
    assert!(frames.iter().all(|f| f.stamp == 0 && !f.restarted));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_stamps_give_close_pairs_and_a_clean_stream_recovers(
        noise in prop::collection::vec((any::<bool>(), 1..3000_i64), 0..60),
    ) {
        let noise = noise.into_iter().map(|(left, ms)| (if left { Left } else { Right }, ms));
        let clean = (0..8).flat_map(|i| [(Left, 1500 + 50 * i), (Right, 1500 + 50 * i)]);
        let images: Vec<_> = noise.chain(clean).collect();
        let pairs = pairs(&run(&images, stereo(5)).0);
        prop_assert!(pairs.iter().all(|(left, right)| left.abs_diff(*right) <= 5));
        prop_assert_eq!(pairs.last(), Some(&(1850, 1850)));
    }
}

#[test]
fn cameras_are_out_of_step_while_their_stamps_do_not_meet() {
    let options = SyncOptions {
        paired: true,
        tolerance: 5,
        queue_size: 3,
    };
    let mut step = Step::default();
    let mut kept = |frames: std::ops::Range<i64>, right_lag: i64| {
        let frame = |frame: i64| {
            step.note(Side::Left, 100 * frame, &options);
            step.note(Side::Right, 100 * frame - right_lag, &options);
            step.is_kept(&options)
        };
        frames.map(frame).collect::<Vec<_>>()
    };
    assert_eq!(kept(1..6, 4), [true; 5]);
    assert_eq!(kept(6..11, 30), [true, true, true, false, false]);
    assert_eq!(kept(11..13, 200), [true; 2], "late, but in step");
}
