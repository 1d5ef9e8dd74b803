//! A trace as running sentences, for a reader who sees no tree.

use super::Explainer;
use crate::logic::Period;
use crate::reduce::{Absence, Cause, Finding, Lack, Rest, RowPattern, Trace, Wait};
use crate::text::{counted, list};

const MOST_SENTENCES: usize = 8;
/// Of an undecided case, whose questions and waits matter more.
const MOST_FAILURES: usize = 2;
const MOST_CLAUSES: usize = 6;
const MOST_QUESTIONS: usize = 5;
const MOST_WAITS: usize = 4;

/// Findings that are told together, under the definition that they decide if there is one.
struct Sentence<'t> {
    heading: Option<&'t Trace>,
    clauses: Vec<String>,
    /// Whether its clauses only say which rows the sentences after it are about.
    sets_scene: bool,
}

struct Awaited<'t> {
    wait: Wait,
    sought: &'t [RowPattern],
    wanted: bool,
    cite: Option<&'t str>,
}

impl Awaited<'_> {
    /// Becomes part of one of `others` where one sentence can say both.
    fn add_to(self, others: &mut Vec<Self>) {
        for other in others.iter_mut() {
            let one = &mut other.wait;
            let two = self.wait;
            if *one == two && (self.sought.is_empty() || other.sought.is_empty()) {
                if other.sought.is_empty() {
                    *other = self;
                }
                return;
            }
            let alike = (one.cause, one.source, other.sought, other.wanted, other.cite)
                == (two.cause, two.source, self.sought, self.wanted, self.cite);
            if alike
                && (*one == two || two.cause == Cause::Missing && one.period.overlaps(two.period))
            {
                one.period.first = one.period.first.min(two.period.first);
                one.period.last = one.period.last.max(two.period.last);
                return;
            }
        }
        others.push(self);
    }
}

