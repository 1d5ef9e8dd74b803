//! One node of a trace as a line of text. A line states a fact, such as "Ann saw Pat", whether
//! that fact satisfies the rule or breaks it.

use super::Explainer;
use crate::audit::{Recorded, Standing};
use crate::logic::{Direction, Kind, Label, Period, Relop, Statistic, TextTest, Value};
use crate::reduce::{
    Absence, AtomKey, Compared, Counted, Finding, Lack, Rest, RowMatch, RowPattern, Trace,
};
use crate::text::{grouped, list};

/// The most fixed values that are spelled out.
const LISTED_VALUES: usize = 8;
pub(super) const NONE_OF: &str = "none of these is met";

impl Explainer<'_> {
    /// The finding as a line of the tree, without its children.
    pub(super) fn line(&self, trace: &Trace) -> String {
        let phrases = self.phrases;
        let met = trace.met;
        let text = match &trace.finding {
            Finding::Constant if met == Some(true) => "nothing more is required".to_owned(),
            Finding::Constant => "the rule never allows this".to_owned(),
            Finding::Recorded(row) if trace.answers.is_empty() => self.row(row),
            Finding::Recorded(row) => format!("a look-up confirmed that {}", self.row(row)),
            Finding::Absent(absence) => self.absence(absence, trace),
            Finding::Asked { atom, period, wanted } => {
                self.judgment(*atom, *period, *wanted, trace)
            }
            Finding::Waits { wait, sought, wanted } => phrases.wait_for(wait, sought, *wanted),
            Finding::Compared(compared) => self.comparison(compared),
            Finding::Tested(tested) => {
                let [does, does_not] = match tested.test {
                    TextTest::StartsWith => ["starts with", "does not start with"],
                    TextTest::EndsWith => ["ends with", "does not end with"],
                    TextTest::Contains => ["contains", "does not contain"],
                    TextTest::Matches(_) => ["fits the pattern", "does not fit the pattern"],
                };
                let noun = tested.text.noun.as_deref().unwrap_or("text");
                let [text, other] = [&tested.text, &tested.other].map(|it| self.value(&it.value));
                format!("the {noun} {text} {} {other}", if tested.holds { does } else { does_not })
            }
            Finding::Misfit(value) => {
                format!("the value {} has another form than the rule names", self.value(value))
            }
            Finding::TimePoint { time, within, holds } => {
                let is = if *holds { "is" } else { "is not" };
                let text = format!("the moment {} {is} a logged time", phrases.time(*time));
                self.during(text, *within)
            }
            Finding::Join { any: true } if met.is_none() => "any of".to_owned(),
            Finding::Join { any: true } if met == Some(false) => NONE_OF.to_owned(),
            Finding::Join { .. } | Finding::Instance if met == Some(false) => {
                "taken together".to_owned()
            }
            Finding::Join { .. } | Finding::Instance => "all of".to_owned(),
            Finding::Rest(rest) => self.rest(*rest, met),
            Finding::Named { label, args, wanted, .. } => match met {
                Some(met) if met != *wanted => match &label.title_not {
                    Some(opposite) => phrases.title(opposite, label, args),
                    None => format!("not so: {}", self.title(label, args)),
                },
                None if !wanted => format!("must not be so: {}", self.title(label, args)),
                _ => self.title(label, args),
            },
            Finding::Counted(counted) => self.count(counted, met.is_some()),
            Finding::Throughout { window, points } => {
                let times = format!("the {} logged times", grouped(*points as u64));
                match (met, self.during(times, *window)) {
                    (Some(true), times) => format!("the condition is met at each of {times}"),
                    (_, times) => format!("the condition is met at none of {times}"),
                }
            }
            Finding::Irrelevant(period) if Some(period.first) > self.audit.horizon() => {
                "no later record can change that".to_owned()
            }
            Finding::Irrelevant(period) => {
                format!(
                    "{} cannot change that",
                    self.during("the records that may be missing".to_owned(), *period)
                )
            }
            Finding::NoTimePoint(period) => self.during("nothing is logged".to_owned(), *period),
            Finding::Neighbour { direction, time, outside } => {
                let which = if *direction == Direction::Past { "previous" } else { "next" };
                let text = format!("the {which} logged time is {}", phrases.time(*time));
                match outside {
                    Some(window) => self.during(format!("{text}, which is not"), *window),
                    None => text,
                }
            }
        };
        text + &self.conflicts(trace)
    }

    pub(super) fn title(&self, label: &Label, args: &[Value]) -> String {
        match &label.title {
            Some(title) => self.phrases.title(title, label, args),
            None => label.name.replace('_', " "),
        }
    }

    /// The answers that say otherwise than the finding.
    pub(super) fn conflicts(&self, trace: &Trace) -> String {
        let answers = trace.overruled.iter().map(|&e| self.audit.store.recorded(e, self.phrases));
        let overruled = answers.filter(|answer| answer.standing == Standing::Contradicted);
        let mut phrases: Vec<String> = overruled
            .map(|answer| match &*answer.auditor {
                "" => format!("the answer “{}”", answer.answer.name()),
                _ => format!("the answer “{}” by {}", answer.answer.name(), self.author(&answer)),
            })
            .collect();
        phrases.dedup();
        match phrases.is_empty() {
            true => String::new(),
            false => format!("; this overrules {}", list(&phrases, "and")),
        }
    }

    pub(super) fn rest(&self, rest: Rest, met: Option<bool>) -> String {
        match (rest, met) {
            (Rest::Alternatives(1), _) => "one other alternative is not met".to_owned(),
            (Rest::Alternatives(count), _) => {
                format!("none of the {} other alternatives is met", grouped(count as u64))
            }
            (Rest::Alike(count), None) => format!("and {} more", grouped(count as u64)),
            (Rest::Alike(count), _) => format!("the same goes for {} more", grouped(count as u64)),
            (Rest::Chain, _) => "the chain goes on from there".to_owned(),
            (Rest::Circle, _) => "that leads back to an earlier link of the chain".to_owned(),
            (Rest::Rows, Some(true)) => "no other record counts against it".to_owned(),
            (Rest::Rows, _) => "no other record qualifies".to_owned(),
        }
    }

    /// `text` with its time, unless that goes without saying.
    fn timed(&self, text: String, period: Period) -> String {
        match period {
            _ if self.only_time.map(Period::at) == Some(period) => text,
            Period::ALWAYS => text,
            _ if self.is_brief
                && period.first.is_finite()
                && period.last.is_finite()
                && period.first != period.last =>
            {
                let [first, last] = [period.first, period.last].map(|time| match self.now() {
                    Some(now) if now == time => "then".to_owned(),
                    _ => self.moment(time),
                });
                format!("{text} throughout, from {first} until {last}")
            }
            _ if period.first == period.last => self.during(text, period),
            _ => format!("{text} throughout, {}", self.phrases.stretch(period)),
        }
    }

    fn row(&self, row: &RowMatch) -> String {
        let clause = self.phrases.clause(row.predicate, &row.args);
        match self.phrases.vocabulary[row.predicate].kind {
            Kind::Event => self.during(clause, row.period),
            _ => self.timed(clause, row.period),
        }
    }

    /// A question with its time.
    pub(super) fn asked(&self, question: String, period: Period) -> String {
        match self.timed(String::new(), period).trim() {
            "" => question,
            when => format!("{question} ({when})"),
        }
    }

    /// Who gave an answer, fit to open a sentence.
    fn author(&self, answer: &Recorded) -> String {
        let name = self.phrases.author(&answer.auditor);
        if let Some(number) = answer.ruling {
            return format!("ruling {number} by {name}");
        }
        match name {
            name if name.is_empty() => "an auditor".to_owned(),
            name if name.starts_with(char::is_uppercase) && self.audit.pseudonyms().is_none() => {
                name
            }
            name => format!("the auditor {name}"),
        }
    }

    fn judgment(&self, atom: AtomKey, period: Period, wanted: bool, trace: &Trace) -> String {
        let (predicate, args) = self.phrases.split(atom);
        let declared = &self.phrases.vocabulary[predicate];
        let is_look_up = declared.kind.is_objective();
        let Some(is_yes) = trace.met.map(|met| met == wanted) else {
            return self.unanswered(atom, period, wanted);
        };
        let recorded = trace.answers.first().map(|&it| self.audit.store.recorded(it, self.phrases));
        let author = recorded.map_or("an auditor".to_owned(), |it| self.author(&it));
        let finder = if is_look_up { "a look-up" } else { &author };
        let wording = if is_yes { &declared.says } else { &declared.says_not };
        let Some(template) = wording else {
            let question = self.asked(format!("“{}”", self.phrases.ask(atom)), period);
            return format!(
                "{author} answered {} to {question}",
                if is_yes { "yes" } else { "no" }
            );
        };
        let clause = self.phrases.judged(template, predicate, &args, &author);
        // An answer that covers the case's own time needs no time of its own.
        let is_now = self.now().is_some_and(|now| period.contains(now));
        let clause = if is_now { clause } else { self.timed(clause, period) };
        if template.contains("{auditor}") {
            clause
        } else {
            format!("{finder} found that {clause}")
        }
    }

    fn unanswered(&self, atom: AtomKey, period: Period, wanted: bool) -> String {
        let (predicate, args) = self.phrases.split(atom);
        let declared = &self.phrases.vocabulary[predicate];
        if declared.says.is_none() {
            let question = self.asked(self.phrases.ask(atom), period);
            return if wanted { question } else { format!("{question} (a no is needed)") };
        }
        let clause = self.phrases.clause(predicate, &args);
        let is_span = period.first != period.last && period != Period::ALWAYS;
        let clause = if is_span { self.during(clause, period) } else { self.timed(clause, period) };
        let clause = if wanted { clause } else { format!("must not be so: {clause}") };
        if declared.kind.is_objective() { format!("{clause} (a fact to look up)") } else { clause }
    }

    fn absence(&self, absence: &Absence, trace: &Trace) -> String {
        let miss = absence.miss.as_ref().map(|row| format!(" ({})", self.miss(absence, row)));
        self.lack(absence, trace) + &miss.unwrap_or_default() + self.look_up_remark(trace)
    }

    pub(super) fn look_up_remark(&self, absence: &Trace) -> &'static str {
        match absence.answers.is_empty() {
            true => "",
            false => ", and a look-up found none where records are missing",
        }
    }

    /// "no record that …", without the nearest miss.
    pub(super) fn lack(&self, absence: &Absence, trace: &Trace) -> String {
        let Absence { sought, lack, window, .. } = absence;
        let conjunction = if *lack == Lack::Together { "and" } else { "or" };
        let record = self.phrases.record(sought, "any", conjunction);
        let during = |text| self.during(text, *window);
        match lack {
            Lack::Any => during(format!("no record {record}")),
            Lack::Together if window.first == window.last => during(format!("no record {record}")),
            Lack::Together => during(format!("no record {record} at one and the same time")),
            Lack::Fitting => {
                during(format!("no record, in the form that the rule names, {record}"))
            }
            Lack::Other => {
                let verb = if trace.met == Some(true) { "counts against it" } else { "qualifies" };
                format!("{} {verb}", during(format!("no other record {record}")))
            }
        }
    }

    /// "the nearest came 2 days later, on …", or "the nearest came on day 34, 4 days too late, …".
    fn miss(&self, Absence { sought, lack, window, now, .. }: &Absence, row: &RowMatch) -> String {
        let phrases = self.phrases;
        let late = row.period.first > window.last;
        let (edge, time) =
            if late { (window.last, row.period.first) } else { (window.first, row.period.last) };
        let side = match (late, edge == *now) {
            (true, true) => "later",
            (false, true) => "earlier",
            (true, false) => "too late",
            (false, false) => "too early",
        };
        let distance = format!("{} {side}", phrases.distance(edge, time));
        let found = [RowPattern { predicate: row.predicate, args: row.args.clone() }];
        let record = phrases.record(&found, "some", "or");
        let is_same = record == phrases.record(sought, "some", "or");
        let outside = if *lack == Lack::Other { " outside that time" } else { "" };
        let subject = match is_same {
            true => format!("the nearest{outside}"),
            false => format!("the nearest record{outside}, {record},"),
        };
        if phrases.vocabulary[row.predicate].kind == Kind::State {
            return match (late, is_same) {
                (true, true) => format!("that became so {distance}, {}", phrases.at(time)),
                (true, false) => format!("{subject} begins {distance}, {}", phrases.at(time)),
                (false, true) => format!("that was so until {}, {distance}", phrases.end(time)),
                (false, false) => format!("{subject} runs until {}, {distance}", phrases.end(time)),
            };
        }
        if !late && edge < *now && now.is_finite() {
            let age = phrases.distance(time, *now);
            let by = phrases.distance(edge, time);
            return format!(
                "{subject} came {age} earlier, {}, which misses by {by}",
                phrases.at(time)
            );
        }
        let is_deadline = phrases.on_calendar() && late && edge > *now && now.is_finite();
        match is_deadline.then(|| [edge, time].map(|time| phrases.day(*now, time))) {
            Some([due, day]) if due > 1 && day > due => {
                format!("{subject} came on day {day}, {distance}, {}", phrases.at(time))
            }
            _ => format!("{subject} came {distance}, {}", phrases.at(time)),
        }
    }

    fn comparison(&self, Compared { left, op, right, temporal, .. }: &Compared) -> String {
        let relation = match op {
            Relop::Eq => "",
            Relop::Ne => "not ",
            _ => &format!("{} ", relation(*op, *temporal)),
        };
        // A number that is compared by size is a quantity, and never the id of a person.
        let is_quantity = |value: &Value| {
            *temporal
                || !matches!(op, Relop::Eq | Relop::Ne)
                    && matches!(value, Value::Int(_) | Value::Real(_))
        };
        let show = |noun: &Option<String>, value: &Value| match value {
            Value::Real(real) if is_quantity(value) => real.get().to_string(),
            value @ (Value::Int(_) | Value::Text(_)) if is_quantity(value) => value.plain(),
            value => {
                let noun = noun.as_ref().or(left.noun.as_ref());
                self.value_of(&noun.map_or(String::new(), |noun| noun.replace(' ', "_")), value)
            }
        };
        let this = show(&left.noun, &left.value);
        let others: Vec<String> = right.iter().map(|it| show(&it.noun, &it.value)).collect();
        let other = match others.len() {
            ..=LISTED_VALUES => list(&others, "or"),
            many => format!("one of the {many} that the rule lists"),
        };
        match (&left.noun, right.first().and_then(|other| other.noun.as_ref()), op) {
            (Some(noun), None, Relop::Eq) => format!("the {noun} is {this}"),
            (Some(noun), None, Relop::Ne) => format!("the {noun} is {this}, not {other}"),
            (Some(noun), None, _) => format!("the {noun} is {this}, which is {relation}{other}"),
            (Some(noun), Some(to), Relop::Eq) if noun == to => {
                format!("the {noun} is {this} both times")
            }
            (Some(noun), Some(to), Relop::Eq) => format!("the {noun} and the {to} are both {this}"),
            (Some(noun), Some(to), _) => {
                format!("the {noun} ({this}) is {relation}the {to} ({other})")
            }
            (None, _, Relop::Eq) => format!("the two values compared are both {this}"),
            (None, ..) if *temporal => format!("the moment {this} is {relation}{other}"),
            (None, ..) => format!("the value {this} is {relation}{other}"),
        }
    }

    fn count(&self, counted: &Counted, decided: bool) -> String {
        let Counted { statistic, nouns, window, value, exact, limit } = counted;
        let is_count = *statistic == Statistic::Count;
        let subject = match (is_count, &nouns[..]) {
            (true, [_, ..]) => format!("count by {}", list(nouns, "and")),
            (false, [noun]) if *statistic == Statistic::Stddev => {
                format!("standard deviation of the {noun}")
            }
            (false, [noun]) => format!("{} {noun}", statistic.noun()),
            _ => statistic.noun().to_owned(),
        };
        let Some(value) = value else {
            let yet = if *exact { "" } else { " so far" };
            return format!(
                "{}, as nothing qualifies{yet}",
                self.during(format!("there is no {subject}"), *window)
            );
        };
        let subject = self.during(format!("the {subject}"), *window);
        let number = |value: &Value| match value {
            Value::Int(number) => number.to_string(),
            Value::Real(real) => real.get().to_string(),
            _ => self.value(value),
        };
        let known = match value {
            Value::Int(number) if is_count => grouped(number.unsigned_abs()),
            Value::Real(real) => short_real(real.get(), limit.as_ref().map(|(_, limit)| limit)),
            _ => number(value),
        };
        let Some((op, bound)) = limit else {
            return format!("{subject} is {known}{}", if *exact { "" } else { " so far" });
        };
        let relation =
            format!("{} {}", relation(*op, matches!(value, Value::Time(_))), number(bound));
        match (decided, exact) {
            (true, true) if *op == Relop::Eq => format!("{subject} is exactly {known}"),
            (true, true) => format!("{subject} is {known}, which is {relation}"),
            (true, false) if !is_count => {
                format!("{subject} is {known} so far, and in any event {relation}")
            }
            (true, false) if *op == Relop::Ge && value == bound => {
                format!("{subject} is {relation}")
            }
            (true, false) => format!("{subject} is {known} or more, and in any event {relation}"),
            (false, _) => format!("{subject} is {known} so far, where {relation} is needed"),
        }
    }

    fn value(&self, value: &Value) -> String {
        self.value_of("", value)
    }

    fn value_of(&self, variable: &str, value: &Value) -> String {
        match value {
            Value::Duration(micros) => self.phrases.duration(*micros),
            Value::Time(time) => self.phrases.end(*time),
            value => self.phrases.argument(variable, value),
        }
    }
}

/// With `temporal`, less means earlier.
fn relation(op: Relop, temporal: bool) -> &'static str {
    match (op, temporal) {
        (Relop::Eq, _) => "exactly",
        (Relop::Ne, _) => "other than",
        (Relop::Lt, false) => "less than",
        (Relop::Le, false) => "at most",
        (Relop::Gt, false) => "more than",
        (Relop::Ge, false) => "at least",
        (Relop::Lt, true) => "before",
        (Relop::Le, true) => "no later than",
        (Relop::Gt, true) => "after",
        (Relop::Ge, true) => "no earlier than",
    }
}

/// To two decimals, or as many more as it takes to stay on its side of `limit`.
fn short_real(real: f64, limit: Option<&Value>) -> String {
    let side = |number: f64| match limit {
        Some(Value::Real(limit)) => number.total_cmp(&limit.get()),
        _ => number.total_cmp(&0.0),
    };
    let mut rounded = (2..12).filter_map(|decimals| format!("{real:.decimals$}").parse().ok());
    rounded.find(|&short| side(short) == side(real)).unwrap_or(real).to_string()
}
