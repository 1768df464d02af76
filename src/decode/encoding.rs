//! What the encoding names of `sensor_msgs/Image` mean.

/// The accepted names, for messages.
pub const NAMES: &str = "mono8/16, 8UC1/3/4, 16UC1/3/4, rgb8/16, bgr8/16, rgba8/16, bgra8/16, \
                         bayer_{rggb,bggr,gbrg,grbg}8/16, yuv422, uyvy, yuv422_yuy2, yuyv, \
                         nv12, nv21, nv24";

/// How the samples of a row make up its pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    Grey,
    Colour {
        blue_first: bool,
        alpha: bool,
    },
    /// A mosaic whose 2x2 cell has its red sample at this column and row.
    Bayer {
        red: (usize, usize),
    },
    /// Two pixels in four bytes: YUYV or UYVY.
    Yuv422 {
        luma_first: bool,
    },
}

impl Layout {
    pub const RGB: Self = Self::colour(false, false);

    const fn colour(blue_first: bool, alpha: bool) -> Self {
        Self::Colour { blue_first, alpha }
    }

    /// What the pixels of a `sensor_msgs/CompressedImage` are, going by its `format` and by whether
    /// the file is in `colour`. `image_transport` writes `ENCODING; CODEC compressed CONVERSION`.
    pub fn of_file(format: &str, colour: bool) -> Self {
        let (original, packing) = format.split_once(';').unwrap_or((format, ""));
        match (Encoding::named(original).map(|e| e.layout), colour) {
            // For TIFF alone it converts nothing, and OpenCV takes what it is given for BGR.
            (Some(Self::Colour { blue_first, .. }), true)
                if packing.trim() == "tiff compressed" =>
            {
                Self::colour(!blue_first, false)
            }
            (_, true) => Self::RGB,
            (Some(mosaic @ Self::Bayer { .. }), _) if !packing.contains("mono") => mosaic,
            _ => Self::Grey,
        }
    }

    /// Samples per pixel.
    pub fn channels(self) -> usize {
        match self {
            Self::Grey | Self::Bayer { .. } => 1,
            Self::Yuv422 { .. } => 2,
            Self::Colour { alpha, .. } => 3 + usize::from(alpha),
        }
    }
}

/// A layout and the size of its samples.
#[derive(Clone, Copy, Debug)]
pub struct Encoding {
    pub layout: Layout,
    /// Samples take 16 bits, not 8.
    pub wide: bool,
}

impl Encoding {
    /// Looks a name up, in any letter case. OpenCV's bare types have OpenCV's order, blue first.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.trim().to_ascii_lowercase();
        let layout = match name.as_str() {
            "mono8" | "mono16" | "8uc1" | "16uc1" => Layout::Grey,
            "rgb8" | "rgb16" => Layout::RGB,
            "rgba8" | "rgba16" => Layout::colour(false, true),
            "bgr8" | "bgr16" | "8uc3" | "16uc3" => Layout::colour(true, false),
            "bgra8" | "bgra16" | "8uc4" | "16uc4" => Layout::colour(true, true),
            "bayer_rggb8" | "bayer_rggb16" => Layout::Bayer { red: (0, 0) },
            "bayer_grbg8" | "bayer_grbg16" => Layout::Bayer { red: (1, 0) },
            "bayer_gbrg8" | "bayer_gbrg16" => Layout::Bayer { red: (0, 1) },
            "bayer_bggr8" | "bayer_bggr16" => Layout::Bayer { red: (1, 1) },
            "yuv422" | "uyvy" => Layout::Yuv422 { luma_first: false },
            "yuv422_yuy2" | "yuyv" => Layout::Yuv422 { luma_first: true },
            _ => return None,
        };
        let wide = name.contains("16");
        Some(Self { layout, wide })
    }
}
