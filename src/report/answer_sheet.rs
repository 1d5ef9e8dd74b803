//! Reading a filled-in sheet of questions, however a spreadsheet has saved it.

use std::path::Path;

use crate::{Answer, Audit, Reply, Result};

pub(crate) struct Sheet {
    pub replies: Vec<Reply>,
    pub warnings: Vec<String>,
}

pub(crate) fn read(audit: &Audit, path: &Path) -> Result<Sheet> {
    todo!()
}

/// An answer as a person or a spreadsheet spells it.
pub(crate) fn parse_answer(text: &str) -> Result<Answer, &'static str> {
    match text.trim().to_lowercase().as_str() {
        "yes" | "y" | "true" | "t" | "tt" | "1" => Ok(Answer::Yes),
        "no" | "n" | "false" | "f" | "ff" | "0" => Ok(Answer::No),
        "unknown" => Ok(Answer::Unknown),
        _ => Err("write yes or no, or unknown to retract"),
    }
}
