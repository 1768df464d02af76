use super::moments::Moments;
use super::*;
use crate::surface::testing::{Piece, geometry, measure, plane, views};

fn extract(pieces: &[Piece], noise: f64, history: &mut History) -> Extraction {
    let images = views(pieces, noise);
    let superpixels = Superpixels::compute(&images[0].clone().into(), 50).unwrap();
    Extraction::new(&measure(&images), &superpixels, history)
}

fn flat(found: &Extraction) -> Vec<Slant> {
    let flat = found.surfaces.iter().filter(|s| s.covariance.is_some());
    flat.map(|surface| surface.plane).collect()
}

fn degrees_between(a: &Slant, b: &Slant) -> f32 {
    geometry()
        .facing(a)
        .angle(&geometry().facing(b))
        .to_degrees()
}

fn label_at(found: &Extraction, pixel: [f64; 2]) -> u8 {
    found.cells.labels[found.cells.index_at(pixel).unwrap()]
}

#[test]
fn moments_give_the_plane_and_its_gap_from_another() {
    let (truth, mut moments) = (plane(7.0, [0.1, -0.2]), Moments::default());
    for at in [[0.0, 0.0], [100.0, 0.0], [0.0, 50.0], [100.0, 50.0]].map(Vector2::from) {
        moments.include(at, truth.at(at), 2.0);
    }
    assert!(moments.gap(&moments.solve().unwrap(), &truth) < 1e-6);
    assert!((moments.gap(&plane(7.5, [0.1, -0.2]), &truth) - 2.0).abs() < 1e-3);
    assert_eq!(moments.centre(), Vector2::new(50.0, 25.0));
}

#[test]
fn a_distant_noisy_corner_gives_two_walls_within_their_sigmas() {
    // At 4 m the two differ by a sixth of a pixel across one cell.
    let walls = [plane(6.0, [0.01, 0.0]), plane(6.0, [-0.01, 0.0])];
    let pieces = walls.map(|wall| Piece {
        grey: [128.0, 30.0],
        ..Piece::whole(wall)
    });
    let found = extract(&pieces, 4.0, &mut History::default());
    assert_eq!(flat(&found).len(), 2);
    for (wall, x) in walls.iter().zip([320.0, 70.0]) {
        let surface = &found.surfaces[usize::from(label_at(&found, [x, 140.0])) - 1];
        assert!(degrees_between(&surface.plane, wall) < 3.0, "{surface:?}");
        let sigma = surface.covariance.unwrap().m11.sqrt() as f32;
        assert!((surface.plane.slope.x - wall.slope.x).abs() < 3.0 * sigma && sigma < 0.001);
    }
}

#[test]
fn a_faint_floor_is_whole_but_for_what_stands_on_it() {
    let floor = Piece {
        grey: [90.0, 14.0],
        ..Piece::whole(plane(20.0, [0.0, 0.1]))
    };
    let block = Piece {
        plane: plane(25.0, [0.0, 0.0]),
        covers: |x, y| (180.0..220.0).contains(&x) && (140.0..180.0).contains(&y),
        grey: [190.0, 50.0],
    };
    let is_block =
        |[x, y]: [f64; 2], margin: f64| (x - 200.0).abs().max((y - 160.0).abs()) < 20.0 + margin;
    let found = extract(&[floor, block], 4.0, &mut History::default());
    let label = label_at(&found, [300.0, 200.0]);
    let squares = (0..found.cells.labels.len())
        .map(|i| (found.cells.centre(i), found.cells.labels[i] == label));
    let open = squares
        .clone()
        .filter(|(at, _)| at[0] > 48.0 && !is_block(*at, 16.0));
    let holes = open.clone().filter(|(_, is_floor)| !is_floor).count();
    assert!(label != 0 && holes * 50 < open.count(), "{holes}");
    assert_eq!(
        squares
            .filter(|(at, is_floor)| *is_floor && is_block(*at, -4.0))
            .count(),
        0
    );
}

#[test]
fn a_wall_on_both_sides_of_a_pillar_is_one_plane() {
    let pillar = Piece {
        covers: |x, _| (160.0..240.0).contains(&x),
        ..Piece::whole(plane(16.0, [0.0, 0.0]))
    };
    let found = extract(
        &[Piece::whole(plane(8.0, [0.005, 0.0])), pillar],
        2.0,
        &mut History::default(),
    );
    let [left, middle, right] = [80.0, 200.0, 320.0].map(|x| label_at(&found, [x, 140.0]));
    assert!(left != 0 && left == right && middle != 0 && middle != left);
}

#[test]
fn a_plane_needs_less_evidence_to_stay_and_goes_when_it_is_contradicted() {
    let board = |covers| {
        [Piece {
            covers,
            ..Piece::whole(plane(30.0, [0.0, 0.0]))
        }]
    };
    let large = board(|x, y| (152.0..232.0).contains(&x) && (112.0..176.0).contains(&y));
    let small = board(|x, y| (168.0..212.0).contains(&x) && (120.0..160.0).contains(&y));
    assert_eq!(flat(&extract(&small, 0.0, &mut History::default())), []);
    let mut history = History::default();
    let counts = [&large, &small].map(|pieces| flat(&extract(pieces, 0.0, &mut history)).len());
    assert_eq!(counts, [1, 1]);

    let wall = plane(8.0, [0.01, 0.0]);
    let after = flat(&extract(&[Piece::whole(wall)], 0.0, &mut history));
    assert!(after.len() == 1 && degrees_between(&after[0], &wall) < 1.0);
}
