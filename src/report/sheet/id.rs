//! How a question's id is written in a sheet or on a line, and read back.

use std::borrow::Cow;

use crate::logic::Calendar;
use crate::report::json;
use crate::text::visible;
use crate::{Clock, Time};

/// An id begins with a name, so it is never a formula. One that holds control characters, other
/// than the line breaks that a cell can carry, is written as a JSON string.
pub(crate) fn id_cell(id: &str) -> Cow<'_, str> {
    if id.split('\n').all(|line| visible(line) == line) {
        id.into()
    } else {
        json::quoted(id).into()
    }
}

/// An id on one line that `answer` takes back.
pub(crate) fn id_line(id: &str) -> Cow<'_, str> {
    if visible(id) == id { id.into() } else { json::quoted(id).into() }
}

/// The inverse of [`id_line`] and [`id_cell`].
pub(crate) fn read_id(text: &str) -> String {
    serde_json::from_str(text).unwrap_or_else(|_| text.trim().to_owned())
}

/// A printed id without its time.
pub(crate) fn atom(id: &str) -> &str {
    id.rfind(')').map_or(id, |end| &id[..=end])
}

/// A hash that shows whether a spreadsheet changed an id on saving. It leaves out the time, so that a span can be narrowed by
/// hand, and begins with a letter, so that no spreadsheet takes it for a number.
pub(crate) fn checksum(id: &str) -> String {
    format!("q{:08x}", xxhash_rust::xxh3::xxh3_64(atom(id).as_bytes()) as u32)
}

/// A question's text with its time added, unless the reader already knows that time as
/// `understood`. The text of a question about a span has its times already.
pub(crate) fn dated(text: &str, id: &str, calendar: &Calendar, understood: Option<Time>) -> String {
    let suffix = id[atom(id).len()..].strip_prefix('@').filter(|time| !time.contains(".."));
    let time = suffix.and_then(|time| calendar.parse(time).ok()).map(|period| period.first);
    let on = if calendar.clock() == Clock::Calendar { "on" } else { "at" };
    match time.filter(|&time| Some(time) != understood) {
        Some(time) => format!("{text} ({on} {})", calendar.show(time)),
        None => text.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_id_comes_back_as_it_went_out() {
        for id in ["p('a')@3", "p('a\nb')", "p('\x1b[2J\r\\n\"')", "p('\u{202e}')"] {
            assert_eq!(read_id(&id_cell(id)), id);
            assert_eq!(read_id(&id_line(id)), id);
            assert_eq!(visible(&id_line(id)), id_line(id));
        }
    }

    #[test]
    fn the_checksum_covers_the_atom_but_not_its_time() {
        assert_eq!(checksum("p('Łucja')@3..7"), checksum("p('Łucja')@5"));
        assert_ne!(checksum("p('Łucja')"), checksum("p('Lucja')"));
    }

    #[test]
    fn only_a_single_time_is_added_to_a_text() {
        let calendar = Calendar::new(Clock::Ticks, jiff::tz::TimeZone::UTC);
        let text = |id, understood| dated("Was it?", id, &calendar, understood);
        assert_eq!(text("p('a')@-3", Some(Time(1))), "Was it? (at time -3)");
        for id in ["p('a')@1", "p('a')@3..7", "p('a)@3')"] {
            assert_eq!(text(id, Some(Time(1))), "Was it?");
        }
    }
}
