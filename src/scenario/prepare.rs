//! Parses a scenario's rows, answers and expectations, and checks their names against the policy.

use std::collections::{BTreeSet, HashMap};

use jiff::tz::TimeZone;

use super::prune::pruned_rule;
use crate::logic::{Calendar, GroundAtom, Kind, Period, PredicateId, QuestionId, Symbols, TimeSet};
use crate::policy::{Checked, Policy, Rule, Scenario};
use crate::ron_file::{Diagnostic, Text};
use crate::structure::{Layout, Origin, Relation, Scope, Structure, Timing};
use crate::text::did_you_mean;
use crate::{Audit, Reply, Result, RuleStatus, Verdict};

/// A parsed scenario, ready to be audited.
pub(crate) struct ScenarioRun<'a> {
    pub(super) form: &'a Scenario,
    policy: &'a Policy,
    calendar: Calendar,
    scope: Scope,
    rows: Vec<(PredicateId, GroundAtom, Period)>,
    /// Where an absent row means unknown.
    gaps: Vec<(PredicateId, Period)>,
    replies: Vec<Reply>,
    /// The index of each expected rule among the policy's rules, with its expected verdict.
    pub(super) expected: Vec<(usize, Verdict)>,
    /// The ids of the questions that must be left, spelled as an audit prints them.
    pub(super) questions: Option<BTreeSet<String>>,
}

/// Reads every scenario of the policy, and reports the errors of all.
pub(crate) fn prepare(checked: &Checked) -> Result<Vec<ScenarioRun<'_>>> {
    let mut parser = ScenarioParser { checked, errors: Vec::new() };
    let mut scenarios = Vec::new();
    let mut names = HashMap::new();
    for form in &checked.own.scenarios {
        if let Some(first) = names.insert(form.name.as_str(), &form.name) {
            parser.errors.push(
                (form.name.error("two scenarios have this name"))
                    .related(first.place(), "first given here")
                    .help("rename one, so that a failure says which it is"),
            );
        }
        scenarios.push(parser.scenario(form)?);
    }
    if parser.errors.is_empty() { Ok(scenarios) } else { Err(parser.errors.into()) }
}

struct ScenarioParser<'a> {
    checked: &'a Checked,
    errors: Vec<Diagnostic>,
}

impl<'a> ScenarioParser<'a> {
    fn scenario(&mut self, form: &'a Scenario) -> Result<ScenarioRun<'a>> {
        let policy = &self.checked.policy;
        let zone = form.zone.as_ref().map_or(Ok(TimeZone::UTC), zone_named)?;
        let calendar = Calendar::new(policy.clock, zone);
        let vocabulary = &policy.vocabulary;
        let id =
            |text: &str| Ok(QuestionId::parse(text, vocabulary, &calendar)?.print(policy.clock));

        let reply = |(question, given): &(Text, _)| {
            let answer = crate::policy::scenario_file::Given::into(*given);
            Some(Reply { question: self.read(question, id)?, answer, note: None })
        };
        let replies = form.answers.iter().filter_map(reply).collect();
        let row = |row| self.read(row, |text| GroundAtom::parse_row(text, vocabulary, &calendar));
        let rows = form.rows.iter().filter_map(row).collect();
        let questions = form.questions.as_ref();
        let questions =
            questions.map(|all| all.iter().filter_map(|it| self.read(it, id)).collect());
        let as_of = form.as_of.as_ref().and_then(|it| self.read(it, |text| calendar.parse(text)));

        if form.expect.is_empty() {
            let error = form.name.error("this scenario expects nothing");
            self.errors.push(error.help("name a rule: `expect: {\"rule-id\": Satisfied}`"));
        }
        let rules = policy.rules.iter().map(|rule| rule.id.as_str());
        let expected = (form.expect.iter())
            .filter_map(|(id, verdict)| {
                Some((self.find("rule", id, rules.clone())?, (*verdict).into()))
            })
            .collect();
        for name in form.holds.iter().chain(&form.fails) {
            self.find(
                "definition",
                name,
                self.checked.definitions.iter().map(|it| it.name.as_str()),
            );
        }
        Ok(ScenarioRun {
            form,
            policy,
            scope: Scope { as_of: as_of.map(|period| period.last), closed: form.closed },
            gaps: self.gaps(form, &calendar),
            calendar,
            rows,
            replies,
            expected,
            questions,
        })
    }

    fn gaps(&mut self, form: &Scenario, calendar: &Calendar) -> Vec<(PredicateId, Period)> {
        let unrecorded = form.unrecorded.iter().filter_map(|name| self.predicate(name));
        let mut gaps: Vec<_> = unrecorded.map(|id| (id, Period::ALWAYS)).collect();
        for (name, spans) in form.gaps.iter() {
            let Some(id) = self.predicate(name) else { continue };
            if !matches!(self.checked.policy.vocabulary[id].kind, Kind::Event | Kind::State) {
                let error =
                    name.error(format!("`{name}` cannot have gaps: only an Event or a State can"));
                self.errors.push(error.help("for a Fact that may lack rows, use `unrecorded`"));
            }
            for (from, to) in spans {
                let ends = [from, to].map(|end| self.read(end, |text| calendar.parse(text)));
                let [Some(first), Some(last)] = ends else { continue };
                let gap = Period::new(first.first, last.last);
                if gap.is_empty() {
                    self.errors
                        .push(to.error("this gap ends before it starts").help("swap its ends"));
                }
                gaps.push((id, gap));
            }
        }
        gaps
    }

    fn read<T>(&mut self, text: &Text, parse: impl Fn(&str) -> Result<T, String>) -> Option<T> {
        parse(text).map_err(|why| self.errors.push(text.error(why))).ok()
    }

    fn predicate(&mut self, name: &Text) -> Option<PredicateId> {
        let names = self.checked.policy.vocabulary.iter().map(|(_, it)| it.name.as_str());
        self.find("predicate", name, names).map(|place| PredicateId(place as u32))
    }

    fn find(
        &mut self,
        what: &str,
        name: &Text,
        names: impl Iterator<Item = &'a str> + Clone,
    ) -> Option<usize> {
        let found = names.clone().position(|known| known == name.as_str());
        if found.is_none() {
            let error = name.error(format!("the policy has no {what} `{name}`"));
            self.errors.push(error.help_if(did_you_mean(name, names)));
        }
        found
    }
}

impl ScenarioRun<'_> {
    /// Audits the scenario's log under these rules alone.
    pub(super) fn audit(&self, rules: Vec<Rule>) -> Result<Audit> {
        self.audit_of(rules, self.structure())
    }

