//! Draws the mapping screen: a list above, and what the selected source gives below.

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::menu::{Choice, Menu};
use super::{MappingScreen, fields};
use crate::Clock;
use crate::init::Standing;
use crate::init::editor::{Editor, Entry, EntryKind};
use crate::init::preview::{IdMatch, Preview};
use crate::init::recipe::{Rows, slots};
use crate::text::{counted, grouped, list};
use crate::tui::paint::{self, Page, Pane, Spans, blank, cells, column, span, theme};

const MENU_WIDTH: usize = 84;
const MENU_ROWS: usize = 14;
/// A gap, a header and two rows.
const FEWEST_ROWS: usize = 4;
const WIDEST_CELL: usize = 32;

/// What the screen calls an entry.
pub(super) fn name(entry: &Entry) -> String {
    let name = &entry.source.predicate.name;
    if entry.is_for_names { format!("names of {name}") } else { name.clone() }
}

impl MappingScreen<'_> {
    pub(super) fn draw(&mut self, frame: &mut Frame<'_>, is_busy: bool) {
        let area = frame.area();
        let buffer = frame.buffer_mut();
        let editor = &*self.editor;
        let Some(entry) = editor.entries().get(self.entries.index) else { return };
        let lines = fields::of(editor, entry);
        let length = if self.fields.is_some() { lines.len() } else { editor.entries().len() };
        let body = area.height.saturating_sub(1);
        let height = (length.min(usize::from(body) * 2 / 5) as u16 + 2).min(body);
        let top = Pane::new(Rect { height, ..area });
        let overlap = height.saturating_sub(1);
        let bottom = Pane::new(Rect { y: area.y + overlap, height: body - overlap, ..area });

        let file = paint::file_name(editor.path());
        let mut title = vec![span(file, theme::STRONG)];
        title.extend(
            self.fields.is_some().then(|| span(format!(" › {}", name(entry)), theme::STRONG)),
        );
        title.extend((!editor.is_saved()).then(|| span(" (not saved)", theme::WARNING)));
        let zone = (editor.clock == Clock::Calendar)
            .then(|| span(format!("zone {}", editor.zone()), theme::ACCENT));
        top.outline(buffer, title, zone.into_iter().collect());
        let says = entry.source.predicate.says.clone().unwrap_or_else(|| name(entry));
        bottom.outline(buffer, vec![span(says, theme::STRONG)], Vec::new());
        match &mut self.fields {
            None => {
                let widest = editor.entries().iter().map(|it| cells(&name(it))).max().unwrap_or(0);
                top.list(buffer, &mut self.entries, length, |at, _| {
                    summary(editor, &editor.entries()[at], widest)
                });
            }
            Some(cursor) => {
                let widest = lines.iter().map(|line| cells(&line.label)).max().unwrap_or(0);
                top.list(buffer, cursor, length, |at, _| {
                    let value = lines[at].value.as_ref().map(|value| span(value, theme::PLAIN));
                    let label = column(vec![span(&lines[at].label, theme::ACCENT)], widest + 2);
                    [label, vec![value.unwrap_or(span("choose…", theme::WARNING))]].concat()
                });
            }
        }
        let mut page = Page::new(bottom.width(), bottom.height());
        self.notice.iter().for_each(|notice| page.paragraph(notice, theme::KEY));
        details(&mut page, bottom.height(), entry, self.previews.get(&self.entries.index));
        paint::page(buffer, bottom.inner, page);

        let footer =
            if is_busy { vec![span("Reading the log…", theme::WARNING)] } else { self.hints() };
        paint::line(buffer, area, usize::from(body), &[vec![blank(1)], footer].concat());
        if let Some(menu) = &mut self.menu {
            theme::fade(buffer, Rect { height: body, ..area });
            draw_menu(buffer, Rect { height: body, ..area }, menu);
        }
    }

    fn hints(&self) -> Spans {
        let keys: &[(&str, &str)] = match (&self.menu, &self.fields) {
            (Some(menu), _) if menu.has_ticks() => {
                &[("Space", "tick"), ("Enter", "done"), ("Esc", "cancel"), ("a-z", "search")]
            }
            (Some(_), _) => &[("Enter", "choose"), ("Esc", "cancel"), ("a-z", "search")],
            (None, Some(_)) => &[
                ("Enter", "change"),
                ("Esc", "back"),
                ("c", "confirm"),
                ("z", "zone"),
                ("u", "undo"),
                ("s", "save"),
                ("q", "quit"),
            ],
            (None, None) => &[
                ("Enter", "open"),
                ("c", "confirm"),
                ("z", "zone"),
                ("u", "undo"),
                ("s", "save"),
                ("q", "quit"),
            ],
        };
        let offered = keys.iter().filter(|it| it.0 != "z" || self.editor.clock == Clock::Calendar);
        offered
            .flat_map(|(key, what)| {
                [span(key, theme::KEY), span(format!(" {what}  "), theme::PLAIN)]
            })
            .collect()
    }
}