impl Explainer<'_> {
    pub(super) fn why<'t>(
        &self,
        circumstances: impl Iterator<Item = &'t Trace>,
        reason: &Trace,
    ) -> String {
        let mut sentences = Vec::new();
        sentences.extend(self.open_questions());
        if reason.met.is_none() {
            sentences.extend(self.waits(reason));
        }
        let mut gathered = Vec::new();
        // While one of many clauses may still hold, those that fail are beside the point.
        if reason.met.is_some() || !has_clauses(reason) {
            self.gather(reason, None, &mut gathered);
        }
        let mut told = self.sentences(&gathered);
        if let (Some(false), Finding::Recorded(_), [only]) =
            (reason.met, &reason.finding, &mut told[..])
            && reason.overruled.is_empty()
        {
            *only += ", which the rule does not allow";
        }
        let most = if reason.met.is_some() { MOST_SENTENCES } else { MOST_FAILURES };
        sentences.extend(shortened(told, most, |more| {
            format!("The full explanation has {}", counted(more, "more reason"))
        }));
        // What makes it a case is told beside these sentences, but a conflict must not be missed.
        let disputed = circumstances.filter(|it| it.has(&|part| !self.conflicts(part).is_empty()));
        sentences.extend(disputed.map(|trace| self.opening(trace)));
        let full_stop = |text: String| match text.trim_end_matches('”').ends_with(['?', '.']) {
            true => text,
            false => text + ".",
        };
        sentences.into_iter().map(|text| full_stop(capital(text))).collect::<Vec<_>>().join(" ")
    }

    fn open_questions(&self) -> Vec<String> {
        let asked = self.questions.iter().take(MOST_QUESTIONS).map(|question| {
            let text = format!("“{}”", question.text);
            match (question.time, question.until) {
                (Some(time), None) => self.asked(text, Period::at(time)),
                _ => text,
            }
        });
        let mut asked: Vec<String> = asked.collect();
        let total = self.questions.len() as u64;
        asked.extend((total > asked.len() as u64).then(|| "others".to_owned()));
        match total {
            0 => Vec::new(),
            1 => vec![format!("It turns on the question {}", asked[0])],
            _ => {
                vec![format!("It turns on {}: {}", counted(total, "question"), list(&asked, "and"))]
            }
        }
    }

    /// The waits in the trace's words, or where those are many, as the case sums them up.
    fn waits(&self, reason: &Trace) -> Vec<String> {
        let mut awaited = Vec::new();
        let mut unvisited = vec![(reason, None)];
        let mut complete = true;
        while let Some((trace, cite)) = unvisited.pop() {
            let cite = cite_of(trace).or(cite);
            match &trace.finding {
                Finding::Waits { wait, sought, wanted } => {
                    Awaited { wait: *wait, sought, wanted: *wanted, cite }.add_to(&mut awaited);
                }
                Finding::Rest(Rest::Alike(_)) => complete = false,
                _ => {}
            }
            let undecided = trace.children.iter().filter(|child| child.met.is_none());
            unvisited.extend(undecided.rev().map(|child| (child, cite)));
        }
        let tell = |it: &Awaited<'_>| {
            cited(self.phrases.wait_for(&it.wait, it.sought, it.wanted), it.cite)
        };
        let mut waits: Vec<String> = awaited.iter().map(tell).collect();
        let summary = self.audit.waits(self.case);
        if !complete || waits.len() > MOST_WAITS || waits.is_empty() || summary.is_empty() {
            waits = summary.into_iter().map(|waiting| waiting.text).collect();
        }
        let first_opening = if self.questions.is_empty() { "It" } else { "It also" };
        let openings = [first_opening].into_iter().chain(std::iter::repeat("It also"));
        let waits = openings.zip(waits).map(|(opening, wait)| format!("{opening} {wait}"));
        shortened(waits.collect(), MOST_WAITS, |more| {
            format!("It waits for {} besides", counted(more, "other period"))
        })
    }

    /// Collects what is decided. Of an undecided trace, that is the alternatives which have failed.
    fn gather<'t>(
        &self,
        trace: &'t Trace,
        heading: Option<&'t Trace>,
        into: &mut Vec<Sentence<'t>>,
    ) {
        // A definition heads one sentence. What else decides it stands on its own.
        let is_under =
            |it: &Sentence<'_>| it.heading.zip(heading).is_some_and(|(a, b)| std::ptr::eq(a, b));
        let goes_on = into.last().is_some_and(is_under);
        let head = heading.filter(|_| goes_on || !into.iter().any(is_under));
        let sets_scene = matches!(trace.finding, Finding::Instance) && has_clauses(trace);
        let mut add = |heading: Option<&'t Trace>, clause: String| match into.last_mut() {
            Some(last) if goes_on && heading.is_some() => {
                last.sets_scene &= sets_scene;
                if !last.clauses.contains(&clause) {
                    last.clauses.push(clause);
                }
            }
            _ => into.push(Sentence { heading, clauses: vec![clause], sets_scene }),
        };
        if trace.met.is_none() {
            if let Finding::Counted(_) = trace.finding {
                return add(None, self.line(trace));
            }
            // Inside a definition that may still be met, a mere absence is not worth telling.
            let inside =
                heading.or(matches!(trace.finding, Finding::Named { .. }).then_some(trace));
            let is_found =
                |it: &Trace| matches!(it.finding, Finding::Recorded(_) | Finding::Asked { .. });
            for part in &trace.children {
                match part.met {
                    None => self.gather(part, inside, into),
                    Some(false) if inside.is_none() || part.has(&is_found) => {
                        self.gather(part, None, into)
                    }
                    Some(_) => {}
                }
            }
            return;
        }
        match (&trace.finding, &trace.children[..]) {
            (Finding::Named { .. }, [inner]) if heading.is_none_or(|outer| heads(trace, outer)) => {
                self.gather(inner, Some(trace), into);
            }
            (Finding::Named { wanted: false, .. }, [inner])
                if !has_clauses(inner) && !matches!(inner.finding, Finding::Compared(_)) =>
            {
                add(head, format!("{}, since {}", self.outcome(trace), self.clause(inner)));
            }
            (Finding::Named { .. }, [inner])
                if has_clauses(inner) || matches!(inner.finding, Finding::Join { .. }) =>
            {
                self.gather(inner, heading, into);
            }
            (Finding::Join { .. }, parts) => {
                parts.iter().for_each(|part| self.gather(part, heading, into));
            }
            (Finding::Instance, [rows @ .., last]) if !rows.is_empty() && has_clauses(last) => {
                add(head, self.conjoined(rows, head.is_none()));
                self.gather(last, heading, into);
            }
            (Finding::Rest(Rest::Alternatives(_)), _)
                if !goes_on || heading.is_none_or(stands_alone) =>
            {
                add(None, self.clause(trace));
            }
            _ if head.is_some() => add(head, self.clause(trace)),
            _ => add(None, self.opening(trace)),
        }
    }

    /// Definitions that are decided for the same reasons share a sentence.
    fn sentences(&self, gathered: &[Sentence<'_>]) -> Vec<String> {
        let outcome = |sentence: &Sentence<'_>| match sentence.heading? {
            Trace { finding: Finding::Named { wanted, .. }, met, .. } => Some((*wanted, *met)),
            _ => None,
        };
        let alike =
            |a: &Sentence<'_>, b: &Sentence<'_>| a.clauses == b.clauses && outcome(a) == outcome(b);
        let tell = |same: &[Sentence<'_>]| {
            let more = |more| format!("and {}", counted(more, "more reason"));
            let reasons = shortened(same[0].clauses.clone(), MOST_CLAUSES, more).join("; ");
            let Some((wanted, met)) = outcome(&same[0]) else { return reasons };
            let mut titles: Vec<String> =
                same.iter().filter_map(|sentence| self.quoted(sentence.heading?)).collect();
            titles.dedup();
            let (noun, verbs) = match titles.len() {
                1 => ("condition", ["is met", "is not met", "does not apply", "applies"]),
                _ => ("conditions", ["are met", "are not met", "do not apply", "apply"]),
            };
            let verb = verbs[2 * usize::from(!wanted) + usize::from(met == Some(false))];
            let link = if same[0].sets_scene { ", given that" } else { ":" };
            format!("The {noun} {} {verb}{link} {reasons}", list(&titles, "and"))
        };
        gathered.chunk_by(alike).map(tell).collect()
    }

    fn quoted(&self, named: &Trace) -> Option<String> {
        let Finding::Named { label, args, .. } = &named.finding else { return None };
        Some(cited(format!("“{}”", self.title(label, args)), cite_of(named)))
    }

    /// "“title” does not hold".
    fn outcome(&self, named: &Trace) -> String {
        let holds =
            matches!(named.finding, Finding::Named { wanted, .. } if named.met == Some(wanted));
        let verb = if holds { "holds" } else { "does not hold" };
        format!("{} {verb}", self.quoted(named).unwrap_or_default())
    }

    /// The clause, such that it starts with no value of the log, whose letter case must stay.
    fn opening(&self, trace: &Trace) -> String {
        match (&trace.finding, &trace.children[..]) {
            (Finding::Recorded(row), _)
                if trace.answers.is_empty()
                    && self.phrases.vocabulary[row.predicate].says.is_some() =>
            {
                format!("the log shows that {}", self.line(trace))
            }
            (Finding::Named { .. }, [inner]) => cited(self.opening(inner), cite_of(trace)),
            (Finding::Join { .. } | Finding::Instance, parts) => self.conjoined(parts, true),
            _ => self.clause(trace),
        }
    }

    /// A decided trace as part of a sentence.
    pub(super) fn clause(&self, trace: &Trace) -> String {
        match (&trace.finding, &trace.children[..]) {
            (Finding::Recorded(row), _)
                if trace.answers.is_empty()
                    && self.phrases.vocabulary[row.predicate].says.is_none() =>
            {
                format!("the log has {}", self.line(trace))
            }
            (Finding::Absent(Absence { lack, .. }), _) if *lack != Lack::Other => {
                format!("there is {}", self.line(trace))
            }
            // The title says more than a list of values would.
            (Finding::Named { .. }, [inner]) if matches!(inner.finding, Finding::Compared(_)) => {
                self.outcome(trace)
            }
            (Finding::Named { .. }, [inner]) => cited(self.clause(inner), cite_of(trace)),
            (Finding::Join { .. } | Finding::Instance, parts) => self.conjoined(parts, false),
            (Finding::Throughout { .. }, [nearest]) => {
                format!("{}: for example, {}", self.line(trace), self.clause(nearest))
            }
            (Finding::Neighbour { .. }, [there]) => {
                format!("{}, and {}", self.line(trace), self.clause(there))
            }
            (Finding::Counted(counted), [lack]) if counted.known == 0 => {
                format!("{}: {}", self.line(trace), self.clause(lack))
            }
            (Finding::Counted(_), parts) => {
                let answered = parts.iter().filter(|part| part.rests_on_answers());
                let clauses = answered.map(|part| self.clause(part));
                let clauses = [self.line(trace)].into_iter().chain(clauses).collect();
                let more = |more| format!("and {}", counted(more, "more answer"));
                shortened(clauses, MOST_CLAUSES, more).join("; ")
            }
            _ => self.line(trace),
        }
    }

    /// "A, and B, but C", where C is what fails.
    fn conjoined(&self, parts: &[Trace], opens: bool) -> String {
        let mut text = String::new();
        let shown = if parts.len() > MOST_CLAUSES + 1 { MOST_CLAUSES } else { parts.len() };
        for (place, part) in parts.iter().enumerate() {
            let is_last = place + 1 == parts.len();
            if place >= shown && !is_last {
                if place == shown {
                    let more = (parts.len() - shown - 1) as u64;
                    text += &format!(" (and {})", counted(more, "more finding"));
                }
                continue;
            }
            text += match place.checked_sub(1).map(|before| &parts[before]) {
                None => "",
                Some(before) if before.met == Some(true) && part.met == Some(false) => ", but ",
                Some(before) if is_compound(before) || is_compound(part) => "; ",
                Some(_) => ", and ",
            };
            text += &if opens && place == 0 { self.opening(part) } else { self.clause(part) };
        }
        text
    }
}

