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

/// Red, green and blue for the structure with this id. Ids start at 1.
pub fn colour(id: u32) -> [u8; 3] {
    PALETTE[id.wrapping_sub(1) as usize % PALETTE.len()]
}
