//! Flows divided between the static world and moving objects, and that as a segmentation.

pub mod background;
pub mod hypotheses;
pub mod model;
pub mod stereo;

use nalgebra::Matrix3;

use super::flow::Flow;
use super::objects::hull::Hull;
use super::objects::mask::ObjectMask;
use super::odometry::se3::Rigid;
use crate::fit::{Match, Segmentation, Structure};
use crate::mask::Cells;
use crate::motion::quantile;

/// The most objects that are reported, largest first.
pub const MOST_OBJECTS: usize = 32;
/// The median of a Gaussian's absolute value, in standard deviations.
const MEDIAN_DEVIATION: f64 = 0.6745;

/// The static world or one object.
#[derive(Clone, Debug, Default)]
pub struct Body {
    /// Its flows, by index.
    pub members: Vec<usize>,
    /// The fundamental matrix with `to' F at = 0`.
    pub matrix: Matrix3<f64>,
    pub degenerate: bool,
    /// How clearly this pair of frames calls for it. From 1 on it needs no other frames' support.
    pub evidence: f64,
    /// Empty for the static world.
    pub mask: ObjectMask,
    /// Only on a rig.
    pub rigid: Option<Rigid>,
}

/// What one pair of frames shows.
#[derive(Clone, Debug)]
pub struct Bodies {
    pub flows: Vec<Flow>,
    pub world: Body,
    pub objects: Vec<Body>,
    /// What masks index.
    pub grid: Cells,
}

impl Body {
    pub fn flows<'a>(&'a self, flows: &'a [Flow]) -> impl Iterator<Item = &'a Flow> {
        self.members.iter().map(|&member| &flows[member])
    }

    /// Its flows in the frame to come, if it goes on as it did.
    pub fn continued<'a>(&'a self, flows: &'a [Flow]) -> impl Iterator<Item = Flow> {
        self.flows(flows).filter_map(|flow| match self.rigid {
            Some(rigid) => rigid.continued(flow),
            None => Some(flow.continued()),
        })
    }

    pub fn hull(&self, flows: &[Flow]) -> Hull {
        Hull::of(self.flows(flows).map(|flow| flow.at))
    }

    /// The median of its flows' disparities.
    pub fn disparity(&self, flows: &[Flow]) -> f64 {
        quantile(self.flows(flows).map(Flow::disparity), 0.5)
    }

    pub fn confidence(&self) -> f64 {
        self.evidence.max(1.0) / (self.evidence.max(1.0) + 1.0)
    }
}

impl Bodies {
    /// The static world, then the objects.
    pub fn parts(&self) -> impl Iterator<Item = &Body> {
        std::iter::once(&self.world).chain(&self.objects)
    }

    /// The label of each part: 1 for that with the most flows, and so on.
    pub fn labels(&self) -> Vec<u32> {
        let keys = self
            .parts()
            .map(|part| std::cmp::Reverse(part.members.len()));
        let keys: Vec<_> = keys.zip(0..).collect();
        let label = |key| keys.iter().filter(|other| *other <= key).count() as u32;
        keys.iter().map(label).collect()
    }

    /// Each object's label on its cells and the world's on the rest, in pixels that are `pitch` times finer.
    pub fn cells(&self, labels: &[u32], pitch: f64) -> Cells {
        let mut cells = self.grid.clone();
        let mut labels = labels.iter().map(|&label| u8::try_from(label).unwrap_or(0));
        let world = labels.next().unwrap_or(0);
        cells.labels.fill(world);
        // Where two claim a cell, the smaller one is the surer of it.
        let mut objects: Vec<_> = self.objects.iter().zip(labels).collect();
        objects.sort_by_key(|(object, _)| std::cmp::Reverse(object.mask.cells.len()));
        for (object, label) in objects {
            (object.mask.cells.iter()).for_each(|&cell| cells.labels[cell] = label);
        }
        cells.side *= pitch;
        cells
    }

    /// The flows as matches in pixels that are `pitch` times finer, and their segmentation.
    pub fn segmentation(&self, pitch: f64) -> (Vec<Match>, Segmentation) {
        let mut labels = vec![0; self.flows.len()];
        let mut structures = Vec::new();
        for (index, (part, label)) in self.parts().zip(self.labels()).enumerate() {
            (part.members.iter()).for_each(|&member| labels[member] = label);
            let shrink = Matrix3::new_scaling(1.0 / pitch);
            let matrix = shrink * part.matrix * shrink;
            structures.push(Structure {
                label,
                matrix: matrix / matrix.norm().copysign(matrix[matrix.iamax_full()]),
                inliers: part.members.len(),
                scale: pitch * noise_scale(&part.matrix, part.flows(&self.flows)),
                confidence: part.confidence(),
                degenerate: part.degenerate,
                background: index == 0,
            });
        }
        structures.sort_by_key(|structure| structure.label);
        let matches = self.flows.iter().map(|flow| flow.as_match(pitch));
        (matches.collect(), Segmentation { labels, structures })
    }
}

/// The standard deviation of noise with the same median Sampson distance as `flows` have.
pub fn noise_scale<'a>(matrix: &Matrix3<f64>, flows: impl Iterator<Item = &'a Flow>) -> f64 {
    quantile(flows.map(|flow| sampson(matrix, flow)), 0.5) / MEDIAN_DEVIATION
}

/// Pixels. How far a flow is from obeying a fundamental matrix.
pub fn sampson(matrix: &Matrix3<f64>, flow: &Flow) -> f64 {
    let (at, to) = (flow.at.push(1.0), flow.to.push(1.0));
    let (line, back) = (matrix * at, matrix.tr_mul(&to));
    let slope = line.xy().norm_squared() + back.xy().norm_squared();
    line.dot(&to).abs() / slope.sqrt().max(f64::MIN_POSITIVE)
}
