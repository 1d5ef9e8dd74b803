//! Runs the demo in a pseudo-terminal and draws its screen as `docs/screen.svg`.
//!
//! `cargo run --example screenshot`

#[path = "../tests/terminal/pty.rs"]
mod pty;

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use vt100::{Cell, Color, Screen};

const COLUMNS: u16 = 122;
const ROWS: u16 = 40;
/// Pressed one at a time before the picture is taken.
const KEYS: &str = "y";

const CELL_WIDTH: f64 = 8.4;
const CELL_HEIGHT: f64 = 18.0;
const MARGIN: f64 = 14.0;
const BACKGROUND: &str = "#14171f";
const FOREGROUND: &str = "#dfe3ec";
const PALETTE: [&str; 8] =
    ["#14171f", "#ff7b82", "#86d993", "#f0c66e", "#79aef7", "#cf9bf5", "#6fd3e0", "#dfe3ec"];

fn main() -> Result<(), Box<dyn Error>> {
    let project = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = tempfile::tempdir()?;
    let command = pty::command(build(project)?, &["demo", "--auditor", "demo"], folder.path());
    let mut pty = pty::Pty::spawn(command, COLUMNS, ROWS);
    let quiet = Duration::from_millis(500);
    pty.wait_for("y yes").settle(quiet);
    for key in KEYS.chars() {
        pty.send(&key.to_string()).settle(quiet);
    }
    let path = project.join("docs/screen.svg");
    std::fs::write(&path, svg(pty.screen())?)?;
    pty.send("q").wait_for_exit();
    println!("wrote {}", path.display());
    Ok(())
}

/// Cargo builds no binary for an example, so this asks for it and returns its path.
fn build(project: &Path) -> Result<PathBuf, Box<dyn Error>> {
    let output = Command::new(env!("CARGO"))
        .args(["build", "--bin", "residuum", "--message-format", "json-render-diagnostics"])
        .current_dir(project)
        .stderr(Stdio::inherit())
        .output()?;
    let messages =
        serde_json::Deserializer::from_slice(&output.stdout).into_iter::<serde_json::Value>();
    let binary =
        messages.flatten().find_map(|message| message["executable"].as_str().map(PathBuf::from));
    Ok(binary.ok_or("the build failed")?)
}

#[derive(Clone, Copy, PartialEq)]
struct Ink {
    colour: &'static str,
    bold: bool,
    dim: bool,
    inverse: bool,
}

impl Ink {
    fn of(cell: &Cell) -> Self {
        let colour = match cell.fgcolor() {
            Color::Idx(index) => PALETTE[usize::from(index) % PALETTE.len()],
            Color::Default | Color::Rgb(..) => FOREGROUND,
        };
        Self { colour, bold: cell.bold(), dim: cell.dim(), inverse: cell.inverse() }
    }

    fn opacity(self) -> f64 {
        if self.dim { 0.58 } else { 1.0 }
    }
}

/// Borders and bars are drawn as shapes, and each word is fitted to its cells, so that the picture
/// does not depend on the viewer's fonts.
fn svg(screen: &Screen) -> Result<String, std::fmt::Error> {
    let width = f64::from(COLUMNS) * CELL_WIDTH + 2.0 * MARGIN;
    let height = f64::from(ROWS) * CELL_HEIGHT + 2.0 * MARGIN;
    let mut out = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width:.0}' height='{height:.0}' \
         viewBox='0 0 {width:.0} {height:.0}' font-size='14' \
         font-family='ui-monospace, Menlo, Consolas, \"DejaVu Sans Mono\", monospace'>\n\
         <title>Residuum asking a question about its synthetic demo log</title>\n\
         <rect width='100%' height='100%' rx='10' fill='{BACKGROUND}'/>\n"
    );
    let mut borders = String::new();
    for row in 0..ROWS {
        let cells: Vec<&Cell> =
            (0..COLUMNS).filter_map(|column| screen.cell(row, column)).collect();
        let y = MARGIN + f64::from(row) * CELL_HEIGHT;
        for (x, run) in
            runs(&cells, |a, b| Ink::of(a) == Ink::of(b)).filter(|(_, run)| run[0].inverse())
        {
            out += &block(x, y, run.len(), Ink::of(run[0]).colour, 1.0);
        }
        let joins = |a: &&Cell, b: &&Cell| {
            let left = a.contents();
            let right = b.contents();
            let repeats = left == right && (left == "─" || shade(left).is_some());
            Ink::of(a) == Ink::of(b) && (repeats || (is_letter(left) && is_letter(right)))
        };
        for (x, run) in runs(&cells, joins) {
            let ink = Ink::of(run[0]);
            let first = run[0].contents();
            if let Some(opacity) = shade(first) {
                out += &block(x, y, run.len(), ink.colour, opacity);
            } else if let Some(path) = border(first, x, y, run.len()) {
                borders += &path;
            } else if !first.trim().is_empty() {
                out += &word(x, y, run, ink);
            }
        }
        out.push('\n');
    }
    writeln!(out, "<path d='{borders}' fill='none' stroke='#596072'/>\n</svg>")?;
    Ok(out)
}

