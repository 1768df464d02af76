//! Tests on synthetic cameras and planes.

mod masks;
mod planes;
mod segments;
mod tracks;

use nalgebra::{Isometry3, Matrix3, Vector3};

use crate::camera::testing::*;
use crate::camera::{Camera, Rig};
use crate::fit::{Match, Support};
use crate::vision::testing::hash;
