use super::*;

fn check<L: Lanes>(lanes: L) {
    let noise = |seed: i32| -> [i16; 16] {
        std::array::from_fn(|i| ((i as i32 + seed).pow(2) * 7919 % 20_011 - 10_005) as i16)
    };
    let (a, b) = (noise(3), noise(40));
    let [x, y] = [a, b].map(|values| Shorts::new(lanes, values));
    let each = |f: fn(i32, i32) -> i32| -> [i16; 16] {
        std::array::from_fn(|i| f(a[i].into(), b[i].into()) as i16)
    };
    assert_eq!((x + y).to_array(), each(|a, b| a + b));
    assert_eq!((x - y).to_array(), each(|a, b| a - b));
    assert_eq!((x * y).to_array(), each(|a, b| a * b));
    assert_eq!(x.mul_high(y).to_array(), each(|a, b| (a * b) >> 16));
    assert_eq!(x.masked(y).to_array(), each(|a, b| a & b));
    assert_eq!(x.halved().to_array(), each(|a, _| a >> 1));
    let joined = Shorts::of_halves(lanes, [1; 8], [2; 8]).to_array();
    assert_eq!((joined[7], joined[8]), (1, 2));

    let dot = |a: [i16; 16], b: [i16; 16]| -> i32 {
        (0..16).map(|i| i32::from(a[i]) * i32::from(b[i])).sum()
    };
    assert_eq!(
        Sums::totals([x.dot(x), x.dot(y) + y.dot(y), Sums::zero(lanes), y.dot(y)]),
        [dot(a, a), dot(a, b) + dot(b, b), 0, dot(b, b)].map(|sum| sum as f32)
    );

    let [a, b]: [[u8; 32]; 2] = [a, b].map(pulp::cast);
    let [x, y] = [a, b].map(|values| Bytes::load(lanes, &values, 0));
    let mut found = [0; 32];
    (x.max(y) - x.min(y) + Bytes::splat(lanes, 1)).store(&mut found, 0);
    assert_eq!(
        found,
        std::array::from_fn(|i| a[i].abs_diff(b[i]).wrapping_add(1))
    );
    for place in 0..32 {
        let mut values = [200; 32];
        values[place] = 130 + place as u8;
        let least = Bytes::load(lanes, &values, 0).least();
        least.store(&mut found, 0);
        assert_eq!((least.first(), found), (values[place], [values[place]; 32]));
    }
}

fn check_floats<L: Lanes>(lanes: L) {
    let bytes = [9, 0, 255, 17, 128, 3, 200, 77, 41];
    let a: [f32; 8] = std::array::from_fn(|i| bytes[i + 1].into());
    let b: [f32; 8] = std::array::from_fn(|i| (-7.3_f32).powi(i as i32) / 3.0);
    let (x, y) = (
        Floats::of_bytes(lanes, &bytes, 1),
        Floats::load(lanes, &b, 0),
    );
    let each = |f: fn(f32, f32) -> f32| -> [f32; 8] { std::array::from_fn(|i| f(a[i], b[i])) };
    let between = x.towards(y, Floats::splat(lanes, 0.3));
    assert_eq!(between.to_array(), each(|a, b| a + 0.3 * (b - a)));
    let kept = x.where_within(y, Floats::splat(lanes, 100.0));
    assert_eq!(
        kept.to_array(),
        each(|a, b| if b.abs() < 100.0 { a } else { 0.0 })
    );
    let none = x.where_within(Floats::splat(lanes, f32::NAN), x);
    assert_eq!(none.to_array(), [0.0; 8]);
    let total = |v: [f32; 8]| ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
    let four = [x, y, x * y, between];
    assert_eq!(Floats::totals(four), four.map(|one| total(one.to_array())));
}

#[test]
fn every_instruction_set_computes_what_plain_numbers_do() {
    check(Portable);
    with_lanes!(|lanes| check(lanes));
    check_floats(Portable);
    with_lanes!(|lanes| check_floats(lanes));
}
