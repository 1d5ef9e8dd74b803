//! A case's reason in a sentence or two, for a reader who sees no tree.
//!
//! A decided case is told by its most telling [`Point`]s, as many as fit in about thirty words. An
//! undecided one first says what it asks or waits for. Whatever is left out is still in the tree.

use std::cmp::Reverse;

use super::Explainer;
use super::points::{Clause, Point, Weight, has_more_clauses};
use crate::logic::Period;
use crate::reduce::{Cause, Finding, RowPattern, Trace, Wait};
use crate::text::{counted, list};

/// A further point is added only if the reason stays within this many words.
const USUAL_WORDS: usize = 30;
/// The main point keeps its evidence up to this length.
const WORDS_WITH_EVIDENCE: usize = 42;
/// A further question is quoted only if all of them stay within this many words.
const QUESTION_WORDS: usize = 22;
/// Two points share a sentence up to this length.
const SENTENCE_WORDS: usize = 32;
const NO_OTHER_WAY: &str = "Nothing else permits it.";

/// A wait, and the rows that could end it.
struct Awaited<'t> {
    wait: Wait,
    sought: &'t [RowPattern],
    wanted: bool,
}

impl Explainer<'_> {
    pub(super) fn why<'t>(
        &self,
        circumstances: impl Iterator<Item = &'t Trace>,
        reason: &Trace,
    ) -> String {
        let mut sentences = Vec::new();
        let mut points = Vec::new();
        if reason.met.is_some() {
            points = self.points(reason);
            // Beside what permits a thing, it goes without saying that nothing forbade it.
            if reason.met == Some(true) && points.iter().any(|it| it.weight >= Weight::Fact) {
                points.retain(|point| point.weight != Weight::Missing);
            }
        } else {
            sentences.extend(self.open_questions());
            sentences.extend(self.waits(reason, word_count(&sentences.join(" "))));
            self.ruled_out(reason, &mut points);
        }
        if let (Some(false), Finding::Recorded(_), [only]) =
            (reason.met, &reason.finding, &mut points[..])
            && only.weight != Weight::Essential
        {
            only.short.text += ", which the rule does not allow";
        }
        // What makes it a case is shown beside the reason, but a conflict must not be missed.
        let conflicts = circumstances.flat_map(|trace| self.points(trace));
        points.extend(conflicts.filter(|point| point.weight == Weight::Essential));

        let chosen = choose(&points, has_more_clauses(reason), word_count(&sentences.join(" ")));
        sentences.extend(into_sentences(chosen));
        let has_room = word_count(&sentences.join(" ")) <= USUAL_WORDS;
        if reason.met == Some(false) && has_room && has_more_clauses(reason) {
            sentences.push(NO_OTHER_WAY.to_owned());
        }
        sentences.into_iter().map(with_full_stop).collect::<Vec<_>>().join(" ")
    }

    /// A decided trace as one line.
    pub(super) fn in_one_line(&self, trace: &Trace) -> String {
        let points = self.points(trace);
        let told = points.iter().filter(|point| point.weight > Weight::Filler);
        let clauses: Vec<&str> = told.map(|point| point.longest().text.as_str()).collect();
        if clauses.is_empty() { self.line(trace) } else { clauses.join(", and ") }
    }

    /// The first question, and the next ones while they fit.
    fn open_questions(&self) -> Option<String> {
        let mut asked: Vec<String> = Vec::new();
        for question in self.questions {
            let mut text = format!("“{}”", question.text);
            if let (Some(time), None) = (question.time, question.until) {
                text = self.asked(text, Period::at(time));
            }
            if !asked.is_empty()
                && word_count(&asked.join(" ")) + word_count(&text) > QUESTION_WORDS
            {
                break;
            }
            asked.push(text);
        }
        let questions = counted(self.questions.len() as u64, "question");
        let asked_text = list(&asked, "and");
        match self.questions.len() {
            0 => None,
            1 => Some(format!("It turns on the question {asked_text}")),
            all if all == asked.len() => Some(format!("It turns on {questions}: {asked_text}")),
            _ => Some(format!("It turns on {questions}, among them {asked_text}")),
        }
    }

    /// The nearest wait. `used` words come before it.
    fn waits(&self, reason: &Trace, used: usize) -> Option<String> {
        let summary = self.audit.waits(self.case);
        let fallback = &summary.first()?.text;
        let mut awaited = Vec::new();
        collect_waits(reason, &mut awaited);
        let order = |it: &&Awaited<'_>| {
            (it.sought.is_empty(), it.wait.cause != Cause::Future, it.wait.period.last)
        };
        let nearest = awaited.iter().min_by_key(order);
        let text = nearest.map(|nearest| {
            // Windows that overlap in one gap of a source are one wait.
            let mut wait = nearest.wait;
            for other in awaited.iter().filter(|it| it.sought == nearest.sought).map(|it| it.wait) {
                if [wait.cause, other.cause] == [Cause::Missing; 2]
                    && other.period.overlaps(wait.period)
                {
                    wait.period = wait.period.hull(other.period);
                }
            }
            self.phrases.wait_for(&wait, nearest.sought, nearest.wanted)
        });
        let text = text.unwrap_or_else(|| fallback.clone());
        Some(match (used, summary.len()) {
            (0, 1) => format!("It {text}"),
            (0, _) => format!("Among other things, it {text}"),
            _ if used + word_count(&text) <= WORDS_WITH_EVIDENCE => format!("It also {text}"),
            _ => "It also waits for records".to_owned(),
        })
    }

    /// Collects what is already decided against an undecided case.
    fn ruled_out(&self, trace: &Trace, points: &mut Vec<Point>) {
        // While one of many clauses may still hold, those that fail are beside the point.
        if has_more_clauses(trace) {
            return;
        }
        let is_inside_definition = matches!(trace.finding, Finding::Named { .. });
        let mut found = Vec::new();
        for part in &trace.children {
            match part.met {
                None => self.ruled_out(part, &mut found),
                // The rows of an instance only say what the open question is about.
                Some(false) if matches!(trace.finding, Finding::Instance) => {}
                Some(false) => found.extend(self.points(part)),
                Some(true) => {}
            }
        }
        // Inside a definition that may still be met, a mere absence is not worth telling.
        let least = if is_inside_definition { Weight::Fact } else { Weight::Missing };
        points.extend(found.into_iter().filter(|point| point.weight >= least));
    }
}

