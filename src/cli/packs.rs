//! `residuum packs`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueHint;

use super::prose::{BOLD, PLAIN, Prose};
use super::{Exit, output};
use crate::Result;
use crate::logic::{Kind, Predicate, Type};
use crate::policy::{Checked, packs};
use crate::text::{counted, visible};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum packs
  residuum packs hipaa-access
  residuum packs gdpr --copy policies";

const CAUTION: &str = "The packs are model-written, not reviewed by counsel, and not legal advice.";

#[derive(clap::Args)]
pub(super) struct Args {
    /// Show this pack's rules, and what it needs from a log
    name: Option<String>,

    /// Copy the pack's files to DIR/NAME for editing. Nothing is overwritten
    #[arg(long, value_name = "DIR", requires = "name", value_hint = ValueHint::DirPath)]
    copy: Option<PathBuf>,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    match (args.name, args.copy) {
        (Some(name), Some(folder)) => {
            let (main, written) = packs::copy(&name, &folder)?;
            let main = main.to_string_lossy();
            let files = counted(written as u64, "file");
            output::print(|out| {
                writeln!(out, "Copied {files}. Use the copy with --policy {}", visible(&main))
            })
        }
        (Some(name), None) => {
            let pack = Checked::pack(&name)?;
            output::print(|out| describe(&mut Prose::new(out), &name, &pack))
        }
        (None, _) => {
            let all = packs::names().into_iter().map(|name| Ok((name, Checked::pack(name)?)));
            let all: Vec<_> = all.collect::<Result<_>>()?;
            output::print(|out| list(&mut Prose::new(out), &all))
        }
    }?;
    Ok(Exit::Success)
}

fn list(out: &mut Prose<impl Write>, all: &[(&str, Checked)]) -> io::Result<()> {
    all.iter().try_for_each(|(name, pack)| summary(out, name, pack))?;
    let usage =
        "Audit with `--policy NAME`. `residuum packs NAME` shows what a pack needs from a log.";
    out.paragraph(0, PLAIN, usage)?;
    out.paragraph(0, PLAIN, CAUTION)
}

fn summary(out: &mut Prose<impl Write>, name: &str, pack: &Checked) -> io::Result<()> {
    out.paragraph(0, BOLD, &format!("{name}: {}", pack.policy.title))?;
    let paragraphs = pack.description.iter().flat_map(|text| text.split("\n\n"));
    paragraphs.chain([&pack.contents()[..]]).try_for_each(|text| out.paragraph(2, PLAIN, text))?;
    out.gap()
}

fn describe(out: &mut Prose<impl Write>, name: &str, pack: &Checked) -> io::Result<()> {
    summary(out, name, pack)?;
    out.line(BOLD, "Rules")?;
    for rule in &pack.policy.rules {
        let title = rule.title.as_ref().map_or_else(String::new, |title| format!(": {title}"));
        let cite = rule.cite.as_ref().map_or_else(String::new, |cite| format!(" ({cite})"));
        out.paragraph(2, PLAIN, &format!("{}{title}{cite}", rule.id))?;
    }
    out.gap()?;
    if !pack.parameters.is_empty() {
        out.line(BOLD, "Parameters (change one with --set NAME=VALUE)")?;
        for (name, value) in &pack.parameters {
            out.line(PLAIN, &format!("  {name} = {value}"))?;
        }
        out.gap()?;
    }
    tables(out, pack)?;
    let closing = format!(
        "`residuum init LOG --policy {name}` drafts a mapping from your own tables to these."
    );
    out.paragraph(0, PLAIN, &closing)?;
    out.paragraph(0, PLAIN, CAUTION)
}

fn tables(out: &mut Prose<impl Write>, pack: &Checked) -> io::Result<()> {
    out.line(BOLD, "Tables")?;
    let constants = pack.constants();
    for (id, predicate) in pack.policy.vocabulary.iter() {
        let Some(heading) = table_heading(predicate) else { continue };
        out.paragraph(2, BOLD, &heading)?;
        for text in [&predicate.says, &predicate.guidance].into_iter().flatten() {
            text.split("\n\n").try_for_each(|paragraph| out.paragraph(4, PLAIN, paragraph))?;
        }
        for (position, arg) in predicate.args.iter().enumerate() {
            let Some(values) = constants.get(&(id, position)) else { continue };
            let values: Vec<&str> = values.iter().map(String::as_str).collect();
            out.paragraph(
                4,
                PLAIN,
                &format!("Rules look in `{}` for: {}", arg.name, values.join(", ")),
            )?;
        }
        out.gap()?;
    }
    Ok(())
}

/// "send(sender, size: int, time), an Event". `None` for a predicate without a table.
fn table_heading(predicate: &Predicate) -> Option<String> {
    let (kind, times): (_, &[&str]) = match predicate.kind {
        Kind::Event => ("an Event", &["time"]),
        Kind::State => ("a State", &["valid_from", "valid_to"]),
        Kind::Fact => ("a Fact", &[]),
        Kind::Subjective { .. } => return None,
    };
    let args = predicate.args.iter().map(|arg| match arg.ty {
        Type::Text => arg.name.clone(),
        ty => format!("{}: {}", arg.name, ty.keyword()),
    });
    let columns: Vec<String> = args.chain(times.iter().map(|&time| time.to_owned())).collect();
    Some(format!("{}({}), {kind}", predicate.name, columns.join(", ")))
}
