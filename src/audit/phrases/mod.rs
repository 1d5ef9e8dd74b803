//! Atoms, questions and waits in plain words, from the policy's `says` and `ask`.
//!
//! With `says: "{user} opened the chart of {patient}"`, a row reads "Ann opened the chart of Pat".
//! A search that leaves `patient` free reads "Ann opened the chart of any patient".

mod pseudonyms;
mod relative;
mod times;
mod values;

use smallvec::SmallVec;

pub(crate) use self::pseudonyms::{Key, Pseudonyms};
pub(super) use self::values::Naming;
use super::Question;
use crate::logic::{Cell, Label, Period, PredicateId, QuestionId, Time, Value, Vocabulary, When};
use crate::reduce::{AtomKey, Cause, RowPattern, Wait};
use crate::structure::Structure;
use crate::text::list;

#[derive(Clone, Copy)]
pub(super) struct Phrases<'a> {
    pub vocabulary: &'a Vocabulary,
    pub structure: &'a Structure,
    pub naming: &'a Naming,
    /// What the reader has just been told about the case, if anything.
    pub headline: &'a str,
}

/// The arguments of an atom in words. One that is `None` may be anything.
type ArgTexts = Vec<Option<String>>;

/// Fills `{name}` holes. `{{` and `}}` are braces, and what is filled in is never read as a hole.
pub(super) fn fill(template: &str, value_of: impl Fn(&str) -> Option<String>) -> String {
    let mut out = String::new();
    let mut rest = template;
    while let Some(brace) = rest.find(['{', '}']) {
        out.push_str(&rest[..brace]);
        rest = &rest[brace..];
        let hole = rest.strip_prefix('{').and_then(|inside| inside.split_once('}'));
        if rest.starts_with("{{") || rest.starts_with("}}") {
            out.push_str(&rest[..1]);
            rest = &rest[2..];
        } else if let Some((value, after)) =
            hole.and_then(|(name, after)| Some((value_of(name.trim())?, after)))
        {
            out.push_str(&value);
            rest = after;
        } else {
            out.push_str(&rest[..1]);
            rest = &rest[1..];
        }
    }
    out + rest
}

