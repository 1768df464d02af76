//! Messages about matches and their matrices, in pixels.

use r2r::builtin_interfaces::msg::Time;
use r2r::std_msgs::msg::Header;
use r2r::twoview_sdf::msg::{
    Homography, HomographyArray, LabelledKeypoint, LabelledKeypoints, Motion, MotionArray,
};

use crate::fit::Structure;
use crate::node::ros::convert::{row_major, time};
use crate::pipeline::Output;

pub fn homographies(header: &Header, output: &Output) -> HomographyArray {
    let homographies = structures(output).map(|(structure, id)| Homography {
        label: structure.label,
        id,
        matrix: row_major(&structure.matrix),
        inliers: structure.inliers as u32,
        residual_scale: structure.scale,
        confidence: structure.confidence,
        degenerate: structure.degenerate,
    });
    HomographyArray {
        header: header.clone(),
        earlier_stamp: earlier_stamp(header, output),
        calibrated: output.calibration.problem().is_none(),
        homographies: homographies.collect(),
    }
}

pub fn motions(header: &Header, output: &Output) -> MotionArray {
    let motions = structures(output).map(|(structure, id)| Motion {
        label: structure.label,
        id,
        matrix: row_major(&structure.matrix),
        inliers: structure.inliers as u32,
        residual_scale: structure.scale,
        confidence: structure.confidence,
        degenerate: structure.degenerate,
        background: structure.background,
    });
    MotionArray {
        header: header.clone(),
        earlier_stamp: earlier_stamp(header, output),
        calibrated: output.calibration.problem().is_none(),
        motions: motions.collect(),
    }
}

pub fn keypoints(header: &Header, output: &Output) -> LabelledKeypoints {
    let labelled = output.matches.iter().zip(&output.segmentation.labels);
    let keypoints = labelled.map(|(point, &label)| LabelledKeypoint {
        x1: point.x1 as f32,
        y1: point.y1 as f32,
        x2: point.x2 as f32,
        y2: point.y2 as f32,
        label,
    });
    LabelledKeypoints {
        header: header.clone(),
        earlier_stamp: earlier_stamp(header, output),
        keypoints: keypoints.collect(),
    }
}

fn structures(output: &Output) -> impl Iterator<Item = (&Structure, u32)> {
    let ids = output.ids.iter().copied();
    output.segmentation.structures.iter().zip(ids)
}

pub fn earlier_stamp(header: &Header, output: &Output) -> Time {
    output.earlier_stamp.map_or(header.stamp.clone(), time)
}
