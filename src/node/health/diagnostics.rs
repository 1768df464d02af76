//! The node's entry in `/diagnostics`.

use std::time::Duration;

use r2r::diagnostic_msgs::msg::{DiagnosticStatus, KeyValue};

use super::{Cause, Counts, Health, Surroundings};
use crate::node::work::Summary;

type Values = Vec<(String, String)>;

pub fn status(health: &Health, around: &Surroundings, silence: Option<Cause>) -> DiagnosticStatus {
    let (level, message) = verdict(health, around, silence);
    let values = [
        rates(health),
        totals(health.counts),
        input(health, around),
        findings(health),
        around.map.values.clone(),
        work(health),
    ];
    let node = around.node.fully_qualified_name().unwrap_or_default();
    DiagnosticStatus {
        level,
        name: format!("{}: segmentation", node.trim_start_matches('/')),
        message,
        hardware_id: health.frame_id.clone(),
        values: (values.into_iter().flatten())
            .map(|(key, value)| KeyValue { key, value })
            .collect(),
    }
}

/// Dropping frames under overload is by design, so it does not raise the level.
fn verdict(health: &Health, around: &Surroundings, silence: Option<Cause>) -> (u8, String) {
    let (ok, warn) = (DiagnosticStatus::OK as u8, DiagnosticStatus::WARN as u8);
    let (now, (_, before)) = (health.counts, health.window_start());
    let is_silent = silence.is_some();
    let (level, text) = match (silence, &health.calibration) {
        (Some(cause), _) if !cause.is_fault => (ok, cause.text),
        (Some(cause), _) if now.results == before.results => {
            (DiagnosticStatus::ERROR as u8, cause.text)
        }
        (Some(cause), _) => (warn, cause.text),
        _ if now.malformed + now.failed > before.malformed + before.failed => (
            warn,
            "some frames are malformed or fail; the log says why".to_owned(),
        ),
        (_, None) => (warn, "waiting for the first result".to_owned()),
        (_, Some((problem, false))) => (warn, format!("2D results only: {problem}")),
        _ if !around.read => (ok, "idle: nobody reads the results".to_owned()),
        _ => (ok, "running".to_owned()),
    };
    match health.warnings.text() {
        Some(warnings) if level == ok && !is_silent => (warn, warnings),
        Some(warnings) => (level.max(warn), format!("{text}; {warnings}")),
        None => (level, text),
    }
}

fn rates(health: &Health) -> Values {
    let (now, (start, before)) = (health.counts, health.window_start());
    let seconds = start.elapsed().as_secs_f64();
    let counts = [
        ("left_rate_hz", now.left - before.left),
        ("right_rate_hz", now.right - before.right),
        ("frame_rate_hz", now.frames - before.frames),
        ("result_rate_hz", now.results - before.results),
    ];
    let rates = counts.map(|(key, count)| (key.into(), format!("{:.1}", count as f64 / seconds)));
    rates.into()
}

fn totals(counts: Counts) -> Values {
    let totals = [
        ("frames", counts.frames),
        ("results", counts.results),
        ("dropped_overload", counts.overload),
        ("dropped_unread", counts.unread),
        ("dropped_unpaired", counts.sync.unpaired),
        ("dropped_late", counts.sync.late),
        ("dropped_repeated", counts.sync.repeated),
        ("dropped_malformed", counts.malformed),
        ("dropped_failed", counts.failed),
        ("zero_stamps", counts.unstamped),
        ("time_jumps", counts.restarts),
        ("results_without_pose", counts.unposed),
        ("results_without_tracking", counts.untracked),
    ];
    totals
        .map(|(key, total)| (key.into(), total.to_string()))
        .into()
}

fn input(health: &Health, around: &Surroundings) -> Values {
    let pairing = health.counts.frames > health.window_start().1.frames;
    let skew = match around.stamp_gap {
        Some(gap) if !pairing => Some(gap),
        _ => health
            .skew
            .map(|skew| Duration::from_nanos(skew.unsigned_abs())),
    };
    let calibration = health.calibration.as_ref();
    let calibration = calibration.map_or("not known yet", |(state, _)| state);
    let mut values = vec![("calibration".into(), calibration.into())];
    values.extend(skew.map(|skew| ("skew_ms".into(), milliseconds(skew))));
    values
}

/// What the last result says of the rig and the robot. What it does not say has no key.
fn findings(health: &Health) -> Values {
    let Some((_, last)) = health.recent.back() else {
        return Values::new();
    };
    let either = |[no, yes]: [&str; 2], is: bool| if is { yes } else { no }.to_owned();
    let values = [
        (
            "drift_rows_px",
            last.drift.map(|drift| format!("{:.2}", drift.rows)),
        ),
        (
            "drift_roll_deg",
            last.drift
                .map(|drift| format!("{:.3}", drift.roll.to_degrees())),
        ),
        (
            "pose",
            last.posed.map(|is| either(["missing", "from TF"], is)),
        ),
        (
            "odometry",
            last.tracking.map(|is| either(["lost", "tracking"], is)),
        ),
        ("objects", last.objects.map(|count| count.to_string())),
        (
            "floor_height_m",
            last.floor_height.map(|height| format!("{height:.3}")),
        ),
    ];
    let known = values
        .into_iter()
        .filter_map(|(key, value)| Some((key.into(), value?)));
    known.collect()
}

/// The size of the last result, and times averaged over the recent ones.
fn work(health: &Health) -> Values {
    let Some((_, last)) = health.recent.back() else {
        return Values::new();
    };
    let mean = |time: &dyn Fn(&Summary) -> Option<Duration>| {
        let total: Duration = health.recent.iter().filter_map(|(_, one)| time(one)).sum();
        milliseconds(total / health.recent.len() as u32)
    };
    let mut values = vec![
        ("keypoints".into(), last.keypoints[0].to_string()),
        ("matches".into(), last.matches.to_string()),
        ("structures".into(), last.structures.to_string()),
        ("latency_ms".into(), mean(&|one| Some(one.latency))),
    ];
    let slowest = health.recent.iter().map(|(_, one)| one.latency).max();
    values.extend(slowest.map(|time| ("worst_latency_ms".into(), milliseconds(time))));
    for (index, (stage, _)) in last.timings.iter().enumerate() {
        let time = mean(&|one| Some(one.timings.iter().nth(index)?.1));
        values.push((format!("{stage}_ms"), time));
    }
    values
}

fn milliseconds(time: Duration) -> String {
    format!("{:.3}", time.as_secs_f64() * 1e3)
}
