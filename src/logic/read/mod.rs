//! Reading terms, times and question ids back from text. Errors are sentences without a place.

mod id;
mod term;
mod time;

#[cfg(test)]
mod properties;

use crate::text::visible;

/// The start of `text` in backticks, fit for a one-line message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("`{}…`", visible(&text[..end])),
        None => format!("`{}`", visible(text)),
    }
}
