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
        ("find: walls", "must be planes or motions, not 'walls'"),
        ("queue_size: 0", "an integer from 1 to 1000, not 0"),
        ("queue_size: -1", "an integer from 1 to 1000, not -1"),
        ("queue_size: 2.0", "an integer from 1 to 1000, not 2.0"),
        ("sync_tolerance: .nan", "a number from 0 to 1, not NaN"),
        ("sync_tolerance: 2", "a number from 0 to 1, not 2"),
        ("rectified: 1", "true or false, not 1"),
        ("count: [1]", "not an array"),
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