    /// An audit with the same verdicts and questions, which is quicker but explains less.
    pub(super) fn quick_audit<'r>(&self, rules: impl Iterator<Item = &'r Rule>) -> Result<Audit> {
        let structure = self.structure();
        let rules = rules.map(|rule| pruned_rule(rule, &self.policy.vocabulary, &structure));
        self.audit_of(rules.collect(), structure)
    }

    fn audit_of(&self, rules: Vec<Rule>, structure: Structure) -> Result<Audit> {
        let clock = self.policy.clock;
        let vocabulary = self.policy.vocabulary.clone();
        let policy = Policy {
            title: String::new(),
            clock,
            vocabulary,
            rules,
            lists: Vec::new(),
            not_checked: Vec::new(),
            digest: String::new(),
            scope: self.policy.scope.clone(),
        };
        Audit::in_memory(policy, structure, &self.replies)
    }

    fn structure(&self) -> Structure {
        let vocabulary = &self.policy.vocabulary;
        let symbols = Symbols::default();
        let relations = vocabulary.iter().map(|(id, predicate)| {
            let timing = match predicate.kind {
                Kind::Event => Timing::Instant,
                kind if kind.is_timeless() => Timing::Timeless,
                _ => Timing::Lasting,
            };
            let layout = Layout { arity: predicate.args.len(), timing, origins: false };
            let mut block = Vec::new();
            for (_, atom, period) in self.rows.iter().filter(|(of, ..)| *of == id) {
                let cells: Vec<_> = atom.args.iter().map(|arg| symbols.encode(arg)).collect();
                layout.push(&mut block, &cells, *period, Origin(0));
            }
            let incomplete = match predicate.kind {
                Kind::Subjective { .. } => TimeSet::always(),
                _ => self.gaps.iter().filter(|(of, _)| *of == id).map(|&(_, gap)| gap).collect(),
            };
            Relation::new(layout, vec![block], incomplete)
        });
        let relations = relations.collect();
        Structure::new(
            vocabulary,
            self.calendar.clone(),
            symbols,
            relations,
            Vec::new(),
            self.scope,
        )
    }
}

/// The rule's verdict, or `None` if it has no case. Such a rule is always satisfied, so a scenario
/// that expects this would test nothing.
pub(super) fn verdict_of(rule: &RuleStatus) -> Option<Verdict> {
    (rule.counts.total() > 0 || !rule.unseen.is_empty()).then_some(rule.verdict)
}

fn zone_named(name: &Text) -> Result<TimeZone> {
    TimeZone::get(name).map_err(|_| {
        let error = name.error(format!("`{name}` is not a time zone"));
        error.help("write an IANA name, such as \"Europe/Amsterdam\"").into()
    })
}