impl Phrases<'_> {
    fn shown(self, predicate: PredicateId, args: &[Option<Cell>]) -> ArgTexts {
        let args = args.iter().zip(&self.vocabulary[predicate].args);
        args.map(|(cell, arg)| {
            Some(self.argument(&arg.name, &self.structure.symbols.decode((*cell)?, arg.ty)))
        })
        .collect()
    }

    /// `template` with the atom's arguments. An unknown one reads "any recipient" or "some
    /// recipient", by `determiner`.
    fn filled(self, template: &str, of: PredicateId, args: &ArgTexts, determiner: &str) -> String {
        let declared = &self.vocabulary[of].args;
        let mut template = template.to_owned();
        for (arg, _) in declared.iter().zip(args).filter(|(_, shown)| shown.is_none()) {
            let hole = format!("{{{}}}", arg.name);
            let noun = arg.name.replace('_', " ");
            let phrase = format!("{determiner} {noun}");
            template = template
                .replace(&format!("the {noun} {hole}"), &phrase)
                .replace(&format!("{noun} {hole}"), &phrase)
                .replace(&format!("the {hole}"), &phrase)
                .replace(&format!("}} {hole}"), &format!("}} ({phrase})"))
                .replace(&hole, &phrase);
        }
        fill(&template, |name| args[declared.iter().position(|arg| arg.name == name)?].clone())
    }

    fn said(self, predicate: PredicateId, args: &ArgTexts, determiner: &str) -> String {
        let declared = &self.vocabulary[predicate];
        if let Some(says) = &declared.says {
            return self.filled(without_full_stop(says), predicate, args, determiner);
        }
        let known = declared.args.iter().zip(args);
        let known =
            known.filter_map(|(arg, shown)| Some(format!("{}: {}", arg.name, shown.as_ref()?)));
        match known.collect::<Vec<_>>() {
            known if known.is_empty() => declared.name.clone(),
            known => format!("{}({})", declared.name, known.join(", ")),
        }
    }

    /// The predicate's `says`, or else the atom itself.
    pub fn statement(self, predicate: PredicateId, args: &[Option<Cell>]) -> String {
        self.said(predicate, &self.shown(predicate, args), "some")
    }

    /// The statement without an opening capital, for use inside a sentence.
    pub fn clause(self, predicate: PredicateId, args: &[Option<Cell>]) -> String {
        self.embedded(predicate, self.statement(predicate, args))
    }

    /// Drops the capital of a `says` that was written as a sentence of its own.
    fn embedded(self, predicate: PredicateId, statement: String) -> String {
        let says = self.vocabulary[predicate].says.as_deref().unwrap_or_default();
        uncapitalized(statement, says, &[])
    }

    /// The `says` or `says_not` of an answered atom, for use inside a sentence.
    pub fn judged(
        self,
        template: &str,
        of: PredicateId,
        args: &[Option<Cell>],
        author: &str,
    ) -> String {
        let declared = &self.vocabulary[of].args;
        let shown = self.shown(of, args);
        let value_of = |name: &str| match declared.iter().position(|arg| arg.name == name) {
            Some(place) => shown[place].clone(),
            None => (name == "auditor").then(|| author.to_owned()),
        };
        uncapitalized(fill(without_full_stop(template), value_of), template, &[])
    }

    /// That none of these rows exists, in the words of the predicate's `says_not`, along with that
    /// template. `None` if it has none, or if the wording needs an argument that is not known.
    pub fn denial(&self, sought: &[RowPattern]) -> Option<(String, &str)> {
        let predicate = sought.first()?.predicate;
        let declared = &self.vocabulary[predicate];
        let template = declared.says_not.as_deref().filter(|_| declared.kind.is_objective())?;
        if sought.iter().any(|it| it.predicate != predicate) {
            return None;
        }
        let [args] = &merged(sought.iter().map(|it| self.shown(predicate, &it.args)).collect())[..]
        else {
            return None;
        };
        // "Ann has no role" would deny too much where only the role `nurse` was sought.
        let is_hole = |name: &str| template.contains(&format!("{{{name}}}"));
        let mut pairs = declared.args.iter().zip(args);
        pairs.all(|(arg, shown)| is_hole(&arg.name) == shown.is_some()).then(|| {
            let text = self.filled(without_full_stop(template), predicate, args, "any");
            (uncapitalized(text, template, &[]), template)
        })
    }

    /// One of a definition's titles, with its arguments.
    pub fn title(self, template: &str, label: &Label, args: &[Value]) -> String {
        fill(without_full_stop(template), |name| {
            let place = label.params.iter().position(|param| param == name)?;
            Some(match args.get(place)? {
                Value::Duration(micros) => self.duration(*micros),
                Value::Time(time) if self.is_just_before(*time) => self.end(*time),
                value => self.argument(name, value),
            })
        })
    }

    /// The same, for use inside a sentence.
    pub fn title_clause(self, template: &str, label: &Label, args: &[Value]) -> String {
        uncapitalized(self.title(template, label, args), template, &label.params)
    }

    /// "that A sent any message", or "of send(sender: A)": what may follow "no record".
    pub fn record(self, sought: &[RowPattern], determiner: &str, conjunction: &str) -> String {
        let alike =
            |a: &RowPattern, b: &RowPattern| conjunction == "or" && a.predicate == b.predicate;
        let mut phrases = Vec::new();
        for same in sought.chunk_by(alike) {
            let predicate = same[0].predicate;
            let link = if self.vocabulary[predicate].says.is_some() { "that" } else { "of" };
            let all = same.iter().map(|sought| self.shown(predicate, &sought.args)).collect();
            for args in merged(all) {
                let clause = self.embedded(predicate, self.said(predicate, &args, determiner));
                phrases.push(format!("{link} {clause}"));
            }
        }
        list(&phrases, conjunction)
    }

    pub fn split(self, atom: AtomKey) -> (PredicateId, Vec<Option<Cell>>) {
        let (predicate, args) = atom.split(&self.structure.symbols);
        (predicate, args.into_iter().map(Some).collect())
    }

    pub fn id(self, atom: AtomKey, period: Period) -> QuestionId {
        QuestionId {
            atom: atom.decode(&self.structure.symbols, self.vocabulary),
            when: When::over(period),
        }
    }

    /// The question without its time.
    pub fn ask(self, atom: AtomKey) -> String {
        let (predicate, args) = self.split(atom);
        let declared = &self.vocabulary[predicate];
        let Some(ask) = &declared.ask else {
            return match declared.says {
                Some(_) => format!("Look up: is it true that {}?", self.clause(predicate, &args)),
                None => format!("Look up: is {} true?", self.statement(predicate, &args)),
            };
        };
        let ask = self.filled(ask, predicate, &self.shown(predicate, &args), "some");
        if declared.kind.is_objective() { format!("Look up: {ask}") } else { ask }
    }

    /// The whole question, with its count of cases left at 0.
    pub fn question(self, atom: AtomKey, period: Period) -> Question {
        let ((predicate, args), id) = (self.split(atom), self.id(atom, period));
        let declared = &self.vocabulary[predicate];
        let mut text = self.ask(atom);
        let (time, until) = match id.when {
            When::Timeless => (None, None),
            When::At(time) => (Some(time), None),
            When::Span(span) => {
                let span_text = self.stretch(span);
                text +=
                    &format!(" Yes means true throughout, {span_text}; no means false throughout.");
                (Some(span.first), Some(span.last))
            }
        };
        let filled =
            |text: &String| self.filled(text, predicate, &self.shown(predicate, &args), "");
        Question {
            id: id.print(self.structure.calendar.clock()),
            predicate: id.atom.predicate,
            args: id.atom.args,
            time,
            until,
            text,
            guidance: declared.guidance.as_ref().map(filled),
            objective: declared.kind.is_objective(),
            cases: 0,
        }
    }

    /// "waits for new `respond` records until 2024-04-03 10:00:00".
    pub fn wait(self, wait: &Wait) -> String {
        self.wait_for(wait, &[], true)
    }

    /// A wait, naming the rows that could end it. Such a row would satisfy the rule if `wanted`,
    /// and break it otherwise.
    pub fn wait_for(self, wait: &Wait, sought: &[RowPattern], wanted: bool) -> String {
        let mut sources: SmallVec<[PredicateId; 4]> =
            sought.iter().map(|it| it.predicate).collect();
        sources.extend(wait.source);
        sources.sort_unstable();
        sources.dedup();
        // Each pending case has this text, and `concat` costs a fraction of `format!`.
        let name = |&source: &PredicateId| ["`", &self.vocabulary[source].name, "`"].concat();
        let names: SmallVec<[String; 2]> = sources.iter().map(name).collect();
        let names = list(&names, "or");
        let record = self.record(sought, "some", "or");
        if wait.cause == Cause::Missing {
            let text = self.during(format!("waits for the missing {names} records"), wait.period);
            return match sought {
                [] => text,
                _ => format!("{text}, which may include one {record}"),
            };
        }
        let horizon = self.structure.horizon();
        let from = match wait.period.first {
            first if first.is_finite() && horizon.is_none_or(|seen| seen.plus(1) < first) => {
                format!(" {}", self.period(Period::new(first, Time::MAX)))
            }
            _ => String::new(),
        };
        let what = match sought {
            [] if names.is_empty() => format!("further events{from}"),
            [] => ["new ", &names, " records", &from].concat(),
            _ => format!("a record in {names} {record}{from}"),
        };
        let due = Some(wait.period.last).filter(|due| due.is_finite()).map(|due| self.end(due));
        match (due, sought.is_empty(), wanted) {
            (Some(due), true, _) => ["waits for ", &what, " until ", &due].concat(),
            (Some(due), false, true) => format!("waits for {what}, which is due by {due}"),
            (Some(due), false, false) => format!("waits until {due}, in case there comes {what}"),
            (None, false, false) => format!("waits, with no deadline, in case there comes {what}"),
            (None, ..) => format!("waits for {what}, with no deadline"),
        }
    }

    /// Why a rule may have cases that the log does not show.
    pub fn unseen_cases(self, wait: &Wait) -> String {
        let reason = match (wait.cause, wait.source) {
            (Cause::Future, _) => "its conditions look past the horizon".to_owned(),
            (Cause::Missing, None) => self.during("the log is incomplete".to_owned(), wait.period),
            (Cause::Missing, Some(source)) => self
                .during(format!("`{}` is incomplete", self.vocabulary[source].name), wait.period),
        };
        format!("there may be unseen cases, since {reason}")
    }
}

