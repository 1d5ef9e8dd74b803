//! The text of `check`: the verdict, the rules, the first cases, and what to do next.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::prose::{BOLD, PLAIN, Prose, verdict_style};
use crate::report::rulings::RulingsSection;
use crate::report::sheet::id::dated;
use crate::report::summary::capitalized;
use crate::report::{Selection, UNSATISFIED, command_line, describe};
use crate::text::{counted, grouped, visible};
use crate::{Audit, CaseRef, Question, Verdict};

const VIOLATIONS_SHOWN: usize = 10;
const UNDECIDED_SHOWN: usize = 5;
const QUESTIONS_SHOWN: usize = 3;
const _: () = assert!(VIOLATIONS_SHOWN <= Audit::EXAMPLES && UNDECIDED_SHOWN <= Audit::EXAMPLES);

pub(super) fn write(selection: &Selection<'_>, out: impl Write) -> io::Result<()> {
    let audit = selection.audit;
    let prose = &mut Prose::new(out);
    prose.paragraph(0, BOLD, audit.title())?;
    let zone = selection.zone().map(|zone| format!(" ({zone})")).unwrap_or_default();
    let closed = if audit.inputs().closed { ", closed" } else { "" };
    let log = audit.inputs().log.display();
    prose.paragraph(0, PLAIN, &format!("{log}, {}{zone}{closed}", selection.period()))?;
    prose.gap()?;
    verdict(selection, prose)?;
    prose.gap()?;
    rules(selection, prose)?;
    if !audit.rulings().is_empty() {
        prose.gap()?;
        prose.paragraph(0, PLAIN, &RulingsSection::of(selection).summary)?;
        prose.line(PLAIN, "`residuum rulings` lists the rulings.")?;
    }
    for verdict in UNSATISFIED {
        cases(selection, verdict, prose)?;
    }
    next_steps(audit, prose)
}

pub(super) fn verdict(selection: &Selection<'_>, prose: &mut Prose<impl Write>) -> io::Result<()> {
    let symbol = match selection.verdict() {
        Verdict::Satisfied if !selection.is_empty_extract() => " (⊤)",
        Verdict::Violated => " (⊥)",
        _ => "",
    };
    prose.paragraph(0, verdict_style(selection.verdict()), &(selection.heading() + symbol))?;
    let sentences = [vec![selection.summary()], selection.scope()].concat();
    prose.paragraph(0, PLAIN, &sentences.join(" "))
}

fn rules(selection: &Selection<'_>, prose: &mut Prose<impl Write>) -> io::Result<()> {
    let columns = [Verdict::Satisfied, Verdict::Violated, Verdict::Open, Verdict::Pending];
    let ids = selection.rules.iter().map(|tally| visible(&tally.rule.id).width());
    let id_width = ids.fold("rule".len(), usize::max);
    let total = selection.counts();
    let row = |id: &str, verdict: &str, cell: &dyn Fn(Verdict) -> String| {
        let padding = id_width - visible(id).width();
        let mut line = format!("{id}{:padding$}  {verdict:9}", "");
        for column in columns {
            let width = column.name().len().max(grouped(total.of(column)).len());
            line.push_str(&format!("  {:>width$}", cell(column)));
        }
        line
    };
    prose.line(BOLD, &row("rule", "verdict", &|column| column.to_string()))?;
    for tally in &selection.rules {
        let count = |column| grouped(tally.counts.of(column));
        prose.line(PLAIN, &row(&tally.rule.id, tally.verdict().name(), &count))?;
        for why in &tally.rule.unseen {
            prose.paragraph(2, PLAIN, why)?;
        }
    }
    Ok(())
}

fn cases(
    selection: &Selection<'_>,
    verdict: Verdict,
    prose: &mut Prose<impl Write>,
) -> io::Result<()> {
    let total = selection.counts().of(verdict);
    if total == 0 {
        return Ok(());
    }
    let most = if verdict == Verdict::Violated { VIOLATIONS_SHOWN } else { UNDECIDED_SHOWN };
    let mut shown: Vec<CaseRef> = selection.in_turns(verdict).take(most).collect();
    shown.sort_by_key(|&case| selection.audit.case(case).rule);
    prose.gap()?;
    let heading = format!("{}: {}", capitalized(verdict.name()), counted(total, "case"));
    prose.line(verdict_style(verdict), &heading)?;
    let asked = selection.audit.questions_of_few(&shown);
    for (&case, questions) in shown.iter().zip(&asked) {
        prose.paragraph(2, PLAIN, &describe(selection.audit, case))?;
        for detail in details(selection.audit, case, verdict, questions) {
            prose.paragraph(6, PLAIN, &detail)?;
        }
    }
    match total - shown.len() as u64 {
        0 => Ok(()),
        cut => prose
            .line(PLAIN, &format!("  … and {} more; --format csv lists them all.", grouped(cut))),
    }
}

/// Why a case is violated, what it asks, or what it waits for.
fn details(audit: &Audit, case: CaseRef, verdict: Verdict, questions: &[Question]) -> Vec<String> {
    match verdict {
        Verdict::Open => {
            let first = questions.iter().take(QUESTIONS_SHOWN);
            let time = audit.case(case).time;
            let line = |it: &Question| dated(&it.text, &it.id, audit.calendar(), time);
            let mut lines: Vec<_> = first.map(line).collect();
            if questions.len() > lines.len() {
                let cut = (questions.len() - lines.len()) as u64;
                lines.push(format!("… and {}", counted(cut, "more question")));
            }
            lines
        }
        // Not `explain`: a resumed audit has read only the old rows that explain its violations.
        Verdict::Pending => {
            audit.waits(case).iter().map(|waiting| capitalized(&waiting.text)).collect()
        }
        Verdict::Violated | Verdict::Satisfied => vec![audit.explain(case).why],
    }
}

fn next_steps(audit: &Audit, prose: &mut Prose<impl Write>) -> io::Result<()> {
    let command = |name| format!("  {}", command_line(name, audit.inputs()));
    prose.gap()?;
    if audit.counts().open > 0 {
        let questions = counted(audit.question_count() as u64, "question");
        prose.line(PLAIN, &format!("To answer the {questions}:"))?;
        return prose.line(PLAIN, &command("audit"));
    }
    if audit.counts().pending > 0 || audit.verdict() == Verdict::Pending {
        let advice = "Check again when the log has grown. If nothing more will happen and nothing is missing, add --closed.";
        prose.paragraph(0, PLAIN, advice)?;
    }
    prose.line(PLAIN, "To write the report:")?;
    prose.line(PLAIN, &format!("{} --output report.html", command("report")))
}
