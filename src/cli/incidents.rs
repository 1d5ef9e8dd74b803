//! `residuum incidents`.

use std::io::{self, Write};

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::inputs::{AuditorArgs, Format, InputArgs};
use super::prose::{BOLD, PLAIN, Prose};
use super::{Exit, inputs, output};
use crate::audit::{Duty, Incident};
use crate::ledger::{IncidentChange, IncidentStatus};
use crate::report::{command_line, incidents};
use crate::text::{counted, list, visible};
use crate::{Audit, Error, Result};

pub(super) const EXAMPLES: &str = "\
Examples:
  residuum incidents log.db --policy hipaa-access
  residuum incidents log.db --policy hipaa-access --id I-3fa9c2d1
  residuum incidents log.db --policy hipaa-access --id I-3fa9c2d1 --owner Okafor --discovered 2024-04-02
  residuum incidents log.db --policy hipaa-access --id I-3fa9c2d1 --notice patients=2024-04-20
  residuum incidents log.db --policy hipaa-access --id I-3fa9c2d1 --sanction Warning --status closed

The first change opens an incident, and starts its deadlines. `residuum undo` takes a change back.";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The incident to show or change: its id, or the id of one of its cases
    #[arg(long, value_name = "ID")]
    id: Option<String>,

    /// Text for people; JSON or CSV for programs
    #[arg(long, short, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    auditor: AuditorArgs,

    #[command(flatten)]
    changes: ChangeArgs,

    /// Make this other incident part of it. May be repeated
    #[arg(long, value_name = "ID", requires = "id", conflicts_with_all = ["ChangeArgs", "split"])]
    merge: Vec<String>,

    /// Move this case into a new incident. May be repeated
    #[arg(long, value_name = "CASE", requires = "id", conflicts_with = "ChangeArgs")]
    split: Vec<String>,

    #[command(flatten)]
    inputs: InputArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Changes")]
#[group(requires = "id")]
struct ChangeArgs {
    /// Dismissed means that it was no incident after all, and needs --note
    #[arg(long, value_parser = status_parser())]
    status: Option<IncidentStatus>,

    /// Who is handling it
    #[arg(long, value_name = "NAME")]
    owner: Option<String>,

    /// When the organization first knew of it [default: when it is opened]
    #[arg(long, value_name = "DATE", allow_negative_numbers = true)]
    discovered: Option<String>,

    /// How many people it affected, if the cases do not show them all; `count` counts them again
    #[arg(long, value_name = "N")]
    people: Option<String>,

    /// What was done to limit the harm
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    mitigation: Option<String>,

    /// What was done about the person who did it
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    sanction: Option<String>,

    /// A notice was given to TO, today or on DATE; `TO=none` removes it. May be repeated
    #[arg(long, value_name = "TO[=DATE]")]
    notice: Vec<String>,

    /// Add a note to its history
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    note: Option<String>,
}

pub(super) fn run(args: Args) -> Result<Exit> {
    let audit = &mut *inputs::open(&args.inputs.into())?;
    let mut all = audit.incidents();
    if let Some(id) = &args.id {
        let incident = &all[audit.find_incident(&all, id)?];
        let mut id = incident.id.clone();
        let changes = args.changes.resolve(audit)?;
        if !args.merge.is_empty() {
            let other = |id: &String| Ok(&all[audit.find_incident(&all, id)?]);
            let others = args.merge.iter().map(other).collect::<Result<Vec<_>>>()?;
            audit.merge_incidents(incident, &others, &args.auditor.name()?)?;
        } else if !args.split.is_empty() {
            id = audit.split_incident(incident, &args.split, &args.auditor.name()?)?;
        } else if !changes.is_empty() {
            audit.update_incident(incident, changes, &args.auditor.name()?)?;
        }
        all = audit.incidents();
        all.retain(|incident| incident.id == id);
    }
    let duties = audit.duties();
    output::print(|out| match (args.format, &all[..]) {
        (Format::Json, _) => incidents::write_json(audit, &all, out),
        (Format::Csv, _) => incidents::write_csv(audit, &all, out),
        (Format::Text, [one]) if args.id.is_some() => {
            show(audit, one, &duties, &mut Prose::new(out))
        }
        (Format::Text, _) => overview(audit, &all, &duties, &mut Prose::new(out)),
    })?;
    output::warn(audit.warnings());
    Ok(Exit::Success)
}

