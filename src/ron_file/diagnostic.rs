//! Errors that quote the file and underline the place.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{Annotation, AnnotationKind, Level, Renderer, Snippet};

use super::Source;
use crate::Error;
use crate::text::{counted, visible};

/// More errors than this bury the first ones.
const MAX_SHOWN: usize = 50;

/// A range of bytes in a file.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Place {
    pub(super) source: Arc<Source>,
    pub(super) range: Range<usize>,
}

/// An error at a place. It converts to an [`Error`], and so does a `Vec` of them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Diagnostic(Box<Parts>);

#[derive(Debug, Clone, PartialEq, Eq)]
struct Parts {
    message: String,
    place: Place,
    label: Option<String>,
    related: Vec<(Place, String)>,
    help: Option<String>,
}

impl Place {
    pub(super) fn new(source: &Arc<Source>, range: Range<usize>) -> Self {
        let start = source.text.floor_char_boundary(range.start.min(source.text.len() - 1));
        let end = source.text.ceil_char_boundary(range.end).max(start);
        Self { source: Arc::clone(source), range: start..end }
    }

    /// The name of the file.
    pub fn file(&self) -> &str {
        &self.source.name
    }

    /// The line's number, and the offset at which it starts.
    fn line(&self) -> (usize, usize) {
        let before = &self.source.text[..self.range.start];
        (before.matches('\n').count() + 1, before.rfind('\n').map_or(0, |end| end + 1))
    }
}

/// `file:line:column`.
impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, start) = self.line();
        let column = self.source.text[start..self.range.start].chars().count() + 1;
        write!(f, "{}:{line}:{column}", self.source.name)
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Diagnostic {
    pub fn new(place: Place, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Parts { message, place, label: None, related: Vec::new(), help: None }))
    }

    /// A few words beside the underline.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.0.label = Some(label.into());
        self
    }

    /// Marks a second place, which may be in another file.
    pub fn related(mut self, place: Place, label: impl Into<String>) -> Self {
        self.0.related.push((place, label.into()));
        self
    }

    /// Adds the fix.
    pub fn help(self, fix: impl Into<String>) -> Self {
        self.help_if(Some(fix.into()))
    }

    /// Adds the fix, if there is one, in place of any earlier one.
    pub fn help_if(mut self, fix: Option<String>) -> Self {
        self.0.help = fix.or(self.0.help);
        self
    }

    /// The place, the message and the fix, for a warning.
    pub fn in_one_line(&self) -> String {
        let Parts { message, place, help, .. } = &*self.0;
        let fix = help.as_ref().map_or_else(String::new, |help| format!("; {help}"));
        format!("{place}: {message}{fix}")
    }

    fn render(&self) -> String {
        let Parts { message, place, label, related, help } = &*self.0;
        let (near, far): (Vec<_>, Vec<_>) =
            related.iter().partition(|(other, _)| Arc::ptr_eq(&other.source, &place.source));
        let context = |(place, label): &'_ (Place, String)| {
            (AnnotationKind::Context, place.range.clone(), Some(label.clone()))
        };
        let mut marks = vec![(AnnotationKind::Primary, place.range.clone(), label.clone())];
        marks.extend(near.into_iter().map(context));
        let group = Level::ERROR
            .primary_title(visible(message))
            .element(snippet(&place.source, marks))
            .elements(far.into_iter().map(|other| snippet(&other.0.source, vec![context(other)])))
            .elements(help.iter().map(|help| Level::HELP.message(visible(help))));
        let text = Renderer::plain().render(&[group]);
        text.lines().map(visible).collect::<Vec<_>>().join("\n")
    }
}

type Mark = (AnnotationKind, Range<usize>, Option<String>);

/// Hands the renderer only the lines from the first mark to the last.
fn snippet(source: &Arc<Source>, marks: Vec<Mark>) -> Snippet<'_, Annotation<'_>> {
    let first = marks.iter().map(|mark| mark.1.start).min().unwrap_or(0);
    let last = marks.iter().map(|mark| mark.1.end).max().unwrap_or(0);
    let (line, start) = Place::new(source, first..first).line();
    let end = source.text[last..].find('\n').map_or(source.text.len(), |end| last + end + 1);
    let annotations = marks.into_iter().map(|(kind, range, label)| {
        let label = label.map(|label| visible(&label).into_owned());
        kind.span(range.start - start..range.end - start).label(label)
    });
    Snippet::source(&source.text[start..end])
        .path(&source.name)
        .line_start(line)
        .annotations(annotations)
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::rendered(diagnostic.render())
    }
}

/// File by file and from the top, with one error for each place and message.
impl From<Vec<Diagnostic>> for Error {
    fn from(mut all: Vec<Diagnostic>) -> Self {
        fn key(diagnostic: &Diagnostic) -> (&str, usize, &str) {
            let Parts { place, message, .. } = &*diagnostic.0;
            (&place.source.name, place.range.start, message)
        }
        all.sort_by(|a, b| key(a).cmp(&key(b)));
        all.dedup_by(|a, b| key(a) == key(b));
        let mut texts: Vec<String> = all.iter().take(MAX_SHOWN).map(Diagnostic::render).collect();
        let total = counted(all.len() as u64, "error");
        match all.len() {
            0 | 1 => {}
            2..=MAX_SHOWN => texts.push(format!("{total} found")),
            _ => texts.push(format!("{total} found; the first {MAX_SHOWN} are shown")),
        }
        Self::rendered(texts.join("\n\n"))
    }
}
