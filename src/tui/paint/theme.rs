//! Styles, in the terminal's own palette. A mark or a word always says what a colour says.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier, Style};

use crate::Verdict;
use crate::audit::Truth;

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = PLAIN.add_modifier(Modifier::BOLD);
pub const MUTED: Style = PLAIN.add_modifier(Modifier::DIM);
pub const ACCENT: Style = PLAIN.fg(Color::Cyan);
pub const KEY: Style = STRONG.fg(Color::Cyan);
pub const SELECTED: Style = STRONG.add_modifier(Modifier::REVERSED);
pub const GOOD: Style = PLAIN.fg(Color::Green);
pub const BAD: Style = PLAIN.fg(Color::Red);
pub const WARNING: Style = PLAIN.fg(Color::Yellow);
pub const WAITING: Style = PLAIN.fg(Color::Magenta);

/// How a verdict is drawn.
pub struct VerdictStyle {
    pub mark: &'static str,
    /// Its part of a bar.
    pub shade: &'static str,
    pub style: Style,
}

pub fn verdict_style(verdict: Verdict) -> VerdictStyle {
    let (mark, shade, style) = match verdict {
        Verdict::Satisfied => ("✓", "█", GOOD),
        Verdict::Violated => ("✗", "▓", BAD),
        Verdict::Open => ("?", "▒", WARNING),
        Verdict::Pending => ("…", "░", WAITING),
    };
    VerdictStyle { mark, shade, style }
}

pub fn truth_style(truth: Truth) -> VerdictStyle {
    verdict_style(match truth {
        Truth::Met => Verdict::Satisfied,
        Truth::Failed => Verdict::Violated,
        Truth::Asked => Verdict::Open,
        Truth::Waiting => Verdict::Pending,
    })
}

/// Under `NO_COLOR`, crossterm writes each change of colour as a reset of bold and reverse too.
/// A frame without colours has no such changes.
pub fn remove_colour(buffer: &mut Buffer) {
    buffer.set_style(buffer.area, PLAIN.fg(Color::Reset).bg(Color::Reset));
}

/// Pushes an area into the background.
pub fn fade(buffer: &mut Buffer, area: Rect) {
    buffer.set_style(area, MUTED.remove_modifier(Modifier::BOLD | Modifier::REVERSED));
}
