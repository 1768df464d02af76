use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const FRONT: Target = Target {
    namespace: Some("/robot/front"),
    name: "sdf",
};

fn load(yaml: &str) -> Result<(Settings, Vec<String>), String> {
    let mut settings = Settings::default();
    let warnings = settings.load(yaml, FRONT).map_err(|e| e.to_string())?;
    Ok((settings, warnings))
}

fn load_values(values: &str) -> Result<(Settings, Vec<String>), String> {
    load(&format!("/**: {{ros__parameters: {{{values}}}}}"))
}

#[test]
fn every_default_is_allowed_and_reads_back() {
    let mut settings = Settings::default();
    for parameter in PARAMETERS {
        let value = parameter.get(&settings);
        parameter.set(&mut settings, value).unwrap();
    }
    assert_eq!(settings, Settings::default());
}

#[test]
fn a_refusal_names_what_is_allowed() {
    for (values, reason) in [
        (
            "find: walls",
            "must be planes or motions or both, not 'walls'",
        ),
        ("queue_size: 0", "an integer from 1 to 1000, not 0"),
        ("queue_size: -1", "an integer from 1 to 1000, not -1"),
        ("queue_size: 2.0", "an integer from 1 to 1000, not 2.0"),
        ("sync_tolerance: .nan", "a number from 0 to 1, not NaN"),
        ("sync_tolerance: 2", "a number from 0 to 1, not 2"),
        ("rectified: 1", "true or false, not 1"),
        ("count: [1]", "not an array"),
        ("count: 09", "not 9.0"),
        ("odom_frame: ''", "a frame's name, not ''"),
        (
            "fixed_frame: my map",
            "a frame's name, or empty, not 'my map'",
        ),
    ] {
        let error = load_values(values).unwrap_err();
        assert!(error.ends_with(reason), "{error}");
    }
}

#[test]
fn integers_serve_as_doubles_and_yaml_1_1_words_as_booleans() {
    let (settings, _) = load_values("cloud_spacing: 1, rectified: Off").unwrap();
    assert_eq!(settings.cloud_spacing, 1.0);
    assert!(!settings.config.rectified);
}

#[test]
fn of_a_repeated_key_the_last_value_wins() {
    assert_eq!(load_values("count: 1, count: 2").unwrap().0.config.count, 2);
}

#[test]
fn a_misspelt_key_warns_with_the_nearest_name() {
    for (key, nearest) in [
        ("super_pixels: 9", "superpixels"),
        ("Count: 9", "count"),
        ("sync: {tolerance: 0}", "sync_tolerance"),
    ] {
        let (settings, warnings) = load_values(key).unwrap();
        assert_eq!(settings, Settings::default());
        assert!(warnings[0].ends_with(&format!("'{nearest}'")), "{key}");
    }
}

#[test]
fn sections_match_by_wildcard() {
    for section in [
        "/**",
        "**",
        "sdf",
        "/**/sdf",
        "/robot/**",
        "/*/*/sdf",
        "/robot/front/*",
        "/robot/**/front/sdf",
        "robot/front/sdf",
    ] {
        assert!(FRONT.is_covered_by(section), "{section}");
    }
    for section in ["/sdf", "/*", "/*/sdf", "/other/**", "/robot/front/sdf/**"] {
        assert!(!FRONT.is_covered_by(section), "{section}");
    }
}

#[test]
fn without_a_namespace_only_the_node_name_counts() {
    let anywhere = Target {
        namespace: None,
        name: "sdf",
    };
    assert!(anywhere.is_covered_by("/robot/sdf") && anywhere.is_covered_by("/robot/**"));
    assert!(!anywhere.is_covered_by("/sdf/camera"));
}

#[test]
fn the_more_specific_section_wins_and_sections_may_repeat_or_nest() {
    let (settings, warnings) = load(
        "robot: {front: {sdf: {ros__parameters: {count: 3}}}}\n\
         /**: {ros__parameters: {count: 1, queue_size: 7}}\n\
         /**: {ros__parameters: {queue_size: 8}}\n\
         /camera: {ros__parameters: {count: many}}\n",
    )
    .unwrap();
    assert_eq!((settings.config.count, settings.queue_size), (3, 8));
    assert!(warnings.is_empty());
}

