//! What each plane of a frame is called and coloured in every picture of it.

use super::{colour, colours};
use crate::planes::PlaneSegment;
use crate::world::Kind;

/// Of a plane that is not in the map, while one is kept.
const UNMAPPED: [u8; 3] = [190, 190, 190];

/// By label, the id of the map's plane that a segment has gone into.
pub type MapIds = Vec<(u32, u32)>;

/// Planes are numbered apart in a frame and in the map. While a map is kept, pictures show its
/// numbers, so that a surface has one number and one colour wherever it is drawn.
#[derive(Clone, Copy)]
pub struct Legend<'a> {
    /// Of the frame's structures. Label `i + 1` has `ids[i]`.
    pub ids: &'a [u32],
    /// `None` unless the frame went into a map.
    pub map_ids: Option<&'a [(u32, u32)]>,
}

impl Legend<'_> {
    /// The id of the map's plane that the structure with this label is part of.
    pub fn map_id(&self, label: u32) -> Option<u32> {
        let found = self.map_ids?.iter().find(|(of, _)| *of == label);
        found.map(|&(_, id)| id)
    }

    /// One for each of the frame's structures.
    pub fn colours(&self) -> Vec<[u8; 3]> {
        let mapped = |label| self.map_id(label).map_or(UNMAPPED, colour);
        match self.map_ids {
            Some(_) => (1..=self.ids.len() as u32).map(mapped).collect(),
            None => colours(self.ids),
        }
    }

    /// The number, then the kind or what stands in its place.
    pub fn caption(&self, segment: &PlaneSegment, kind: Option<Kind>) -> String {
        let id = (self.map_ids).map_or(Some(segment.id), |_| self.map_id(segment.label));
        let remark = match segment {
            PlaneSegment { metric: false, .. } => Some("(no scale)"),
            PlaneSegment { moving: true, .. } => Some("(moving)"),
            _ => kind.map(Kind::name),
        };
        let words = id.map(|id| id.to_string()).into_iter();
        let words: Vec<_> = words.chain(remark.map(String::from)).collect();
        words.join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mapped_plane_has_the_maps_number_and_colour_and_an_unmapped_one_none() {
        let segments = [(1, 40), (2, 7)].map(|(label, id)| PlaneSegment {
            label,
            id,
            metric: true,
            ..PlaneSegment::default()
        });
        let shown = |map_ids| {
            let legend = Legend {
                ids: &[40, 7],
                map_ids,
            };
            let captions = (segments.each_ref()).map(|s| legend.caption(s, Some(Kind::Wall)));
            (captions.join(", "), legend.colours())
        };
        assert_eq!(
            shown(None),
            ("40 wall, 7 wall".into(), vec![colour(40), colour(7)])
        );
        assert_eq!(
            shown(Some(&[(1, 7)])),
            ("7 wall, wall".into(), vec![colour(7), UNMAPPED])
        );
    }
}
