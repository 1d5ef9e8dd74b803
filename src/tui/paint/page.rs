//! Text laid out in terminal cells.

use ratatui::buffer::CellWidth;
use ratatui::style::Style;
use ratatui::text::Span;
use unicode_segmentation::UnicodeSegmentation;

use super::theme;
use crate::text::visible;

/// Styled text for one line.
pub type Spans = Vec<Span<'static>>;

/// All text reaches the screen through this, which spells out control characters.
pub fn span(text: impl AsRef<str>, style: Style) -> Span<'static> {
    Span::styled(visible(text.as_ref()).into_owned(), style)
}

pub fn blank(width: usize) -> Span<'static> {
    Span::raw(" ".repeat(width))
}

/// The width of the text as [`span`] would show it.
pub fn cells(text: &str) -> usize {
    let text = visible(text);
    if text.is_ascii() {
        return text.len();
    }
    text.graphemes(true).map(|grapheme| usize::from(grapheme.cell_width())).sum()
}

pub fn width_of(spans: &[Span<'_>]) -> usize {
    spans.iter().map(|span| cells(&span.content)).sum()
}

/// The longest start of `text` that fits `width`, and the rest.
fn split_at_width(text: &str, width: usize) -> (&str, &str) {
    let mut used = 0;
    let overflow = text.grapheme_indices(true).find(|(_, grapheme)| {
        used += usize::from(grapheme.cell_width());
        used > width
    });
    text.split_at(overflow.map_or(text.len(), |(place, _)| place))
}

/// Cuts to `width`, ending in an ellipsis where something was lost.
pub fn cut(spans: Spans, width: usize) -> Spans {
    if width_of(&spans) <= width {
        return spans;
    }
    let Some(mut room) = width.checked_sub(1) else { return Vec::new() };
    let mut kept = Vec::new();
    for span in spans {
        let (start, rest) = split_at_width(&span.content, room);
        room -= cells(start);
        if !rest.is_empty() {
            kept.push(Span::styled(format!("{start}…"), span.style));
            break;
        }
        kept.push(span);
    }
    kept
}

/// Cuts or pads to exactly `width`.
pub fn column(spans: Spans, width: usize) -> Spans {
    let mut spans = cut(spans, width);
    spans.push(blank(width.saturating_sub(width_of(&spans))));
    spans
}

/// `left`, and `right` against the right edge. If both do not fit, `left` is cut.
pub fn spread(left: Spans, right: Spans, width: usize) -> Spans {
    let right = cut(right, width);
    let room = width - width_of(&right);
    let mut spans = column(cut(left, room.saturating_sub(usize::from(room < width))), room);
    spans.extend(right);
    spans
}

/// Lines of one width. It takes no more than its limit, so that what is below the screen is
/// never laid out.
pub struct Page {
    width: usize,
    limit: usize,
    lines: Vec<Spans>,
}

impl Page {
    pub fn new(width: usize, limit: usize) -> Self {
        Self { width, limit, lines: Vec::new() }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn height(&self) -> usize {
        self.lines.len()
    }

    pub fn is_full(&self) -> bool {
        self.lines.len() >= self.limit
    }

    pub fn into_lines(self) -> Vec<Spans> {
        self.lines
    }

    /// One line, cut if need be.
    pub fn row(&mut self, spans: Spans) {
        if !self.is_full() {
            self.lines.push(cut(spans, self.width));
        }
    }

    pub fn spread(&mut self, left: Spans, right: Spans) {
        self.row(spread(left, right, self.width));
    }

    /// An empty line, unless at the top or after another.
    pub fn gap(&mut self) {
        if self.lines.last().is_some_and(|line| !line.is_empty()) {
            self.row(Vec::new());
        }
    }

    pub fn heading(&mut self, title: &str) {
        self.gap();
        let rule = "─".repeat(self.width.saturating_sub(cells(title) + 1));
        self.row(vec![span(title, theme::KEY), blank(1), span(rule, theme::MUTED)]);
    }

    pub fn paragraph(&mut self, text: &str, style: Style) {
        self.item(Vec::new(), vec![span(text, style)]);
    }

    /// Text whose line breaks and indents are its own, with `label` before its first line.
    pub fn verbatim(&mut self, mut label: Spans, text: &str, style: Style) {
        let indent = width_of(&label);
        for line in text.lines() {
            if self.is_full() {
                return;
            }
            let words = line.trim_start_matches(' ');
            let mut first = std::mem::replace(&mut label, vec![blank(indent)]);
            first.push(blank((line.len() - words.len()).min(self.width / 3)));
            self.item(first, vec![span(words, style)]);
        }
    }

    /// Wrapped text that hangs from a label.
    pub fn item(&mut self, label: Spans, body: Spans) {
        let indent = vec![blank(width_of(&label))];
        self.hanging(label, indent, body);
    }

    /// Wrapped text, with `first` before its first line and `later`, as wide, before the others.
    pub fn hanging(&mut self, first: Spans, later: Spans, body: Spans) {
        // Two cells hold any character, so every line takes at least one.
        let room = self.width.saturating_sub(width_of(&first)).max(2);
        let mut line = first;
        let mut used = 0;
        for span in &body {
            for mut word in span.content.split_inclusive(' ') {
                while !word.is_empty() && !self.is_full() {
                    let letters = word.trim_end_matches(' ');
                    let (fitting, overflow) = split_at_width(letters, room.saturating_sub(used));
                    if overflow.is_empty() {
                        used += cells(word);
                        line.push(Span::styled(word.to_owned(), span.style));
                        break;
                    }
                    if used == 0 {
                        let taken = fitting.len().max(word.ceil_char_boundary(1));
                        line.push(Span::styled(word[..taken].to_owned(), span.style));
                        word = &word[taken..];
                    }
                    self.lines.push(std::mem::replace(&mut line, later.clone()));
                    used = 0;
                }
            }
        }
        if !self.is_full() {
            self.lines.push(line);
        }
    }

    /// As many of the parts to a line as fit whole.
    pub fn flow(&mut self, indent: usize, parts: Vec<Spans>) {
        const BETWEEN: usize = 3;
        let mut lines: Vec<Spans> = Vec::new();
        for part in parts {
            match lines.last_mut() {
                Some(line) if indent + width_of(line) + BETWEEN + width_of(&part) <= self.width => {
                    line.push(blank(BETWEEN));
                    line.extend(part);
                }
                _ => lines.push(part),
            }
        }
        lines.into_iter().for_each(|line| self.item(vec![blank(indent)], line));
    }

    /// Adds at most `most` lines of what `write` writes, ending in an ellipsis if there was more.
    pub fn excerpt(&mut self, most: usize, write: impl FnOnce(&mut Self)) {
        let mut whole = Self::new(self.width, most.saturating_add(1));
        write(&mut whole);
        if whole.height() > most {
            whole.lines.truncate(most);
            if let Some(last) = whole.lines.last_mut() {
                last.push(span("…", theme::MUTED));
                *last = cut(std::mem::take(last), self.width);
            }
        }
        let room = self.limit.saturating_sub(self.lines.len());
        self.lines.extend(whole.lines.into_iter().take(room));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(spans: &Spans) -> String {
        spans.iter().map(|span| &*span.content).collect::<String>().trim_end().to_owned()
    }

    fn wrapped(text: &str, width: usize, limit: usize) -> Vec<String> {
        let mut page = Page::new(width, limit);
        page.item(vec![span("- ", theme::PLAIN)], vec![span(text, theme::PLAIN)]);
        page.into_lines().iter().map(plain).collect()
    }

    #[test]
    fn text_is_cut_by_cells_and_between_characters() {
        let check = |text, width| plain(&cut(vec![span(text, theme::PLAIN)], width));
        assert_eq!(check("患者の記録", 6), "患者…");
        assert_eq!(check("患者の記録", 10), "患者の記録");
        assert_eq!(check("e\u{301}e\u{301}e\u{301}", 2), "e\u{301}…");
        assert_eq!(check("abc", 0), "");
    }

    #[test]
    fn wrapping_keeps_words_whole_unless_they_are_too_long() {
        assert_eq!(wrapped("one two three", 9, 9), ["- one two", "  three"]);
        assert_eq!(wrapped("a 患者の記録", 7, 9), ["- a", "  患者", "  の記", "  録"]);
    }

    #[test]
    fn nothing_is_laid_out_past_the_limit() {
        assert_eq!(wrapped(&"word ".repeat(1000), 6, 2), ["- word", "  word"]);
    }
}