#[test]
fn a_file_for_other_nodes_warns_and_a_malformed_one_fails() {
    let (_, warnings) = load("/camera: {ros__parameters: {fps: 30}}").unwrap();
    assert!(warnings[0].contains("no section applies to /robot/front/sdf"));
    assert!(load("count: 3").unwrap_err().contains("ros__parameters"));
    assert!(load("a: [").unwrap_err().contains("line"));
}

#[test]
fn numbers_are_read_as_rcl_reads_them_and_names_stay_names() {
    let values = "count: 010, queue_size: 0X10, superpixels: !!int 99, fixed_frame: 'on'";
    let (settings, _) = load_values(values).unwrap();
    let config = &settings.config;
    assert_eq!(
        (config.count, settings.queue_size, config.superpixels),
        (8, 16, 99)
    );
    assert_eq!(settings.fixed_frame, "on");
    for (text, value) in [
        ("2", Value::Integer(2)),
        ("''", Value::Text(String::new())),
        ("[1]", Value::Other("an array")),
        ("a: b", Value::Text("a: b".into())),
    ] {
        assert_eq!(read_value(text), value);
    }
}

#[test]
fn every_document_of_a_file_applies() {
    let yaml = "/**: {ros__parameters: {count: 1, queue_size: 7}}\n---\n---\n\
                /**: {ros__parameters: {count: 2}}\n...\n";
    let (settings, _) = load(yaml).unwrap();
    assert_eq!((settings.config.count, settings.queue_size), (2, 7));
}

#[test]
fn a_file_that_would_take_long_is_refused_by_its_limit() {
    let long_key = format!(
        "? {}\n: {{{}}}",
        "k".repeat(100_000),
        "a: {}, ".repeat(1000)
    );
    for (yaml, limit) in [
        (format!("a: {}", "[".repeat(100_000)), "32"),
        ("#".repeat(2 << 20), "1 MiB"),
        (long_key, "8 MiB"),
    ] {
        let error = load(&yaml).unwrap_err();
        assert!(error.contains(limit) && error.len() < 1000, "{error}");
    }
    assert!(!FRONT.is_covered_by(&("/**".repeat(100_000) + "/other")));
}

/// The files as they were released.
#[test]
fn released_files_load_whole() {
    let settings = |yaml| {
        let (settings, warnings) = load(yaml).unwrap();
        assert_eq!(warnings, [""; 0]);
        settings
    };
    let budget = |s: &Settings| {
        (
            s.config.feature_pixels,
            s.config.max_keypoints,
            s.config.superpixels,
        )
    };
    for (yaml, expected) in [
        (
            include_str!("../../tests/released/4781835/sdf.yaml"),
            (200_000, 1200, 150),
        ),
        (
            include_str!("../../tests/released/4781835/fast.yaml"),
            (60_000, 440, 100),
        ),
        (
            include_str!("../../tests/released/3428dd7/sdf.yaml"),
            (200_000, 1200, 150),
        ),
        (
            include_str!("../../tests/released/3428dd7/fast.yaml"),
            (120_000, 600, 100),
        ),
    ] {
        assert_eq!(budget(&settings(yaml)), expected);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_damaged_file_gives_an_error_or_allowed_values(
        from in 0..3000_usize,
        length in prop_oneof![0..20_usize, Just(3000)],
        junk in r"[-0-9.:,\[\]{}&*!|>'?#a \n\x00é]{0,8}",
    ) {
        let whole = include_str!("../../tests/released/4781835/sdf.yaml");
        let rest = whole.get(from + length..).unwrap_or_default();
        match load(&format!("{}{junk}{rest}", &whole[..from.min(whole.len())])) {
            Ok((settings, _)) => prop_assert!(settings.config.check().is_ok()),
            Err(error) => prop_assert!(error.contains("parameter"), "{}", error),
        }
    }
}