fn collect_waits<'t>(trace: &'t Trace, into: &mut Vec<Awaited<'t>>) {
    if let Finding::Waits { wait, sought, wanted } = &trace.finding {
        into.push(Awaited { wait: *wait, sought, wanted: *wanted });
    }
    trace.children.iter().filter(|it| it.met.is_none()).for_each(|it| collect_waits(it, into));
}

/// The clauses to tell, in reading order: the facts as the formula has them, and then what people
/// decided. `used` words come before them. With `has_more_ways`, a closing sentence covers the rest.
fn choose(points: &[Point], has_more_ways: bool, mut used: usize) -> Vec<&Clause> {
    let mut ranked: Vec<(usize, &Point)> = points.iter().enumerate().collect();
    // Of the things that are missing, a clause of the law in the policy's own words says the most,
    // and short ones leave room for others.
    let standing = |point: &Point| match point.weight {
        Weight::Missing => (point.is_title, point.is_cited),
        _ => (true, true),
    };
    ranked.sort_by_key(|(_, point)| {
        let is_worded = point.weight == Weight::Missing && point.is_title;
        (Reverse((point.weight, standing(point))), is_worded.then(|| word_count(&point.short.text)))
    });
    let has_wording = points.iter().any(|it| it.weight == Weight::Missing && it.is_title);
    ranked.retain(|(_, point)| standing(point).0 || !has_wording);
    // The first judgment and the first fact come before all the others of either kind.
    if let Some(fact) = ranked.iter().position(|(_, point)| point.weight < Weight::Judgment)
        && let Some(judgment) = ranked.iter().position(|(_, it)| it.weight == Weight::Judgment)
    {
        ranked[judgment + 1..=fact].rotate_right(1);
    }
    let is_decided = used == 0;
    let mut absences_left: usize = if has_more_ways { 1 } else { 2 };
    let mut chosen: Vec<(usize, Weight, &Clause)> = Vec::new();
    for (index, point) in ranked {
        let says_it =
            |(_, _, told): &(usize, Weight, &Clause)| told.text.contains(&point.short.text);
        if chosen.iter().any(says_it) || point.weight == Weight::Filler && used > 0 {
            continue;
        }
        // Absences are many, and each further one says less. Where one does not fit, a shorter one
        // would be taken for the main reason.
        if point.weight == Weight::Missing && absences_left == 0 {
            continue;
        }
        let is_judgment = |weight: Weight| weight >= Weight::Judgment;
        let is_main =
            is_decided && chosen.iter().all(|it| is_judgment(it.1) != is_judgment(point.weight));
        let is_required = used == 0 || point.weight == Weight::Essential;
        let room = if is_main { WORDS_WITH_EVIDENCE } else { USUAL_WORDS };
        // A judgment is long enough by itself, and the fact that it concerns is a point of its own.
        let long = point
            .long
            .as_ref()
            .filter(|_| is_main && (point.weight != Weight::Judgment || points.len() == 1));
        let fits = |clause: &&Clause| used + word_count(&clause.text) <= room;
        let short = Some(&point.short).filter(|clause| is_required || fits(clause));
        if let Some(clause) = long.filter(fits).or(short) {
            used += word_count(&clause.text);
            chosen.push((index, point.weight, clause));
            absences_left = match point.weight {
                Weight::Missing => absences_left - 1,
                Weight::Fact if point.is_cited && has_more_ways => 0,
                _ => absences_left.min(1),
            };
        } else if point.weight <= Weight::Fact {
            absences_left = 0;
        }
    }
    chosen.sort_by_key(|&(index, weight, _)| (weight >= Weight::Judgment, index));
    chosen.into_iter().map(|(_, _, clause)| clause).collect()
}

