//! Puts a case's trace into words: a tree of reasons, and plain sentences.

use super::wording::{Words, fill};
use super::{Audit, CaseRef, Explanation, Reason, RowRef, Truth, Verdict};
use crate::log::Origin;
use crate::logic::{Clock, Direction, Kind, Period, Relop, Time, Value};
use crate::reduce::{AtomKey, Finding, Miss, Operand, Sighting, Trace};
use crate::text::{counted, grouped, list};

/// The most sentences in a `why`.
const SENTENCES: usize = 12;

impl Audit {
    pub(crate) fn explain(&self, case: CaseRef) -> Explanation {
        let kept = self.kept(case);
        let account =
            self.knowledge().account(kept.rule as usize, &kept.instance, self.book.answers());
        let teller = Teller {
            audit: self,
            words: self.words(),
            now: kept.instance.time,
            verdict: kept.verdict,
        };
        let mut sentences = Vec::new();
        teller.sentences(&account.reason, None, &mut sentences);
        sentences.dedup();
        if let Some(more @ 1..) = sentences.len().checked_sub(SENTENCES) {
            sentences.truncate(SENTENCES);
            sentences.push(format!("There are {}", counted(more as u64, "more reason")));
        }
        let full_stop = |text: String| if text.ends_with(['.', '?']) { text } else { text + "." };
        Explanation {
            headline: self.headline(case),
            circumstances: account.circumstances.iter().map(|trace| teller.reason(trace)).collect(),
            reason: teller.reason(&account.reason),
            why: sentences.into_iter().map(full_stop).collect::<Vec<_>>().join(" "),
        }
    }
}

struct Teller<'a> {
    audit: &'a Audit,
    words: Words<'a>,
    /// The case's own time, which goes without saying.
    now: Option<Time>,
    verdict: Verdict,
}