impl ChangeArgs {
    fn resolve(self, audit: &Audit) -> Result<Vec<IncidentChange>> {
        let trimmed = |text: String| text.trim().to_owned();
        let mut changes = Vec::new();
        if let Some(text) = self.discovered {
            let time =
                audit.parse_incident_time(&text).map_err(|error| error.at("--discovered"))?;
            changes.push(IncidentChange::Discovered(time));
        }
        if let Some(text) = self.people {
            changes.push(IncidentChange::people(&text).map_err(|error| error.at("--people"))?);
        }
        changes.extend(self.owner.map(trimmed).map(IncidentChange::Owner));
        changes.extend(self.mitigation.map(trimmed).map(IncidentChange::Mitigation));
        changes.extend(self.sanction.map(trimmed).map(IncidentChange::Sanction));
        for notice in self.notice {
            let (to, date) = notice.split_once('=').unwrap_or((&notice, "today"));
            let known = audit.notice_recipients();
            let to = match known.iter().find(|it| it.eq_ignore_ascii_case(to.trim())) {
                Some(to) => to.clone(),
                None if known.is_empty() && !to.trim().is_empty() => to.trim().to_owned(),
                // A misspelled recipient would leave its deadline running unnoticed.
                None => {
                    let error =
                        format!("--notice: the policy expects no notice to `{}`", visible(to));
                    let help = format!("name {}, or record it with --note", list(&known, "or"));
                    return Err(Error::new(error).help(help));
                }
            };
            changes.push(audit.notice(to, date).map_err(|error| error.at("--notice"))?);
        }
        changes.extend(self.note.map(trimmed).map(IncidentChange::Note));
        changes
            .extend(self.status.map(|status| IncidentChange::Status { status, time: audit.now() }));
        Ok(changes)
    }
}

fn status_parser() -> impl TypedValueParser<Value = IncidentStatus> {
    PossibleValuesParser::new(IncidentStatus::ALL.map(IncidentStatus::name)).try_map(|name| {
        IncidentStatus::ALL.into_iter().find(|status| status.name() == name).ok_or("no such status")
    })
}

fn overview(
    audit: &Audit,
    all: &[Incident],
    duties: &[Duty],
    prose: &mut Prose<impl Write>,
) -> io::Result<()> {
    prose.paragraph(0, BOLD, &Incident::summary(all))?;
    if !duties.is_empty() {
        prose.gap()?;
        prose.line(BOLD, "To do")?;
    }
    for duty in duties {
        let id = duty.incident().map(|id| format!("{id}  ")).unwrap_or_default();
        prose.paragraph(2, PLAIN, &format!("{id}{}: {}", duty.what, audit.duty_state(duty)))?;
    }
    let offenders = Incident::repeat_offenders(all);
    if !offenders.is_empty() {
        prose.gap()?;
        prose.line(BOLD, "Repeat offenders")?;
    }
    for (actor, theirs) in offenders {
        let count = counted(theirs.len() as u64, "incident");
        prose.paragraph(2, PLAIN, &format!("{}: {count}", audit.actor_name(theirs[0], actor)))?;
    }
    for incident in all {
        prose.gap()?;
        let when = audit.incident_period(incident);
        prose.line(BOLD, &format!("{}  {}  {when}", incident.id, incident.status()))?;
        let rules: Vec<&str> = incident.rules.iter().map(String::as_str).collect();
        let violations = counted(incident.cases.len() as u64, "violation");
        let title = audit.incident_title(incident);
        prose.paragraph(2, PLAIN, &format!("{title} ({violations}; {})", rules.join(", ")))?;
        for flag in audit.incident_flags(incident) {
            prose.paragraph(2, PLAIN, &format!("! {flag}"))?;
        }
    }
    let Some(first) = all.first() else { return Ok(()) };
    prose.gap()?;
    prose.line(PLAIN, "To see or change one:")?;
    prose.line(PLAIN, &format!("  {} --id {}", command_line("incidents", audit.inputs()), first.id))
}

fn show(
    audit: &Audit,
    incident: &Incident,
    duties: &[Duty],
    prose: &mut Prose<impl Write>,
) -> io::Result<()> {
    let title = audit.incident_title(incident);
    prose.paragraph(0, BOLD, &format!("{} ({}): {title}", incident.id, incident.status()))?;
    for flag in audit.incident_flags(incident) {
        prose.paragraph(2, BOLD, &format!("! {flag}"))?;
    }
    for (label, value) in
        [audit.incident_facts(incident), audit.incident_handling(incident)].concat()
    {
        prose.paragraph(2, PLAIN, &format!("{label}: {value}"))?;
    }
    for duty in duties.iter().filter(|duty| duty.concerns(incident)) {
        prose.paragraph(2, PLAIN, &format!("To do: {}: {}", duty.what, audit.duty_state(duty)))?;
    }
    prose.gap()?;
    prose.line(BOLD, "Cases")?;
    for case in audit.members(incident) {
        let state = incident.state_of(&case);
        prose
            .line(PLAIN, &format!("  {}  {state:9}  {}", case.id, audit.describe_member(&case)))?;
    }
    let Some(record) = &incident.record else { return Ok(()) };
    prose.gap()?;
    prose.line(BOLD, "History")?;
    record.history.iter().try_for_each(|change| {
        let when = change.recorded_at.strftime("%Y-%m-%d %H:%M UTC");
        let what = audit.describe_change(incident, change);
        prose.paragraph(2, PLAIN, &format!("{when}, {}. {what}", change.auditor))
    })
}