fn summary(editor: &Editor, entry: &Entry, width: usize) -> Spans {
    let (status, style) = match entry.kind {
        EntryKind::Rows if !entry.is_in_use() => ("to do", theme::BAD),
        EntryKind::Rows if !entry.doubts().is_empty() => ("check", theme::WARNING),
        EntryKind::Rows | EntryKind::Handwritten => ("in use", theme::GOOD),
        _ => ("", theme::MUTED),
    };
    let mut tables: Vec<String> = Vec::new();
    for part in &entry.source.recipe.parts {
        let label = editor.table_label(&part.rows);
        tables.extend((!tables.contains(&label)).then_some(label));
    }
    let what = if entry.kind == EntryKind::Rows {
        list(&tables, "and")
    } else {
        fields::absence(entry).into()
    };
    [
        column(vec![span(name(entry), theme::PLAIN)], width + 2),
        column(vec![span(status, style)], 8),
        vec![span(what, if entry.is_in_use() { theme::PLAIN } else { theme::MUTED })],
    ]
    .concat()
}

fn details(page: &mut Page, height: usize, entry: &Entry, preview: Option<&Preview>) {
    // The matches and a few rows matter more than the end of a long note.
    let below = preview.map_or(0, |it| it.matches.len() + FEWEST_ROWS);
    page.excerpt(height.saturating_sub(page.height() + below).max(2), |page| notes(page, entry));
    let Some(Preview { rows, matches }) = preview else { return };
    matches.iter().for_each(|it| id_match(page, it));
    first_rows(page, entry, rows.as_ref());
}

fn notes(page: &mut Page, entry: &Entry) {
    let mut note = |label: &str, style: Style, text: &str| {
        page.item(vec![span(label, style)], vec![span(text, theme::PLAIN)]);
    };
    let has_table = entry.source.recipe.parts[0].rows != Rows::unknown();
    match (entry.kind, &entry.source.standing) {
        (EntryKind::Rows, Standing::Unmatched(why)) => {
            let next = if has_table { "" } else { ". Press Enter to choose one" };
            note(
                "Not in use: ",
                theme::BAD,
                &format!("{why}{next}. Until then, cases that need it wait or ask."),
            );
        }
        (EntryKind::Rows, _) => entry
            .doubts()
            .iter()
            .for_each(|why| note("Check: ", theme::WARNING, &format!("{why}."))),
        (EntryKind::Unrecorded, _) => {
            note("", theme::PLAIN, "The log cannot tell, so cases that need it wait or ask.")
        }
        (EntryKind::Empty, _) => {
            note("", theme::PLAIN, "The audit takes it that this never happened.")
        }
        (EntryKind::Handwritten, _) => {
            note("", theme::PLAIN, "This screen can replace this source, but cannot change it.")
        }
        (EntryKind::LeftOut, _) => note("", theme::PLAIN, "Press Enter to choose a table for it."),
    }
}

