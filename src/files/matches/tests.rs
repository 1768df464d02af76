use proptest::prelude::*;

use super::*;
use crate::files::damage::{self, Damage};
use crate::files::table::rows::SEPARATORS;

fn values(text: &str) -> Vec<[f64; 5]> {
    let matches = parse(text).unwrap_or_else(|fault| panic!("{text:?}: {fault:?}"));
    matches
        .iter()
        .map(|m| [m.x1, m.y1, m.x2, m.y2, m.score])
        .collect()
}

#[test]
fn every_way_of_saving_gives_the_same_matches() {
    for text in [
        "x1,y1,x2,y2\n1.5,2,3,4\n1005.25,-6,7,8\n",
        "x1\ty1\tx2\ty2\n1.5\t2\t3\t4\n1005.25\t-6\t7\t8",
        "  x1   y1 x2 y2\n 1.5 \t 2  3  4 \n1005.25 -6 7 8\n",
        "x1\t\ty1\t\tx2\t\ty2\n1.5\t\t2\t\t3\t\t4\n1005.25\t-6\t\t7\t\t8\n",
        "sep=;\nx1;y1;x2;y2\n1,5;2;3;4\n1.005,25;-6;7;8\n",
        "x1 y1 x2 y2\n1,5 2,0 3,0 4,0\n1005,25 -6,0 7,0 8,0\n",
        "x1,y1,x2,y2\n\"1,5\",2,3,4\n\"1005,25\",-6,7,8\n",
        "Y2, \"X_1\", Note, X2 (px), y1\n4, 1.5,\"a, b\nc\", 3, 2\n8, 1005.25, , 7, -6\n",
        ",x1,y1,x2,y2\n0,1.5,2,3,4\n1,1005.25,-6,7,8\n",
        "1.5 2 3 4\n1.00525e+03 -6 7 8\n",
        "1,5;2;3;4\n1005,25;-6;7;8\n",
        "Matches of run 3\n\n1.5,2,3,4\n1005.25,-6,7,8\n",
        "Run 3,,,,\n,,,,\nx1,y1,x2,y2,\n\n1.5,2,3,4,\n,,,,\n1005.25,-6,7,8,\n\n",
        "# x1,y1,x2,y2\n1.5 2 3 4\n# a remark\n1005.25 -6 7 8\n",
        "# holds x1 y1 x2 y2\ny1,x1,x2,y2\n2,1.5,3,4\ny1,x1,x2,y2\n-6,1005.25,7,8\n",
    ] {
        assert_eq!(
            values(text),
            [[1.5, 2.0, 3.0, 4.0, 0.0], [1005.25, -6.0, 7.0, 8.0, 0.0]],
            "{text:?}"
        );
    }
}

#[test]
fn a_higher_score_and_a_lower_distance_are_better() {
    assert_eq!(values("x1,y1,x2,y2,score\n1,2,3,4,9")[0][4], 9.0);
    assert_eq!(
        values("x1,y1,x2,y2,Distance,label\n1,2,3,4,9,2")[0][4],
        -9.0
    );
}

#[test]
fn a_header_alone_is_no_matches() {
    assert!(values("x1,y1,x2,y2\n").is_empty());
}

#[test]
fn faults_name_their_line_and_cause() {
    for (text, line, cause) in [
        ("", None, "no table"),
        (
            "x1,y1,x2,y2\n1,2,3,4\n\n\n1,NaN,3,4",
            Some(5),
            "y1 is 'NaN'",
        ),
        ("x1,y1,x2,y2\n1,2,3,1e999", Some(2), "y2 is '1e999'"),
        ("x1,y1,x2,y2\n1,2,3,4\n#N/A,2,3,4", Some(3), "x1 is '#N/A'"),
        ("x1,y1,x2,y2\n1,2,3,4\n1,2,3", Some(3), "y2 has no value"),
        (
            "x1,y1,x2,y2\n1,5,2,5,3,5,4,5",
            Some(2),
            "8 values, but the header names 4",
        ),
        ("x1 y1 x2 y2 label\n1 2 3 4 1\n1 3 4 1", Some(3), "4 values"),
        ("x1,y1,x2,y2,x1\n", Some(1), "two columns are named x1"),
        ("title\nu,v,s,t\n1,2,3,4", Some(2), "must name the columns"),
        ("x1,y1,x2\n1,2,3", Some(1), "must name the columns"),
        ("1,2,3,4,0.9", Some(1), "add a first line"),
        (
            "x1;y1;x2;y2\n1.5;2;3;4\n1,234;2;3;4",
            Some(3),
            "line 2 has '1.5'",
        ),
        (
            "x1;y1;x2;y2\n900;2;3;4\n1,234;2;3;4",
            Some(3),
            "decimals or thousands",
        ),
    ] {
        let fault = parse(text).unwrap_err();
        assert!(
            fault.line == line && fault.cause.contains(cause),
            "{text:?}: {fault:?}"
        );
    }
}

#[test]
fn the_limit_is_exact() {
    let text = "1,2,3,4\n".repeat(MAX_MATCHES);
    assert_eq!(values(&text).len(), MAX_MATCHES);
    assert_eq!(
        parse(&(text + "1,2,3,4")).unwrap_err().line,
        Some(MAX_MATCHES + 1)
    );
}

proptest! {
    #![proptest_config(damage::seeded(1000))]

    #[test]
    fn a_damaged_table_gives_finite_matches_or_an_error(separator in 0..SEPARATORS.len(), damage in Damage::any()) {
        let text = format!("Run 3\nx1,y1,x2,y2,score\n{}", "1.5,\"2\",3e2,-4,0.25\n".repeat(6));
        let file = damage.file(text.replace(',', &char::from(SEPARATORS[separator]).to_string()).as_bytes());
        for m in damage::frugally(|| read_matches(file.path())).unwrap_or_default() {
            prop_assert!([m.x1, m.y1, m.x2, m.y2, m.score].iter().all(|value| value.is_finite()));
        }
    }
}