/// Pairs up short, simple clauses with "and". Any other is a sentence of its own.
fn into_sentences(clauses: Vec<&Clause>) -> Vec<String> {
    let is_simple = |clause: &Clause| {
        ![": ", ", and ", ", but ", "; ", ", which ", "”", " too late"]
            .iter()
            .any(|link| clause.text.contains(link))
    };
    let mut sentences = Vec::new();
    let mut clauses = clauses.into_iter().peekable();
    while let Some(first) = clauses.next() {
        let fits = |next: &&Clause| {
            is_simple(first)
                && is_simple(next)
                && word_count(&first.text) + word_count(&next.text) <= SENTENCE_WORDS
        };
        let mut sentence = opening(first);
        if let Some(next) = clauses.next_if(fits) {
            sentence += &format!(", and {}", next.text);
        }
        sentences.push(sentence);
    }
    sentences
}

/// The clause with a capital. A value keeps its letter case, so a word is put before it instead.
fn opening(clause: &Clause) -> String {
    let mut text = clause.text.clone();
    if !clause.starts_with_value
        && let Some(first) = text.get_mut(..1)
    {
        first.make_ascii_uppercase();
    }
    if text.starts_with(char::is_uppercase) { text } else { format!("Here, {text}") }
}

fn with_full_stop(text: String) -> String {
    if text.trim_end_matches('”').ends_with(['?', '.']) { text } else { text + "." }
}

pub(super) fn word_count(text: &str) -> usize {
    text.split_whitespace().count()
}
