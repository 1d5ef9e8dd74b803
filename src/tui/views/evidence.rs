//! The source rows behind a case: fetched off the drawing thread, and laid out for reading.

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Duration;

use crate::Result;
use crate::audit::RowRef;
use crate::log::{Evidence, SourceRow};
use crate::tui::event::Event;
use crate::tui::paint::{Page, Spans, blank, cells, column, span, theme};

/// Most rows come this soon. Waiting for them spares a frame without them, which would flicker.
const FETCH_WAIT: Duration = Duration::from_millis(2);

/// More than the lines of a quote in the timeline hold.
const QUOTED_WORDS: usize = 200;

/// In the order asked; `None` for a row that is gone or changed.
pub type Fetched = Result<Vec<Option<SourceRow>>>;

pub struct RowFetcher {
    evidence: Evidence,
    requests: Sender<Vec<RowRef>>,
    replies: Receiver<(Vec<RowRef>, Fetched)>,
    wanted: Vec<RowRef>,
    fetched: Option<Fetched>,
}

impl RowFetcher {
    /// The thread ends when the fetcher is dropped.
    pub fn spawn(evidence: Evidence, events: Sender<Event>) -> Self {
        let (requests, inbox) = mpsc::channel::<Vec<RowRef>>();
        let (outbox, replies) = mpsc::channel();
        let source = evidence.clone();
        thread::spawn(move || {
            while let Ok(oldest) = inbox.recv() {
                // The auditor has already scrolled past all but the last.
                let rows = inbox.try_iter().last().unwrap_or(oldest);
                let fetched = source.fetch(&rows);
                if outbox.send((rows, fetched)).is_ok() {
                    let _ = events.send(Event::EvidenceFetched);
                }
            }
        });
        Self { evidence, requests, replies, wanted: Vec::new(), fetched: Some(Ok(Vec::new())) }
    }

    /// Asks for the rows unless they were the last asked for, and collects what has arrived.
    pub fn want(&mut self, rows: &[RowRef]) {
        let mut prompt = None;
        if self.wanted != rows {
            self.wanted = rows.to_vec();
            self.fetched = None;
            let _ = self.requests.send(rows.to_vec());
            prompt = self.replies.recv_timeout(FETCH_WAIT).ok();
        }
        let mut arrived = prompt.into_iter().chain(self.replies.try_iter());
        if let Some((_, fetched)) = arrived.find(|(asked, _)| asked == rows) {
            self.fetched = Some(fetched);
        }
    }

    #[cfg(test)]
    pub fn is_fetching(&self) -> bool {
        self.fetched.is_none()
    }

    pub fn place(&self, row: RowRef) -> String {
        self.evidence.place(row)
    }

    /// What people wrote in the rows, such as a message's body, for a screen with little room.
    pub fn write_quotes(&self, page: &mut Page, lines_each: usize) {
        let Some(Ok(rows)) = &self.fetched else { return };
        let mut quoted = Vec::new();
        for (name, value) in rows.iter().flatten().flat_map(filled) {
            if is_prose(value) && !quoted.contains(&value) && quoted.len() < 2 {
                quoted.push(value);
                let bar = || vec![span("▌ ", theme::ACCENT)];
                let words: Vec<&str> =
                    value.split_whitespace().take(page.width() * lines_each).collect();
                let text = vec![
                    span(format!("{name}: "), theme::MUTED),
                    span(words.join(" "), theme::PLAIN),
                ];
                page.excerpt(lines_each, |page| page.hanging(bar(), bar(), text));
            }
        }
    }

    /// What people wrote in one of the rows, on one line.
    pub fn quote(&self, row: RowRef) -> Option<String> {
        let place = self.wanted.iter().position(|&wanted| wanted == row)?;
        let row = self.fetched.as_ref()?.as_ref().ok()?.get(place)?.as_ref()?;
        let (_, prose) = filled(row).find(|(_, value)| is_prose(value))?;
        Some(prose.split_whitespace().take(QUOTED_WORDS).collect::<Vec<_>>().join(" "))
    }

    /// The first row is the case's own. It has a line for each column, unless `cramped`.
    pub fn write_rows(&self, page: &mut Page, cramped: bool) {
        match &self.fetched {
            _ if self.wanted.is_empty() => {
                page.paragraph("It rests on no row of the log.", theme::MUTED)
            }
            None => page.paragraph("Reading the rows…", theme::MUTED),
            Some(Err(error)) => page.verbatim(Vec::new(), &error.to_string(), theme::BAD),
            Some(Ok(rows)) => {
                // Predicates that are mapped to one table cite the same row under several names.
                for (place, (row, &asked)) in rows.iter().zip(&self.wanted).enumerate() {
                    match row {
                        Some(_) if rows[..place].contains(row) => {}
                        Some(row) => write_row(page, row, cramped || place > 0),
                        None => {
                            let place = self.place(asked);
                            let text = format!("{place} has changed since the log was read.");
                            page.paragraph(&text, theme::WARNING);
                        }
                    }
                }
            }
        }
    }
}

/// Prose first, then the other columns, then the names of the blank ones. In a `brief` row, short
/// columns share their lines.
fn write_row(page: &mut Page, row: &SourceRow, brief: bool) {
    page.row(vec![span(&row.place, theme::STRONG)]);
    let (mut listed, mut short): (Vec<_>, Vec<_>) =
        filled(row).partition(|(_, value)| is_prose(value));
    if !brief {
        listed.append(&mut short);
    }
    let widest = listed.iter().map(|(name, _)| cells(name)).max().unwrap_or(0);
    let name_width = widest.min(page.width() / 3);
    let label = |name: &str| {
        [vec![blank(2)], column(vec![span(name, theme::MUTED)], name_width), vec![blank(2)]]
            .concat()
    };
    for (name, value) in listed {
        if cells(name) <= name_width {
            page.verbatim(label(name), value, theme::PLAIN);
        } else {
            page.item(vec![blank(2)], vec![span(name, theme::MUTED)]);
            page.verbatim(label(""), value, theme::PLAIN);
        }
    }
    let pair =
        |(name, value)| vec![span(format!("{name}: "), theme::MUTED), span(value, theme::PLAIN)];
    let mut parts: Vec<Spans> = short.into_iter().map(pair).collect();
    let blanks = row.columns.iter().filter(|(_, value)| text(value).is_none());
    let blanks: Vec<&str> = blanks.map(|(name, _)| name.as_str()).collect();
    if !blanks.is_empty() {
        parts.push(vec![span(format!("blank: {}", blanks.join(", ")), theme::MUTED)]);
    }
    page.flow(2, parts);
}

fn filled(row: &SourceRow) -> impl Iterator<Item = (&str, &str)> {
    row.columns.iter().filter_map(|(name, value)| Some((name.as_str(), text(value)?)))
}

fn text(value: &Option<String>) -> Option<&str> {
    value.as_deref().filter(|value| value.contains(|c| c != ' '))
}

/// Several words, as against an id, a name, a time or a term.
fn is_prose(value: &str) -> bool {
    let is_word = |word: &&str| {
        word.chars().filter(|c| c.is_alphabetic()).nth(1).is_some() && !word.contains('(')
    };
    let unspaced_script = value.chars().filter(|c| c.len_utf8() > 2).nth(9).is_some();
    unspaced_script || value.split_whitespace().filter(is_word).nth(3).is_some()
}
