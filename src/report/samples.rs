//! Recorded samples in a report.

use std::io;

use serde_json::json;

use super::grid::{Grid, GridCell};
use crate::audit::SampleResult;

/// For the JSON report and for the templates.
pub(super) fn json(sample: &SampleResult) -> serde_json::Value {
    json!({
        "auditor": sample.auditor, "recorded_at": sample.recorded_at.to_string(),
        "date": date(sample), "seed": sample.seed, "population": sample.population,
        "size": sample.questions.len(), "violations": sample.violations,
        "undecided": sample.undecided, "confidence": 0.95, "upper_bound": sample.bound,
        "upper_bound_cases": sample.case_bound, "text": sample.conclusion(),
        "method": SampleResult::METHOD, "questions": sample.questions,
    })
}

pub(super) fn table(samples: &[SampleResult], grid: &mut impl Grid) -> io::Result<()> {
    grid.header(&[
        "drawn",
        "auditor",
        "seed",
        "population",
        "size",
        "violations",
        "undecided",
        "95% upper bound",
        "result",
        "method",
    ])?;
    samples.iter().try_for_each(|sample| {
        grid.row(&[
            GridCell::Text(&date(sample)),
            GridCell::Text(&sample.auditor),
            GridCell::Text(&sample.seed.to_string()),
            GridCell::Count(sample.population),
            GridCell::Count(sample.questions.len() as u64),
            GridCell::Count(sample.violations),
            GridCell::Count(sample.undecided),
            GridCell::Count(sample.bound),
            GridCell::Text(&sample.conclusion()),
            GridCell::Text(SampleResult::METHOD),
        ])
    })
}

fn date(sample: &SampleResult) -> String {
    sample.recorded_at.strftime("%Y-%m-%d").to_string()
}