/// Whether a reader would call `inner` the clause, rather than the definition around it. That is
/// the innermost of several ways to comply, and one with a citation before one without.
fn heads(inner: &Trace, outer: &Trace) -> bool {
    let is_one_of_many = stands_alone(outer) && !stands_alone(inner) && has_clauses(outer);
    (cite_of(inner).is_some() || cite_of(outer).is_none() || is_one_of_many)
        && (stands_alone(outer) || !stands_alone(inner))
}

/// Whether it chooses among more alternatives than are shown.
fn has_clauses(trace: &Trace) -> bool {
    trace.has(&|part| matches!(part.finding, Finding::Rest(Rest::Alternatives(_))))
}

fn is_compound(trace: &Trace) -> bool {
    trace.has(&|part| part.children.len() > 1)
}

fn stands_alone(named: &Trace) -> bool {
    matches!(named.finding, Finding::Named { alternative: false, .. })
}

pub(super) fn cite_of(trace: &Trace) -> Option<&str> {
    match &trace.finding {
        Finding::Named { label, .. } => label.cite.as_deref(),
        _ => None,
    }
}

fn cited(text: String, cite: Option<&str>) -> String {
    match cite {
        Some(cite) if !text.ends_with(&format!("({cite})")) => format!("{text} ({cite})"),
        _ => text,
    }
}

/// The first `most` items, and then what `rest` says of the others.
fn shortened(mut items: Vec<String>, most: usize, rest: impl Fn(u64) -> String) -> Vec<String> {
    if items.len() > most + 1 {
        let more = items.split_off(most).len();
        items.push(rest(more as u64));
    }
    items
}

fn capital(mut text: String) -> String {
    if let Some(first) = text.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    text
}