/// Neighbouring cells that belong together, each run with the position of its left edge.
fn runs<'a>(
    cells: &'a [&'a Cell],
    joins: impl FnMut(&&'a Cell, &&'a Cell) -> bool,
) -> impl Iterator<Item = (f64, &'a [&'a Cell])> {
    cells.chunk_by(joins).scan(MARGIN, |x, run| {
        let left = std::mem::replace(x, *x + run.len() as f64 * CELL_WIDTH);
        Some((left, run))
    })
}

fn is_letter(text: &str) -> bool {
    matches!(text.as_bytes(), [byte] if byte.is_ascii_graphic())
}

fn shade(text: &str) -> Option<f64> {
    [("█", 0.9), ("▓", 0.8), ("▒", 0.6), ("░", 0.45)]
        .iter()
        .find(|shade| shade.0 == text)
        .map(|shade| shade.1)
}

fn block(x: f64, y: f64, cells: usize, colour: &str, opacity: f64) -> String {
    let width = cells as f64 * CELL_WIDTH;
    let y = y + 1.0;
    let height = CELL_HEIGHT - 2.0;
    format!(
        "<rect x='{x:.1}' y='{y}' width='{width:.1}' height='{height}' fill='{colour}' opacity='{opacity}'/>"
    )
}

fn word(x: f64, y: f64, run: &[&Cell], ink: Ink) -> String {
    let text: String = run.iter().map(|cell| cell.contents()).collect();
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let colour = if ink.inverse { BACKGROUND } else { ink.colour };
    let weight = if ink.bold { " font-weight='bold'" } else { "" };
    let baseline = y + 13.5;
    let length = run.len() as f64 * CELL_WIDTH;
    let opacity = ink.opacity();
    format!(
        "<text x='{x:.1}' y='{baseline}' textLength='{length:.1}' fill='{colour}' opacity='{opacity}'{weight}>{text}</text>"
    )
}

/// The path of a run of one box-drawing character.
fn border(text: &str, left: f64, top: f64, cells: usize) -> Option<String> {
    let right = left + cells as f64 * CELL_WIDTH;
    let bottom = top + CELL_HEIGHT;
    let x = left.midpoint(right);
    let y = top.midpoint(bottom);
    let corner = |end_x: f64, end_y: f64| format!("M{end_x:.1} {y}Q{x:.1} {y} {x:.1} {end_y}");
    let across = |from: f64, to: f64| format!("M{from:.1} {y}H{to:.1}");
    let down = |from: f64, to: f64| format!("M{x:.1} {from}V{to}");
    Some(match text {
        "─" => across(left, right),
        "│" => down(top, bottom),
        "├" => down(top, bottom) + &across(x, right),
        "┤" => down(top, bottom) + &across(left, x),
        "┬" => across(left, right) + &down(y, bottom),
        "┴" => across(left, right) + &down(top, y),
        "╭" => corner(right, bottom),
        "╮" => corner(left, bottom),
        "╰" | "└" => corner(right, top),
        "╯" => corner(left, top),
        _ => return None,
    })
}
