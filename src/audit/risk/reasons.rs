//! Says in words why a question is high in the order of risk.

use super::habits::Oddity;
use super::{Profile, RiskOrder};
use crate::audit::{Audit, QuestionRef};
use crate::policy::Severity;
use crate::text::{counted, grouped, list};

/// A person's number of questions is mentioned from this many times the typical number.
const NOTABLE_EXCESS: f64 = 2.0;

impl Audit {
    /// Sentences on what raises the question in [`questions_by_risk`](Self::questions_by_risk),
    /// the strongest evidence first. They are signs, not findings.
    pub fn risk_reasons(&self, question: QuestionRef) -> Vec<String> {
        let risk = self.risk_order();
        let profile = risk.profiles.get(question.0 as usize).copied().flatten();
        profile.map_or_else(Vec::new, |(_, profile)| risk.reasons(self, profile))
    }
}

impl RiskOrder {
    fn reasons(&self, audit: &Audit, profile: Profile) -> Vec<String> {
        let case = audit.case(profile.case);
        let roles = self.roles[case.rule];
        let name = |value: Option<usize>| {
            value.map_or_else(String::new, |value| {
                audit.show_value(&audit.rules()[case.rule].variables[value], &case.values[value])
            })
        };
        let actor = name(roles.actor);
        let affected = name(roles.affected);
        let mut reasons = Vec::new();
        let answers = |count: u32| counted(count.into(), "earlier answer");
        if let count @ 1.. = self.actor_tally(profile).convicted {
            reasons.push(format!("{} found a violation by {actor}.", answers(count)));
        }
        if let count @ 1.. = self.affected_tally(profile).convicted {
            reasons.push(format!("{} found a violation that affected {affected}.", answers(count)));
        }
        reasons.push(self.rules_reason(audit, profile));
        let oddity = self.kinds[profile.kind].oddity;
        reasons.extend(oddity.map(|oddity| match oddity {
            Oddity::Alone => {
                format!("It is unusual for {actor}: nobody else dealt with {affected}.")
            }
            Oddity::Outsider => format!(
                "It is unusual for {actor}: others were dealing with {affected} then, but none of their usual colleagues."
            ),
            Oddity::AmongStrangers => format!(
                "It is unusual for {actor}: none of their usual colleagues dealt with {affected}."
            ),
        }));
        let (count, typical) = self.workload(profile);
        if count > 2 && f64::from(count) >= NOTABLE_EXCESS * typical {
            let noun = if oddity.is_some() { "such open question" } else { "open question" };
            let count = counted(count.into(), noun);
            reasons.push(format!("{actor} has {count}; others have about {typical:.0}."));
        }
        let kind = self.tallies.kinds[profile.kind];
        if kind.convicted > 0 {
            let answered = counted((kind.convicted + kind.acquitted).into(), "similar question");
            let convicted = grouped(kind.convicted.into());
            reasons.push(format!("{convicted} of {answered} led to a violation."));
        }
        reasons
    }

    fn rules_reason(&self, audit: &Audit, profile: Profile) -> String {
        let mut rules = self.kinds[profile.kind].rules.clone();
        let is_direct = rules.iter().any(|&(_, is_direct)| is_direct);
        rules.retain(|&mut (_, direct)| direct == is_direct);
        let weight = |&(rule, _): &(u32, bool)| self.weights[rule as usize];
        rules.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        let name = |&(rule, _): &(u32, bool)| {
            let rule = &audit.rules()[rule as usize];
            let severity = if rule.severity == Severity::High { " (high severity)" } else { "" };
            format!("{}{severity}", rule.id)
        };
        let names = list(&rules.iter().map(name).collect::<Vec<_>>(), "and");
        let count = counted(rules.len() as u64, "rule");
        if is_direct {
            format!("This answer alone can show a violation of {count}: {names}.")
        } else {
            format!("It bears on {count}: {names}.")
        }
    }
}
