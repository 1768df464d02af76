//! The colour that goes with an id, in overlays, markers, clouds and meshes alike.

/// Saturated hues that show on grey images, ordered so that consecutive ids differ most.
const PALETTE: [[u8; 3]; 12] = [
    [40, 200, 90],
    [255, 130, 20],
    [40, 130, 255],
    [240, 50, 170],
    [250, 220, 30],
    [20, 215, 220],
    [240, 50, 50],
    [150, 80, 255],
    [170, 235, 40],
    [255, 150, 170],
    [0, 150, 140],
    [175, 110, 50],
];

/// Ids go round the palette as it is, then darker, then paler.
const USUAL: usize = 3 * PALETTE.len();

/// Red, green and blue for the structure with this id, where no other has taken it. Ids start at 1.
pub fn colour(id: u32) -> [u8; 3] {
    nth(id.wrapping_sub(1) as usize % USUAL)
}

/// A colour for each of a frame's `ids`, no two alike. Where two ids would share one, the older
/// keeps it.
pub fn colours(ids: &[u32]) -> Vec<[u8; 3]> {
    let mut order: Vec<usize> = (0..ids.len()).collect();
    order.sort_by_key(|&index| ids[index]);
    let (mut colours, mut clashing) = (vec![None; ids.len()], Vec::new());
    for index in order {
        match Some(colour(ids[index])) {
            own if colours.contains(&own) => clashing.push(index),
            own => colours[index] = own,
        }
    }
    for index in clashing {
        let start = ids[index] as usize;
        let others = (start..start + USUAL)
            .map(|n| n % USUAL)
            .chain(USUAL..USUAL + ids.len());
        colours[index] = others
            .map(nth)
            .find(|other| !colours.contains(&Some(*other)));
    }
    colours.into_iter().map(Option::unwrap_or_default).collect()
}

fn nth(index: usize) -> [u8; 3] {
    let round = index / PALETTE.len();
    // Half of the way to black or white in the second and third round, and less in later ones.
    let share = if round == 0 {
        0.0
    } else {
        0.5 / round.div_ceil(2) as f32
    };
    let towards = if round % 2 == 1 { 0.0 } else { 255.0 };
    PALETTE[index % PALETTE.len()]
        .map(|value| (f32::from(value) + share * (towards - f32::from(value))) as u8)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn no_two_ids_of_a_frame_share_a_colour_and_the_oldest_keeps_its_own() {
        for step in [1, 12, 36] {
            let ids: Vec<u32> = (0..90).rev().map(|i| 5 + step * i).collect();
            let colours = colours(&ids);
            assert_eq!(colours.iter().collect::<BTreeSet<_>>().len(), ids.len());
            assert_eq!(colours[89], colour(5));
        }
    }
}
