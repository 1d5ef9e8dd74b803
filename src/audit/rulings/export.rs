//! The rulings in force as policy text, so that they can be written into the rules for good.

use std::fmt::Write;

use super::in_force;
use crate::audit::Audit;
use crate::logic::Clock;
use crate::text::{list, visible};

const PREFACE: &str = "\
// Each definition is the condition of one ruling. To make a ruling part of the policy, use its
// definition beside the judgment in a rule: `judgment(…) or ruling_N(…)` for a yes, and
// `judgment(…) and not ruling_N(…)` for a no. The log then decides those cases, and a single answer
// no longer overrides it.
";

impl Audit {
    /// A policy file that includes `policy`, and has one definition for each ruling that applies.
    pub(crate) fn rulings_as_policy(&self, policy: &str) -> String {
        let mut text = format!("{PREFACE}Policy(\n");
        // Writing to a `String` cannot fail.
        let _ =
            writeln!(text, "    title: {},", quoted(&format!("{}, with rulings", self.title())));
        if self.clock() == Clock::Ticks {
            text += "    clock: Ticks,\n";
        }
        let _ = writeln!(text, "    include: [{}],\n    definitions: [", quoted(policy));
        for (step, ruling) in in_force(self.steps()) {
            let Ok(condition) = self.check_ruling(ruling) else { continue };
            let declared = &self.policy.vocabulary[condition.predicate];
            let typed = condition.arguments.iter().zip(&declared.args);
            let args: Vec<String> =
                typed.map(|(name, arg)| quoted(&format!("{name}: {}", arg.ty.keyword()))).collect();
            let mut remarks = vec![format!("{} is {}.", ruling.question, ruling.answer.name())];
            if !ruling.except_rules.is_empty() {
                let rules = list(&ruling.except_rules, "or");
                remarks.push(format!("Not where a case of {rules} needs the judgment."));
            }
            let formula = match declared.kind.is_timeless() {
                true => format!("once eventually ({})", condition.formula),
                false => condition.formula,
            };
            let day = step.recorded_at.to_zoned_datetime(self.calendar().zone().clone()).date();
            let cite = format!("Ruling {} by {}, {day}", step.number, step.auditor);
            let title = ruling.note.replace('{', "{{").replace('}', "}}");
            let _ = write!(
                text,
                "        // {}\n        Definition(\n            name: \"ruling_{}\",\n            \
                 args: [{}],\n            title: {},\n            cite: {},\n            \
                 formula: {},\n        ),\n",
                visible(&remarks.join(" ")),
                step.number,
                args.join(", "),
                quoted(&title),
                quoted(&cite),
                quoted(&formula),
            );
        }
        text + "    ],\n)\n"
    }
}

/// A RON string that is safe to show on a terminal.
fn quoted(text: &str) -> String {
    let escaped = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if visible(&c.to_string()) != c.to_string() => c.escape_unicode().to_string(),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}
