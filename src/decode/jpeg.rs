//! What the JPEG decoder leaves to its caller: missing tables, and a missing end.

use std::borrow::Cow;

const START_OF_IMAGE: [u8; 2] = [0xFF, 0xD8];
const END_OF_IMAGE: [u8; 2] = [0xFF, 0xD9];
const HUFFMAN_TABLES: u8 = 0xC4;
const START_OF_SCAN: u8 = 0xDA;

/// The segment that marks a frame of Motion JPEG, for which the decoder supplies the standard's
/// Huffman tables.
const MOTION_JPEG: &[u8] = b"\xFF\xE0\x00\x08AVI1\0\0";

/// `data`, made decodable if it is a JPEG without Huffman tables, as webcams send them.
pub fn with_tables(data: &[u8]) -> Cow<'_, [u8]> {
    match first_scan(data) {
        Some((_, false)) => [&START_OF_IMAGE, MOTION_JPEG, &data[2..]].concat().into(),
        _ => data.into(),
    }
}

/// Whether `data` is a JPEG that lacks its end. The decoder fills that in without a word.
pub fn is_cut_jpeg(data: &[u8]) -> bool {
    first_scan(data)
        .is_some_and(|(scan, _)| !scan.windows(2).rev().any(|pair| pair == END_OF_IMAGE))
}

/// A JPEG from its first scan on, and whether Huffman tables came before. Segments are stepped
/// over, because a thumbnail in one has markers of its own.
fn first_scan(data: &[u8]) -> Option<(&[u8], bool)> {
    let (mut rest, mut has_tables) = (data.strip_prefix(&START_OF_IMAGE)?, false);
    while let &[0xFF, marker @ 0xC0..=0xFE, high, low, ..] = rest
        && marker != START_OF_SCAN
    {
        has_tables |= marker == HUFFMAN_TABLES;
        let length = usize::from(u16::from_be_bytes([high, low]));
        rest = rest.get(2 + length..).unwrap_or_default();
    }
    Some((rest, has_tables))
}