fn first_rows(page: &mut Page, entry: &Entry, rows: Option<&Result<Vec<Vec<String>>, String>>) {
    page.gap();
    match rows {
        Some(Ok(rows)) if rows.is_empty() => page.paragraph("It has no rows.", theme::WARNING),
        Some(Ok(rows)) => table(page, entry, rows),
        Some(Err(why)) if entry.is_in_use() => {
            page.paragraph(&format!("It cannot be read: {why}"), theme::BAD)
        }
        _ => {}
    }
}

fn id_match(page: &mut Page, ids: &IdMatch) {
    let IdMatch { argument, partner, own, shared, shared_loosely, strays, .. } = ids;
    let (mark, style) = match shared {
        _ if shared_loosely > shared => ("? ", theme::WARNING),
        0 => ("✗ ", theme::BAD),
        _ => ("✓ ", theme::GOOD),
    };
    let mut text = format!(
        "`{argument}`: {} of {} also in {partner}",
        grouped(*shared as u64),
        counted(*own as u64, "id")
    );
    if shared_loosely > shared {
        text += &format!("; a clean-up would make it {}", grouped(*shared_loosely as u64));
    }
    if let ([Some(own), Some(theirs)], true) = (strays, *shared == 0 || shared_loosely > shared) {
        text += &format!(" ({own} here, {theirs} there)");
    }
    page.item(vec![span(mark, style)], vec![span(text, theme::PLAIN)]);
}

fn table(page: &mut Page, entry: &Entry, rows: &[Vec<String>]) {
    let header: Vec<String> =
        slots(&entry.source.predicate).iter().map(|slot| slot.name.into()).collect();
    let all = || [&header].into_iter().chain(rows);
    let widest = |at: usize| all().map(|row| cells(&row[at])).max().unwrap_or(0).min(WIDEST_CELL);
    let widths: Vec<usize> = (0..header.len()).map(widest).collect();
    for (at, row) in all().enumerate() {
        let style = if at == 0 { theme::ACCENT } else { theme::PLAIN };
        let cell = |(text, &width): (&String, &usize)| {
            [column(vec![span(text, style)], width), vec![blank(2)]].concat()
        };
        page.row(row.iter().zip(&widths).flat_map(cell).collect());
    }
}

fn draw_menu(buffer: &mut Buffer, area: Rect, menu: &mut Menu) {
    let items = menu.shown();
    let size = (paint::dialog_width(area, MENU_WIDTH), items.len().clamp(1, MENU_ROWS));
    let pane = paint::dialog_pane(buffer, area, span(&menu.title, theme::STRONG), size, &[]);
    let typed = (!menu.typed.is_empty()).then(|| span(format!("{}▏", menu.typed), theme::KEY));
    let place = (items.len() > pane.height())
        .then(|| span(format!("{} of {}", menu.cursor.index + 1, items.len()), theme::MUTED));
    pane.caption(buffer, typed.into_iter().collect(), place.into_iter().collect());
    if items.is_empty() {
        paint::line(buffer, pane.inner, 0, &[span("Nothing fits what is typed.", theme::MUTED)]);
    }
    let widest = items.iter().map(|item| cells(&item.label)).max().unwrap_or(0);
    pane.list(buffer, &mut menu.cursor, items.len(), |at, width| {
        let tick = match items[at].choice {
            Choice::Tick(_, true) => "[x] ",
            Choice::Tick(_, false) => "[ ] ",
            Choice::Do(_) => "",
        };
        let label = column(vec![span(&items[at].label, theme::PLAIN)], widest.min(width * 2 / 3));
        [vec![span(tick, theme::KEY)], label, vec![blank(2), span(&items[at].aside, theme::MUTED)]]
            .concat()
    });
}
