use nalgebra::Isometry3;
use proptest::prelude::*;

use super::*;
use crate::files::damage::{self, Damage};
use crate::world::pose_from;

const TWO: &str = "# time, pose\n2.5,2,0,0,0,0,0,1\n\n2.0 1 0 0\t0 0 0 1 # the first\n";

#[test]
fn comments_commas_and_any_order_are_read() {
    let pose = parse(TWO).unwrap().at(2_250_000_000).unwrap();
    assert_eq!(pose, Isometry3::translation(1.5, 0.0, 0.0));
}

#[test]
fn a_header_orders_the_columns_and_spreadsheets_are_read() {
    let expected = pose_from([1.5, 2.0, 3.0], [0.0, 0.6, 0.0, 0.8]).unwrap();
    for text in [
        "# timestamp tx ty tz qw qx qy qz\n2.5 1.5 2 3 0.8 0 0.6 0",
        "# time in seconds, then x y z qw qx qy qz\n2.5 1.5 2 3 0.8 0 0.6 0",
        "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z []\n2500000000,1.5,2,3,0.8,0,0.6,0",
        "t x y z w x y z\n2.5 1.5 2 3 0.8 0 0.6 0",
        "Drive 1;;\n\nTime;X;Y;Z;QX;QY;QZ;QW;\n2,5;1,5;2;3;0;0,6;0;0,8;\n;;;;;;;;",
        "2,5\t1,5\t2\t3\t0\t0,6\t0\t0,8",
        "\"2,5\",\"1,5\",2,3,0,\"0,6\",0,\"0,8\"",
        "n,q_x,q_y,q_z,q_w,x_mm,y_mm,z_mm,stamp (ms),note\n7,0,0.6,0,0.8,1500,2000,3000,2500,",
    ] {
        let pose = parse(text).unwrap().at(2_500_000_000);
        assert_eq!(pose, Ok(expected), "{text}");
    }
}

#[test]
fn a_spreadsheets_error_is_no_comment() {
    for error in ["#N/A", "#DIV/0!"] {
        let fault = parse(&format!("1,{error},0,0,0,0,0,1\n2,0,0,0,0,0,0,1")).unwrap_err();
        assert!(fault.cause.contains(error), "{}", fault.cause);
    }
}

#[test]
fn times_that_lost_their_digits_are_refused() {
    let fault = parse(&"1.7E+09,0,0,0,0,0,0,1\n".repeat(2)).unwrap_err();
    assert!(fault.cause.contains("every digit"));
}

#[test]
fn a_bad_line_is_named_with_its_cause() {
    for (line, cause) in [
        ("1 0 0 0 0 1 0 0 0 0 1 0", "8 numbers"),
        ("1 0 0 0 0 0 1", "8 numbers"),
        ("1 0 0 zero 0 0 0 1", "8 numbers"),
        ("1403715400512143104 0 0 0 0 0 0 1", "not in seconds"),
        ("1 0 nan 0 0 0 0 1", "ty is 'nan'"),
        ("1 0 1e9 0 0 0 0 1", "position"),
        ("1 0 0 0 0 0 0 0", "length 1"),
    ] {
        let fault = parse(&format!("{TWO}{line}")).unwrap_err();
        assert_eq!(fault.line, Some(5));
        assert!(fault.cause.contains(cause), "{line}: {}", fault.cause);
    }
    assert!(parse("# nothing").unwrap_err().cause.contains("no poses"));
}

proptest! {
    #![proptest_config(damage::seeded(1000))]

    #[test]
    fn a_damaged_file_gives_finite_poses_or_an_error(damage in Damage::any(), stamp: i64) {
        let file = damage.file(TWO.as_bytes());
        if let Ok(trajectory) = damage::frugally(|| read_poses(file.path())) {
            for pose in [stamp, 2_250_000_000].into_iter().flat_map(|at| trajectory.at(at)) {
                prop_assert!(pose.to_matrix().iter().all(|value| value.is_finite()));
            }
        }
    }
}
