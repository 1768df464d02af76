use super::updating::{has_settled, weight};
use super::*;
use crate::fit::Partition;

/// Points along x with a sigma of 1 in y. A model is a line's slope and offset.
struct Points(Vec<f32>);

impl Observations for Points {
    type Model = [f32; 2];

    fn count(&self) -> usize {
        self.0.len()
    }

    fn sample_size(&self) -> usize {
        4
    }

    fn score(&self, index: u32) -> f64 {
        -f64::from(index % 10)
    }

    fn fit(&self, subset: &[u32], _: Option<&[f32; 2]>) -> Option<[f32; 2]> {
        let mean = |of: &dyn Fn(f32, f32) -> f32| {
            let values = subset.iter().map(|&i| of(i as f32, self.0[i as usize]));
            values.sum::<f32>() / subset.len() as f32
        };
        let (mx, my) = (mean(&|x, _| x), mean(&|_, y| y));
        let slope = mean(&|x, y| (x - mx) * (y - my)) / mean(&|x, _| (x - mx).powi(2));
        slope.is_finite().then_some([slope, my - slope * mx])
    }

    fn support(&self, hypothesis: &Hypothesis<[f32; 2]>) -> Support {
        let [slope, offset] = hypothesis.model;
        let squared = |(x, y): (usize, &f32)| (y - slope * x as f32 - offset).powi(2);
        Support::within(self.0.iter().enumerate().map(squared).collect(), 6.0)
    }
}

/// 60 points on y = x / 2 and 40 on y = 200 - x, each off by up to 0.4.
fn two_lines() -> Points {
    let noise = |x: usize| (x * 7 % 5) as f32 * 0.2 - 0.4;
    let y = |x: usize| {
        if x < 60 {
            x as f32 / 2.0
        } else {
            200.0 - x as f32
        }
    };
    Points((0..100).map(|x| y(x) + noise(x)).collect())
}

/// Ten superpixels in a row, of these widths.
fn row_of(widths: [f32; 10]) -> Partition {
    let left = |i: usize| widths[..i].iter().sum();
    Partition {
        region_of_match: Vec::new(),
        bounds: (0..10).map(|i| [left(i), 0.0, left(i + 1), 10.0]).collect(),
        touching: (0..9).map(|i| (i, i + 1)).collect(),
        interval: 10.0,
    }
}

#[test]
fn the_three_algorithms_find_two_lines() {
    let points = two_lines();
    let groups = combined_groups(&row_of([10.0; 10]), (0..100).map(|i| i / 10), 4);
    let sampled = sample(&points, groups).into_iter();
    let updated = sampled.map(|h| update(&points, h, 10)).collect();
    let lines = select(&points, updated, 5, |line, _| {
        Choice::Take((line.hypothesis.model[0], line.members.len()), line.members)
    });
    assert_eq!(
        lines.iter().map(|line| line.1).collect::<Vec<_>>(),
        [60, 40]
    );
    assert!((lines[0].0 - 0.5).abs() < 0.01 && (lines[1].0 + 1.0).abs() < 0.01);
}

#[test]
fn updating_grows_a_poor_hypothesis_over_its_structure() {
    let poor = Hypothesis {
        model: [0.8, 0.0],
        subset: vec![0, 1, 2, 3],
    };
    assert!(update(&two_lines(), poor.clone(), 1).members.len() < 12);
    assert_eq!(update(&two_lines(), poor, 10).members.len(), 60);
}

#[test]
fn superpixels_are_joined_only_within_twice_the_interval() {
    let mut widths = [10.0; 10];
    widths[4] = 11.0;
    let groups = combined_groups(&row_of(widths), (0..100).map(|i| i / 10), 11);
    let firsts: Vec<u32> = groups.iter().map(|group| group[0]).collect();
    assert_eq!(firsts, [0, 10, 20, 50, 60, 70, 80]);
}

#[test]
fn a_skipped_hypothesis_removes_none_and_a_stop_ends_the_selection() {
    let weighed = |weight: f32| Weighed {
        hypothesis: Hypothesis {
            model: [weight, 0.0],
            subset: vec![weight as u32],
        },
        members: vec![3, 4],
        scale: 1.0,
        weight,
    };
    let all = [1.0, 2.0, 3.0, 4.0, 5.0].map(weighed).to_vec();
    let chosen = select(&two_lines(), all, 9, |h, _| match h.weight {
        5.0 => Choice::Skip,
        2.0 => Choice::Stop,
        weight => Choice::Take(weight, h.members),
    });
    assert_eq!(chosen, [4.0]);
}

#[test]
fn a_ranked_support_ends_with_its_largest_residuals() {
    let support = Support::ranked(vec![5.0, 1.0, 9.0, 3.0, 0.0, 4.0], 5, 3);
    assert_eq!(support.members[2..], [3, 5, 0]);
    assert_eq!(Support::ranked(vec![2.0, 1.0], 5, 3).members, [1, 0]);
}

#[test]
fn weight_follows_equations_4_to_6() {
    let unit = (243.0_f32 * 0.6 / (35.0 * 3.0 * 0.2)).powf(0.2);
    assert_eq!(Points(vec![0.0; 3]).bandwidth(), unit);
    let support = Support {
        members: Vec::new(),
        squared: vec![0.0, 1.0, 100.0],
        scale: 2.0,
    };
    let bandwidth = 2.0 * unit;
    let expected = (0.75 + 0.75 * (1.0 - bandwidth.powi(-2))) / (3.0 * 2.0 * bandwidth);
    assert!((weight(&support, 3, unit) - expected).abs() < 1e-6);
}

#[test]
fn stopping_needs_both_earlier_supports_to_agree() {
    let (now, far): (Vec<u32>, Vec<u32>) = ((0..10).collect(), (2..12).collect());
    let near: Vec<u32> = (1..11).collect();
    assert!(has_settled(&now, &[near.clone(), near.clone()], 12));
    assert!(!has_settled(&now, &[far, near.clone()], 12));
    assert!(!has_settled(&now, &[near], 12));
}
