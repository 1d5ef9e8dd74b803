//! The warnings of an output. An extract on one person must not name others through them.

use super::Selection;
use crate::text::counted;

impl Selection<'_> {
    pub(super) fn warnings(&self) -> Vec<String> {
        let all = self.audit.warnings();
        if self.audit.pseudonyms().is_some() && !all.is_empty() {
            let warnings = counted(all.len() as u64, "warning");
            return vec![format!(
                "the audit has {warnings}, which only the report without codes shows, since warnings may quote the log"
            )];
        }
        if self.filter.values.is_empty() && self.filter.text.trim().is_empty() {
            return all;
        }
        let sources = self.audit.sources().iter();
        let names: Vec<&str> = (sources.flat_map(|it| it.table.iter().chain([&it.name])))
            .chain(self.audit.rules().iter().map(|rule| &rule.id))
            .chain(self.filter.values.iter().map(|(_, value)| value))
            .map(String::as_str)
            .collect();
        let mut shown: Vec<String> = all.iter().filter_map(|it| masked(it, &names)).collect();
        let cut = all.iter().filter(|warning| !shown.contains(warning)).count();
        shown.extend((cut > 0).then(|| {
            format!(
                "to name no one else, this extract shortens or leaves out {}; see the report \
                 without a filter",
                counted(cut as u64, "warning")
            )
        }));
        shown
    }
}

/// `warning` with each `quotation` replaced by "…", unless it is one of `names`. `None` where a
/// value may stand outside backticks: in an atom, in single quotes, or after an unpaired backtick.
fn masked(warning: &str, names: &[&str]) -> Option<String> {
    let mut parts: Vec<&str> = warning.split('`').collect();
    let opens_atom = |pair: &[u8]| pair[0] != b' ' && pair[1] == b'(';
    let has_value =
        |words: &&str| words.contains('\'') || words.as_bytes().windows(2).any(opens_atom);
    if parts.len().is_multiple_of(2) || parts.iter().step_by(2).any(has_value) {
        return None;
    }
    let quotations = parts.iter_mut().skip(1).step_by(2);
    quotations.filter(|part| !names.contains(part)).for_each(|part| *part = "…");
    Some(parts.join("`"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_given_names_are_left() {
        let mask = |warning| masked(warning, &["opens", "P1"]);
        assert_eq!(mask("`p1` and `P1` (in `opens`)").unwrap(), "`…` and `P1` (in `opens`)");
        for unsafe_warning in ["said no to sees(17)@3", "did you mean 'P2'?", "`a`P2` differs"] {
            assert_eq!(mask(unsafe_warning), None);
        }
    }
}
