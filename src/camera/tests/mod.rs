//! Tests on synthetic cameras.

mod cameras;
mod rigs;

use super::testing::*;
use super::{Calibration, Camera, Rig};
