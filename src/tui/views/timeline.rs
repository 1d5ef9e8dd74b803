//! The other events about the people of a case.

use super::evidence::RowFetcher;
use super::wording;
use crate::Audit;
use crate::audit::Happening;
use crate::text::grouped;
use crate::tui::paint::{self, Page, blank, span, theme};

/// From this width on, the day stands beside an event rather than above it.
const DAY_BESIDE: usize = 76;
/// Where room is short, no more events than this come before the case's own.
const LEAD_IN: usize = 2;

/// `quotes` has the rows of the events whose free text is to be shown.
pub fn write(
    page: &mut Page,
    audit: &Audit,
    events: &[Happening],
    quotes: &RowFetcher,
    cramped: bool,
) {
    if events.is_empty() {
        return;
    }
    page.heading("Timeline");
    let own = events.iter().position(|event| event.own).filter(|_| cramped);
    let hidden = own.map_or(0, |own| own.saturating_sub(LEAD_IN));
    if hidden > 0 {
        page.paragraph(&format!("… {} earlier", grouped(hidden as u64)), theme::MUTED);
    }
    let events = &events[hidden..];
    let times: Vec<_> =
        events.iter().map(|event| wording::day_and_time(audit, event.time)).collect();
    let width = times.iter().map(|(_, time)| time.len()).max().unwrap_or(0);
    let mut today = "";
    for (event, (day, time)) in events.iter().zip(&times) {
        let is_new = std::mem::replace(&mut today, day) != day;
        let (mark, style) = if event.own { ("▶ ", theme::KEY) } else { ("  ", theme::PLAIN) };
        let mut label = vec![span(mark, style)];
        if page.width() >= DAY_BESIDE {
            label.push(if is_new || event.own {
                span(day, theme::MUTED)
            } else {
                blank(day.len())
            });
        } else if is_new {
            page.paragraph(day, theme::MUTED);
        }
        label.push(span(format!("{time:width$}  "), theme::MUTED));
        let bar = vec![blank(paint::width_of(&label)), span("▌ ", theme::ACCENT)];
        page.item(label, vec![span(&event.text, style)]);
        if let Some(quote) = event.row.and_then(|row| quotes.quote(row)) {
            page.excerpt(3, |page| page.hanging(bar.clone(), bar, vec![span(quote, theme::PLAIN)]));
        }
    }
}