impl Teller<'_> {
    fn reason(&self, trace: &Trace) -> Reason {
        let merged = self.fixed_values(trace);
        let children = trace.children.iter().filter(|_| merged.is_none());
        let mut children: Vec<Reason> = children.map(|child| self.reason(child)).collect();
        let truth = match trace.met {
            Some(true) => Truth::Met,
            Some(false) => Truth::Failed,
            None if matches!(trace.finding, Finding::Asked { .. }) => Truth::Asked,
            None if children.iter().any(|child| child.truth == Truth::Asked) => Truth::Asked,
            None => Truth::Waiting,
        };
        let answers =
            trace.answers.iter().map(|&entry| self.audit.book.recorded(entry, self.words));
        let mut reason = Reason {
            truth,
            text: merged.unwrap_or_else(|| self.text(trace)),
            cite: None,
            rows: Vec::new(),
            answers: answers.collect(),
            question: None,
            children: Vec::new(),
        };
        match &trace.finding {
            Finding::Recorded(row) | Finding::Absent { miss: Some(Miss { row, .. }), .. } => {
                let origin = row.origin.filter(|&origin| origin != Origin::ANSWER);
                reason
                    .rows
                    .extend(origin.map(|origin| RowRef { predicate: row.predicate, origin }));
            }
            Finding::Asked { atom, period, .. } => {
                reason.question = Some(self.words.id(*atom, *period).print(self.audit.clock()));
            }
            Finding::Named { label, .. } => {
                reason.cite.clone_from(&label.cite);
                // What must all hold can stand right under the definition's title.
                if let [inner] = &trace.children[..]
                    && matches!(
                        inner.finding,
                        Finding::Instance | Finding::Join { any: false, omitted: 0 }
                    )
                    && !children[0].children.is_empty()
                {
                    children = children.remove(0).children;
                }
            }
            Finding::Join { omitted: omitted @ 1.., .. } => {
                children.push(Reason {
                    text: self.rest(trace, *omitted),
                    answers: Vec::new(),
                    ..reason.clone()
                });
            }
            _ => {}
        }
        Reason { children, ..reason }
    }

    /// The leaves that bear on the verdict, each with the citation of the definition around it.
    fn sentences(&self, trace: &Trace, cite: Option<&str>, into: &mut Vec<String>) {
        let cited =
            |text: String| cite.map_or_else(|| text.clone(), |cite| format!("{text} ({cite})"));
        if let Some(text) = self.fixed_values(trace) {
            return into.push(cited(text));
        }
        let undecided = trace.met.is_none();
        let children = trace.children.iter().filter(|child| !undecided || child.met.is_none());
        match &trace.finding {
            Finding::Named { label, .. } => {
                children
                    .for_each(|child| self.sentences(child, label.cite.as_deref().or(cite), into));
            }
            Finding::Join { omitted, .. } => {
                children.for_each(|child| self.sentences(child, cite, into));
                into.extend(
                    (*omitted > 0 && !undecided).then(|| capital(self.rest(trace, *omitted))),
                );
            }
            Finding::Instance | Finding::Throughout(_) | Finding::Neighbour(..) => {
                let mut clauses = Vec::new();
                clauses.extend(
                    (!matches!(trace.finding, Finding::Instance))
                        .then(|| capital(self.text(trace))),
                );
                children.for_each(|child| self.sentences(child, cite, &mut clauses));
                into.extend(clauses);
            }
            Finding::Counted { .. } => {
                into.push(cited(capital(self.text(trace))));
                children
                    .filter(|child| undecided || child.rests_on_answers())
                    .for_each(|c| self.sentences(c, cite, into));
            }
            Finding::Asked { atom, period, .. } if undecided => {
                into.push(cited(format!("Not yet answered: {}", self.asked(*atom, *period))));
            }
            Finding::Waits(_) => into.push(cited(format!("It {}", self.text(trace)))),
            // These begin with the policy's words or a value, whose letter case must stay.
            Finding::Recorded(_) | Finding::Compared { .. } | Finding::Asked { .. } => {
                into.push(cited(self.text(trace)));
            }
            _ => into.push(cited(capital(self.text(trace)))),
        }
    }

    fn text(&self, trace: &Trace) -> String {
        let words = self.words;
        match &trace.finding {
            Finding::Constant if trace.met == Some(true) => "nothing more is required".to_owned(),
            Finding::Constant if self.verdict == Verdict::Violated => {
                "the rule does not allow this".to_owned()
            }
            Finding::Constant => "this does not hold".to_owned(),
            Finding::Recorded(row) => {
                let text = self.timed(words.statement(row.predicate, &row.args), row.period);
                if trace.answers.is_empty() { text } else { format!("{text}, as was looked up") }
            }
            Finding::Absent { sought, together, miss } => {
                self.absence(sought, *together, miss.as_ref())
            }
            Finding::Asked { atom, period, wanted, throughout } => {
                self.judgment(*atom, *period, *wanted, *throughout, trace.met)
            }
            Finding::Waits(wait) => words.wait(wait),
            Finding::Compared { left, op, right } => self.comparison(left, *op, right),
            Finding::TimePoint { time, within, holds } => {
                let is = match holds {
                    Some(true) => "is",
                    Some(false) => "is not",
                    None => "may yet prove to be",
                };
                words.during(format!("{} {is} a time point of the log", words.time(*time)), *within)
            }
            Finding::Join { any: true, .. } if trace.met == Some(false) => {
                "none of these".to_owned()
            }
            Finding::Join { any: true, .. } => "any of".to_owned(),
            Finding::Instance if trace.met == Some(false) => "on record".to_owned(),
            Finding::Join { any: false, .. } | Finding::Instance => "all of".to_owned(),
            Finding::Named { label, args, wanted } => {
                let value_of = |name: &str| {
                    let place = label.params.iter().position(|param| param == name)?;
                    Some(args.get(place)?.show(&words.structure.calendar))
                };
                let title = label
                    .title
                    .as_ref()
                    .map_or(label.name.replace('_', " "), |t| fill(t, value_of));
                let holds = trace.met.is_none_or(|met| met) == *wanted;
                if holds { title } else { format!("not so: {title}") }
            }
            Finding::Counted { known, exact, op, bound, wanted } => {
                let op = if *wanted { *op } else { op.dual() };
                let count = format!(
                    "{}{}",
                    if *exact { "" } else { "at least " },
                    grouped(known.unsigned_abs())
                );
                format!("the count is {count}, where the rule needs {} {bound}", amount(op))
            }
            Finding::Throughout(period) => {
                words.during("it is the same at every time point".to_owned(), *period)
            }
            Finding::NoTimePoint(period) => {
                words.during("the log has no time point".to_owned(), *period)
            }
            Finding::Neighbour(direction, time) => {
                let which = if *direction == Direction::Past { "previous" } else { "next" };
                format!("the {which} time point is {}", words.time(*time))
            }
        }
    }

    fn rest(&self, trace: &Trace, omitted: usize) -> String {
        match (trace.met, omitted) {
            (Some(false), 1) => "one other possibility fails too".to_owned(),
            (Some(false), _) => format!("{} other possibilities fail too", grouped(omitted as u64)),
            (Some(true), _) => format!("so it is with {} more", grouped(omitted as u64)),
            (None, _) => format!("and {} more", grouped(omitted as u64)),
        }
    }

    /// With its time, unless that is the case's own.
    fn timed(&self, text: String, period: Period) -> String {
        if self.now.map(Period::at) == Some(period) {
            text
        } else {
            self.words.during(text, period)
        }
    }

    fn asked(&self, atom: AtomKey, period: Period) -> String {
        let text = self.words.question(atom, Period::ALWAYS).text;
        match self.timed(String::new(), period).trim() {
            "" => text,
            when => format!("{text} ({when})"),
        }
    }

    fn judgment(
        &self,
        atom: AtomKey,
        period: Period,
        wanted: bool,
        throughout: bool,
        met: Option<bool>,
    ) -> String {
        let (predicate, args) = self.words.split(atom);
        let declared = &self.words.vocabulary[predicate];
        let yes_no = |truth| if truth { "yes" } else { "no" };
        if declared.says.is_none() && declared.ask.is_some() {
            let question = self.asked(atom, period);
            return match met {
                Some(met) => format!("{question} Answered {}", yes_no(met == wanted)),
                None if wanted => question,
                None => format!("{question} It takes a no"),
            };
        }
        let mut text = self.timed(self.words.statement(predicate, &args), period);
        if throughout && period.first != period.last && met.is_some() {
            text += ", throughout";
        }
        match met {
            Some(met) => {
                format!("Answered {}: {text}", if met == wanted { "true" } else { "false" })
            }
            None if wanted => text,
            None => format!("not so: {text}"),
        }
    }

    fn absence(&self, sought: &[Sighting], together: bool, miss: Option<&Miss>) -> String {
        let clauses: Vec<String> =
            sought.iter().map(|s| self.words.clause(s.predicate, &s.args)).collect();
        let text = format!("no record {}", list(&clauses, if together { "and" } else { "or" }));
        let Some(first) = sought.first() else { return text };
        let text = match self.now.map(Period::at) == Some(first.period) {
            true => format!("{text} at that time"),
            false => self.words.during(text, first.period),
        };
        match miss {
            Some(miss) => format!("{text}; {}", self.miss(miss, first.period)),
            None => text,
        }
    }

    /// "the nearest came 2 days later, on …", or "it came on day 34, …".
    fn miss(&self, Miss { row, now }: &Miss, window: Period) -> String {
        let (words, late) = (self.words, row.period.first > window.last);
        let (edge, time) =
            if late { (window.last, row.period.first) } else { (window.first, row.period.last) };
        let distance = words.distance(edge.0.abs_diff(time.0));
        if words.vocabulary[row.predicate].kind != Kind::Event
            && row.period.first != row.period.last
        {
            let (verb, side) = if late { ("began", "later") } else { ("ended", "earlier") };
            return format!(
                "it {verb} {distance} {side}, {}",
                words.at(time.plus(i64::from(!late)))
            );
        }
        let side = match (late, edge == *now) {
            (true, true) => "later",
            (false, true) => "earlier",
            (true, false) => "too late",
            (false, false) => "too early",
        };
        let days = time.0.saturating_sub(now.0) / Time::DAY;
        let counts_days = self.audit.clock() == Clock::Calendar
            && late
            && edge > *now
            && now.is_finite()
            && days > 1;
        let day = if counts_days { format!(" (day {days})") } else { String::new() };
        format!("the nearest came {distance} {side}, {}{day}", words.at(time))
    }

    fn comparison(&self, left: &Operand, op: Relop, right: &Operand) -> String {
        if left.name.is_none() && right.name.is_some() {
            return self.comparison(right, op.mirror(), left);
        }
        let relation = match (op, &left.value) {
            (Relop::Eq, _) => "",
            (Relop::Ne, _) => "not ",
            (Relop::Lt, Value::Time(_)) => "before ",
            (Relop::Le, Value::Time(_)) => "no later than ",
            (Relop::Gt, Value::Time(_)) => "after ",
            (Relop::Ge, Value::Time(_)) => "no earlier than ",
            _ => &format!("{} ", amount(op)),
        };
        let [this, other] = [left, right].map(|side| self.value(&side.value));
        match (&left.name, &right.name, op) {
            (Some(name), None, Relop::Eq) => format!("{name} is {this}"),
            (Some(name), Some(same), Relop::Eq) => format!("{name} and {same} are both {this}"),
            (Some(name), None, _) => format!(
                "{name} is {this}, {}{relation}{other}",
                if op == Relop::Ne { "" } else { "which is " }
            ),
            (Some(name), Some(to), _) => format!("{name} ({this}) is {relation}{to} ({other})"),
            (None, ..) => format!("{this} is {relation}{other}"),
        }
    }

    fn value(&self, value: &Value) -> String {
        match value {
            Value::Duration(micros) if *micros < 0 => {
                format!("minus {}", self.words.distance(micros.unsigned_abs()))
            }
            Value::Duration(micros) => self.words.distance(micros.unsigned_abs()),
            value => value.show(&self.words.structure.calendar),
        }
    }

    /// "purpose is research, not treatment or payment", for a list of such tests.
    fn fixed_values(&self, trace: &Trace) -> Option<String> {
        let Finding::Join { omitted: 0, .. } = trace.finding else { return None };
        let tests = trace.children.iter().map(|child| match &child.finding {
            Finding::Compared { left, op: Relop::Ne, right } if right.name.is_none() => {
                Some((left, right))
            }
            _ => None,
        });
        let tests: Vec<(&Operand, &Operand)> = tests.collect::<Option<_>>()?;
        let (subject, _) =
            *tests.first().filter(|first| tests.iter().all(|test| test.0 == first.0))?;
        let others: Vec<String> = tests.iter().map(|(_, other)| self.value(&other.value)).collect();
        let others = Operand { name: None, value: Value::Text(list(&others, "or")) };
        Some(self.comparison(subject, Relop::Ne, &others))
    }
}

fn amount(op: Relop) -> &'static str {
    match op {
        Relop::Eq => "exactly",
        Relop::Ne => "other than",
        Relop::Lt => "less than",
        Relop::Le => "at most",
        Relop::Gt => "more than",
        Relop::Ge => "at least",
    }
}

fn capital(mut text: String) -> String {
    if let Some(first) = text.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    text
}
