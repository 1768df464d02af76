//! Keeps `config/sdf.yaml` and the reference page in step with the table.
//! `UPDATE_GENERATED=1 cargo test --release generated` rewrites them.

use std::path::{Path, PathBuf};
use std::{env, fs};

use super::{PARAMETERS, Parameter, Settings, Target};

const COMMENT_WIDTH: usize = 92;
const TABLE_HEAD: &str =
    "| parameter | default | allowed | live | meaning |\n|---|---|---|---|---|\n";

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn assert_holds(path: &Path, expected: &str) {
    if env::var_os("UPDATE_GENERATED").is_some() {
        fs::write(path, expected).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == expected,
        "{} is out of step with the table; run this test with UPDATE_GENERATED=1",
        path.display()
    );
}

fn default(parameter: &Parameter) -> String {
    let value = parameter.get(&Settings::default());
    match value.to_string().replace('\'', "") {
        text if text.is_empty() => "\"\"".to_owned(),
        text => text,
    }
}

fn comment(text: &str) -> String {
    let mut lines = vec![String::new()];
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < COMMENT_WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!(" {word}")),
        }
    }
    lines.iter().map(|line| format!("    #{line}\n")).collect()
}

#[test]
fn the_config_file_lists_every_parameter_at_its_default() {
    let mut yaml = "# Every parameter of sdf_node, at its default. Copy this file and keep what \
                    you change.\n/**:\n  ros__parameters:"
        .to_owned();
    // A launch file sets `use_sim_time` for all nodes at once, and this file would undo that.
    for parameter in PARAMETERS.iter().filter(|p| p.name != "use_sim_time") {
        let fixed = if parameter.read_only {
            " Read at start-up only."
        } else {
            ""
        };
        let allowed = format!("Allowed: {}.{fixed}", parameter.allowed());
        yaml += &format!("\n{}{}", comment(parameter.description), comment(&allowed));
        yaml += &format!("    {}: {}\n", parameter.name, default(parameter));
    }
    assert_holds(&in_project("config/sdf.yaml"), &yaml);

    let mut settings = Settings::default();
    let target = Target {
        namespace: Some("/"),
        name: "sdf",
    };
    assert!(settings.load(&yaml, target).unwrap().is_empty());
    assert_eq!(settings, Settings::default());
}

#[test]
fn the_reference_page_lists_every_parameter() {
    let row = |parameter: &Parameter| {
        format!(
            "| `{}` | `{}` | {} | {} | {} |\n",
            parameter.name,
            default(parameter),
            parameter.allowed(),
            if parameter.read_only { "no" } else { "yes" },
            parameter.description
        )
    };
    let rows: String = PARAMETERS.iter().map(row).collect();
    let path = in_project("docs/reference.md");
    let page = fs::read_to_string(&path).unwrap();
    let (before, table) = page.split_once(TABLE_HEAD).unwrap();
    let (_, after) = table.split_once("\n\n").unwrap();
    assert_holds(&path, &format!("{before}{TABLE_HEAD}{rows}\n{after}"));
}