fn without_full_stop(template: &str) -> &str {
    template.strip_suffix('.').unwrap_or(template)
}

/// `text`, made from `template`, without its opening capital if the first word is known to be no
/// proper name: a common word, or one of `nouns`.
fn uncapitalized(mut text: String, template: &str, nouns: &[String]) -> String {
    const COMMON: &str = "A An The It Its There This That They No Not None Nothing Nobody Neither \
                          Some Someone Something Every Each All More Only Another";
    let first = template.split(' ').next().unwrap_or_default();
    let is_common = COMMON.split_whitespace().any(|word| word == first)
        || nouns.iter().any(|noun| noun.eq_ignore_ascii_case(first));
    if is_common && let Some(letter) = text.get_mut(..1) {
        letter.make_ascii_lowercase();
    }
    text
}

/// Merges atoms that differ in just one argument: `role(a, x)` and `role(a, y)` become
/// `role(a, "x or y")`.
fn merged(mut atoms: Vec<ArgTexts>) -> Vec<ArgTexts> {
    let differs = |place: &usize| atoms.iter().any(|atom| atom[*place] != atoms[0][*place]);
    if let [place] = (0..atoms[0].len()).filter(differs).collect::<Vec<_>>()[..]
        && let Some(values) = atoms.iter().map(|a| a[place].clone()).collect::<Option<Vec<_>>>()
    {
        atoms[0][place] = Some(list(&values, "or"));
        atoms.truncate(1);
    }
    atoms
}

#[cfg(test)]
mod tests {
    use super::fill;

    #[test]
    fn holes_are_filled_once() {
        let value_of = |name: &str| (name == "a").then(|| "{a}}".to_owned());
        assert_eq!(fill("{a} {{a}} {b} { é", value_of), "{a}} {a} {b} { é");
    }
}
