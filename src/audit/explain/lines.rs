//! One node of a trace as a line of text. A line states a fact, such as "Ann saw Pat", whether
//! that fact satisfies the rule or breaks it.

use super::Explainer;
use crate::audit::Standing;
use crate::audit::phrases::fill;
use crate::logic::{Direction, Kind, Label, Period, Relop, TextTest, Value};
use crate::reduce::{
    Absence, AtomKey, Compared, Counted, Finding, Lack, Rest, RowMatch, RowPattern, Trace,
};
use crate::text::{grouped, list};

/// The most fixed values that are spelled out.
const LISTED_VALUES: usize = 8;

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
            Finding::Asked { atom, period, wanted } => self.judgment(*atom, *period, *wanted, met),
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
                phrases.during(text, *within)
            }
            Finding::Join { any: true } if met.is_none() => "any of".to_owned(),
            Finding::Join { .. } | Finding::Instance if met == Some(false) => {
                "taken together".to_owned()
            }
            Finding::Join { .. } | Finding::Instance => "all of".to_owned(),
            Finding::Rest(rest) => self.rest(*rest, met),
            Finding::Named { label, args, wanted, .. } => match met {
                Some(met) if met != *wanted => format!("not so: {}", self.title(label, args)),
                None if !wanted => format!("must not be so: {}", self.title(label, args)),
                _ => self.title(label, args),
            },
            Finding::Counted(counted) => self.count(counted, met.is_some()),
            Finding::Throughout { window, points } => {
                let times = format!("the {} logged times", grouped(*points as u64));
                match (met, phrases.during(times, *window)) {
                    (Some(true), times) => format!("the condition is met at each of {times}"),
                    (_, times) => format!("the condition is met at none of {times}"),
                }
            }
            Finding::NoTimePoint(period) => phrases.during("nothing is logged".to_owned(), *period),
            Finding::Neighbour { direction, time, outside } => {
                let which = if *direction == Direction::Past { "previous" } else { "next" };
                let text = format!("the {which} logged time is {}", phrases.time(*time));
                match outside {
                    Some(window) => phrases.during(format!("{text}, which is not"), *window),
                    None => text,
                }
            }
        };
        text + &self.conflicts(trace)
    }

    pub(super) fn title(&self, label: &Label, args: &[Value]) -> String {
        let value_of = |name: &str| {
            let place = label.params.iter().position(|param| param == name)?;
            Some(self.value(args.get(place)?))
        };
        match &label.title {
            Some(title) => fill(title.strip_suffix('.').unwrap_or(title), value_of),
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
                auditor => format!("the answer “{}” by {auditor}", answer.answer.name()),
            })
            .collect();
        phrases.dedup();
        match phrases.is_empty() {
            true => String::new(),
            false => format!("; this overrules {}", list(&phrases, "and")),
        }
    }

    fn rest(&self, rest: Rest, met: Option<bool>) -> String {
        match (rest, met) {
            (Rest::Alternatives(1), _) => "one other alternative is not met".to_owned(),
            (Rest::Alternatives(count), _) => {
                format!("none of the {} other alternatives is met", grouped(count as u64))
            }
            (Rest::Alike(count), None) => format!("and {} more", grouped(count as u64)),
            (Rest::Alike(count), _) => format!("the same goes for {} more", grouped(count as u64)),
            (Rest::Rows, Some(true)) => "no other record counts against it".to_owned(),
            (Rest::Rows, _) => "no other record qualifies".to_owned(),
        }
    }

    /// `text` with its time, unless that goes without saying.
    fn timed(&self, text: String, period: Period) -> String {
        match period {
            _ if self.only_time.map(Period::at) == Some(period) => text,
            Period::ALWAYS => text,
            _ if period.first == period.last => self.phrases.during(text, period),
            _ => format!("{text} throughout, {}", self.phrases.stretch(period)),
        }
    }

    fn row(&self, row: &RowMatch) -> String {
        let clause = self.phrases.clause(row.predicate, &row.args);
        match self.phrases.vocabulary[row.predicate].kind {
            Kind::Event => self.phrases.during(clause, row.period),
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

    fn judgment(&self, atom: AtomKey, period: Period, wanted: bool, met: Option<bool>) -> String {
        let (predicate, args) = self.phrases.split(atom);
        let declared = &self.phrases.vocabulary[predicate];
        let answer = met.map(|met| met == wanted);
        if declared.says.is_none() {
            let question = self.phrases.ask(atom);
            return match answer {
                Some(answer) => {
                    let question = self.asked(format!("“{question}”"), period);
                    format!("the answer to {question} is {}", if answer { "yes" } else { "no" })
                }
                None if wanted => self.asked(question, period),
                None => format!("{} (a no is needed)", self.asked(question, period)),
            };
        }
        let clause = self.phrases.clause(predicate, &args);
        let is_span = period.first != period.last && period != Period::ALWAYS;
        let objective = declared.kind.is_objective();
        let who = if objective { "a look-up" } else { "an auditor" };
        match answer {
            Some(true) => format!("{who} found that {}", self.timed(clause, period)),
            Some(false) if is_span => {
                format!(
                    "{who} found it untrue, at all times {}, that {clause}",
                    self.phrases.stretch(period)
                )
            }
            Some(false) => format!("{who} found it untrue that {}", self.timed(clause, period)),
            None => {
                let clause = match is_span {
                    true => self.phrases.during(clause, period),
                    false => self.timed(clause, period),
                };
                let clause = if wanted { clause } else { format!("must not be so: {clause}") };
                if objective { format!("{clause} (a fact to look up)") } else { clause }
            }
        }
    }

    fn absence(&self, absence: &Absence, trace: &Trace) -> String {
        let Absence { sought, lack, window, .. } = absence;
        let conjunction = if *lack == Lack::Together { "and" } else { "or" };
        let record = self.phrases.record(sought, "any", conjunction);
        let during = |text| self.phrases.during(text, *window);
        let mut text = match lack {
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
        };
        if let Some(row) = &absence.miss {
            text += &format!(" ({})", self.miss(absence, row));
        }
        if !trace.answers.is_empty() {
            text += ", and a look-up found none where records are missing";
        }
        text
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
        let relation = match (op, temporal) {
            (Relop::Eq, _) => "",
            (Relop::Ne, _) => "not ",
            (Relop::Lt, true) => "before ",
            (Relop::Le, true) => "no later than ",
            (Relop::Gt, true) => "after ",
            (Relop::Ge, true) => "no earlier than ",
            (_, false) => &format!("{} ", amount(*op)),
        };
        let this = self.value(&left.value);
        let others: Vec<String> = right.iter().map(|other| self.value(&other.value)).collect();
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
        let Counted { nouns, window, known, exact, op, bound } = counted;
        let subject = match nouns.as_deref() {
            None => "the count of the instances that the log leaves open".to_owned(),
            Some([]) => "the count".to_owned(),
            Some(nouns) => format!("the count by {}", list(nouns, "and")),
        };
        let reached = *op == Relop::Ge && known == bound;
        let subject = self.phrases.during(subject, *window);
        let known = grouped(known.unsigned_abs());
        let relation = format!("{} {bound}", amount(*op));
        match (decided, exact) {
            (true, true) if *op == Relop::Eq => format!("{subject} is exactly {known}"),
            (true, true) => format!("{subject} is {known}, which is {relation}"),
            (true, false) if reached => format!("{subject} is {relation}"),
            (true, false) => format!("{subject} is {known} or more, and in any event {relation}"),
            (false, _) => format!("{subject} is {known} so far, where {relation} is needed"),
        }
    }

    fn value(&self, value: &Value) -> String {
        match value {
            Value::Duration(micros) => self.phrases.duration(*micros),
            Value::Time(time) => self.phrases.end(*time),
            value => self.phrases.value(value),
        }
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
