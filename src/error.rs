//! The one error type that reaches a user.

use std::fmt;

/// A result whose error is fit to show to a user.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong and where, with the fix if one is known.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error(Box<Kind>);

#[derive(Debug, Clone, PartialEq, Eq)]
enum Kind {
    Plain {
        message: String,
        help: Option<String>,
    },
    /// Laid out with source excerpts, headings included.
    Rendered(String),
    Cancelled,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Kind::Plain { message: message.into(), help: None }))
    }

    pub(crate) fn rendered(diagnostics: String) -> Self {
        Self(Box::new(Kind::Rendered(diagnostics)))
    }

    pub(crate) fn cancelled() -> Self {
        Self(Box::new(Kind::Cancelled))
    }

    /// Adds the fix.
    pub(crate) fn help(mut self, fix: impl Into<String>) -> Self {
        if let Kind::Plain { help, .. } = &mut *self.0 {
            *help = Some(fix.into());
        }
        self
    }

    /// Says where it happened, ahead of the message.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        if let Kind::Plain { message, .. } = &mut *self.0 {
            *message = format!("{place}: {message}");
        }
        self
    }

    /// What went wrong, without the heading and the fix, to stand within another message.
    pub(crate) fn message(&self) -> String {
        match &*self.0 {
            Kind::Plain { message, .. } | Kind::Rendered(message) => message.clone(),
            Kind::Cancelled => "cancelled".to_owned(),
        }
    }

    /// What `help` added.
    pub(crate) fn fix(&self) -> Option<&str> {
        match &*self.0 {
            Kind::Plain { help, .. } => help.as_deref(),
            Kind::Rendered(_) | Kind::Cancelled => None,
        }
    }

    /// Whether the work stopped because [`Progress::cancel`](crate::Progress::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        *self.0 == Kind::Cancelled
    }
}

/// The whole text for a terminal, beginning with `error:`.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.0 {
            Kind::Plain { message, help: None } => write!(f, "error: {message}"),
            Kind::Plain { message, help: Some(help) } => {
                write!(f, "error: {message}\n  help: {help}")
            }
            Kind::Rendered(text) => f.write_str(text),
            Kind::Cancelled => f.write_str("error: cancelled"),
        }
    }
}

impl std::error::Error for Error {}
