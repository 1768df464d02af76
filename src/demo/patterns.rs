//! The surfaces' patterns. They have detail at many scales and never repeat, as SIFT needs; their
//! numbers are sizes in metres and colours, chosen by eye.

use super::room::Surface;
use super::texture::Colour;

type Point = [f64; 2];

/// The lit colour of a point on a surface.
pub fn colour(surface: Surface, at: Point) -> Colour {
    let seed = 100 * surface as u64;
    let (pattern, light) = match surface {
        Surface::Floor => (terrazzo(at, seed), 1.0),
        Surface::BackWall => (masonry(at, seed, [0.30, 0.13], [188.0, 148.0, 130.0]), 1.0),
        Surface::LeftWall => (masonry(at, seed, [0.52, 0.24], [196.0, 186.0, 164.0]), 1.0),
        Surface::RightWall => (masonry(at, seed, [0.52, 0.24], [190.0, 184.0, 170.0]), 0.9),
        Surface::FarWall => (masonry(at, seed, [0.40, 0.40], [146.0, 162.0, 170.0]), 0.9),
        Surface::BoxTop => (cork(at, seed), 1.15),
        Surface::BoxFront => (cork(at, seed), 1.0),
        Surface::BoxRight | Surface::BoxLeft => (cork(at, seed), 0.78),
        // They look like the floor, so that only their height sets them off.
        Surface::MatTop | Surface::StepTop => (terrazzo(at, seed), 1.0),
        Surface::MatFront | Surface::StepFront => (terrazzo(at, seed), 0.9),
        Surface::MatLeft | Surface::StepLeft => (terrazzo(at, seed), 0.8),
    };
    pattern * light * corner_shade(surface, at)
}

/// Less light reaches corners, which makes the edges of the room easy to see.
fn corner_shade(surface: Surface, [u, v]: Point) -> f64 {
    let size = surface.rectangle().size;
    let from_edge = u.min(size[0] - u).min(v).min(size[1] - v).max(0.0);
    let width = if surface >= Surface::BoxTop {
        0.02
    } else {
        0.15
    };
    1.0 - 0.3 * width / (width + from_edge)
}

fn terrazzo(at: Point, seed: u64) -> Colour {
    let cement = Colour::new(172.0, 172.0, 168.0) * (1.0 + 0.12 * mottle(at, 0.5, seed));
    chips(cement, at, &[0.06, 0.12, 0.25], seed)
}

fn cork(at: Point, seed: u64) -> Colour {
    let board = Colour::new(200.0, 170.0, 122.0) * (1.0 + 0.15 * mottle(at, 0.2, seed));
    chips(board, at, &[0.045, 0.08, 0.15], seed)
}

/// Courses of blocks, each course shifted at random and each block in its own tone.
fn masonry(at @ [u, v]: Point, seed: u64, block: [f64; 2], stone: [f64; 3]) -> Colour {
    const JOINT: f64 = 0.012;
    let course = (v / block[1]).floor();
    let along = u / block[0] + random([0.0, course], seed)[0];
    let in_joint = along.fract() * block[0] < JOINT || v - course * block[1] < JOINT;
    let tone = if in_joint {
        0.72
    } else {
        0.86 + 0.26 * random([along.floor(), course], seed + 1)[0]
    };
    Colour::from(stone) * tone * (1.0 + 0.24 * mottle(at, 0.2, seed + 2))
}

/// Scatters lighter and darker flakes over a colour, at most one to a cell of each given size.
fn chips(ground: Colour, at: Point, cell_sizes: &[f64], seed: u64) -> Colour {
    let mut colour = ground;
    for (layer, size) in (10..).zip(cell_sizes) {
        // Each layer's grid is turned, so that no rows show.
        let [x, y] = turn(at, layer as f64).map(|value| value / size);
        let cell = [x.floor(), y.floor()];
        let [across, along, girth, tone] = random(cell, seed + layer);
        let radius = 0.1 + 0.24 * girth;
        let place = |fraction: f64| radius + fraction * (1.0 - 2.0 * radius);
        let offset = [x - cell[0] - place(across), y - cell[1] - place(along)];
        if offset[0].abs() < radius && offset[1].abs() < radius {
            let [a, b] = turn(offset, 100.0 * tone);
            if a * a + (1.2 + 2.0 * across) * b * b < radius * radius {
                colour = ground * (0.4 + 0.95 * tone);
            }
        }
    }
    colour
}

/// Smooth noise of about -1 to 1, with blotches from `size` down to an eighth of it.
fn mottle(at: Point, size: f64, seed: u64) -> f64 {
    let octave = |octave: u64| {
        let [x, y] = turn(at, 0.5 + octave as f64).map(|value| value / size * (1 << octave) as f64);
        let (column, row) = (x.floor(), y.floor());
        let mix = |a: f64, b: f64, t: f64| a + (b - a) * t * t * (3.0 - 2.0 * t);
        let knot = |column, row| random([column, row], seed + octave)[0] - 0.5;
        let on_row = |row| mix(knot(column, row), knot(column + 1.0, row), x - column);
        mix(on_row(row), on_row(row + 1.0), y - row)
    };
    (0..4).map(octave).sum()
}

fn turn([x, y]: Point, angle: f64) -> Point {
    let (sin, cos) = angle.sin_cos();
    [cos * x - sin * y, sin * x + cos * y]
}

/// Four numbers from 0 to 1 that depend only on a cell and a seed, mixed as in SplitMix64.
fn random(cell: Point, seed: u64) -> [f64; 4] {
    let [column, row] = cell.map(|index| u64::from(index as i32 as u16));
    let mut bits = (seed << 32 | row << 16 | column).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^= bits >> 31;
    [0, 16, 32, 48].map(|shift| f64::from((bits >> shift) as u16) / 65536.0)
}
