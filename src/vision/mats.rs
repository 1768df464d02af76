//! Lends image buffers to OpenCV, without copies.

use std::sync::Once;

use image::{DynamicImage, GrayImage, ImageBuffer, Luma, Rgb};
use opencv::boxed_ref::{BoxedRef, BoxedRefMut};
use opencv::core::{DataType, Mat, Size, Vec3b};
use opencv::imgproc;

/// OpenCV failed, as when memory runs out.
#[derive(Debug, thiserror::Error)]
#[error("OpenCV failed: {}", .0.message.trim())]
pub struct Error(#[from] opencv::Error);

pub(super) type Result<T> = std::result::Result<T, Error>;

/// A pixel of bytes and OpenCV's type of the same layout.
pub(super) trait Pixel: image::Pixel<Subpixel = u8> {
    type Cv: DataType;
}

impl Pixel for Luma<u8> {
    type Cv = u8;
}

impl Pixel for Rgb<u8> {
    type Cv = Vec3b;
}

pub(super) type Buffer<P> = ImageBuffer<P, Vec<u8>>;

/// Turns OpenCV's own threads off, for the whole process. Images are worked on side by side on
/// rayon's threads, and a second pool would only compete with them.
pub fn keep_opencv_on_calling_thread() {
    static ONCE: Once = Once::new();
    // If OpenCV refuses, results are the same and only slower.
    ONCE.call_once(|| drop(opencv::core::set_num_threads(0)));
}

/// The image as a matrix.
pub(super) fn borrow<P: Pixel>(image: &Buffer<P>) -> Result<BoxedRef<'_, Mat>> {
    let (rows, columns) = (image.height() as i32, image.width() as i32);
    // A buffer may be longer than its pixels.
    let length = image.pixels().len() * usize::from(P::CHANNEL_COUNT);
    let bytes = &image.as_raw()[..length];
    Ok(Mat::new_rows_cols_with_bytes::<P::Cv>(
        rows, columns, bytes,
    )?)
}

/// A new image that `write` fills. It must keep the matrix's size and type.
pub(super) fn produce<P: Pixel>(
    (width, height): (u32, u32),
    write: impl FnOnce(&mut BoxedRefMut<Mat>) -> opencv::Result<()>,
) -> Result<Buffer<P>> {
    let mut image = Buffer::<P>::new(width, height);
    let (rows, columns) = (height as i32, width as i32);
    write(&mut Mat::new_rows_cols_with_bytes_mut::<P::Cv>(
        rows, columns, &mut image,
    )?)?;
    Ok(image)
}

/// The image at another size, by one of OpenCV's `INTER_*` methods.
pub(super) fn resize<P: Pixel>(
    image: &Buffer<P>,
    (width, height): (u32, u32),
    method: i32,
) -> Result<Buffer<P>> {
    let (source, size) = (borrow(image)?, Size::new(width as i32, height as i32));
    produce((width, height), |out| {
        imgproc::resize(&source, out, size, 0.0, 0.0, method)
    })
}

/// The image in grey.
pub fn to_gray(image: &DynamicImage) -> Result<GrayImage> {
    Ok(match image {
        DynamicImage::ImageLuma8(gray) => gray.clone(),
        DynamicImage::ImageRgb8(colour) => {
            let source = borrow(colour)?;
            produce(colour.dimensions(), |out| {
                imgproc::cvt_color_def(&source, out, imgproc::COLOR_RGB2GRAY)
            })?
        }
        other => other.to_luma8(),
    })
}
