//! The menu of what can be done with an incident, and the prompts that it leads to.

use std::collections::BTreeMap;

use super::Workbench;
use crate::audit::Incident;
use crate::ledger::{CaseSnapshot, IncidentChange, IncidentStatus};
use crate::text::{counted, grouped};
use crate::tui::dialogs::{Choice, Dialog, Field, Prompt};
use crate::tui::job::KeyPolicy;
use crate::tui::paint::theme;
use crate::tui::views::{QuestionOrder, Selection, VerdictFilter, View};
use crate::{Audit, Error, Result};

/// The most choices of one sort that a split or a merge offers.
const MOST_CHOICES: usize = 200;

/// Makes a change from what was typed.
type Parse = dyn Fn(&Audit, &str) -> Result<IncidentChange> + Send + Sync;

impl Workbench {
    pub(super) fn offer_incident_actions(&mut self) {
        let Some(incident) = self.incidents.selected() else { return };
        let audit = &self.audit;
        let record = incident.record.as_deref();
        let text = |field: Option<&Option<String>>| field.cloned().flatten().unwrap_or_default();
        let mut choices = Vec::new();
        let mut duties = self.incidents.duties.iter().filter(|duty| duty.concerns(incident));
        if duties.any(|duty| duty.verdict == crate::Verdict::Open) {
            choices.push(Choice::new(
                "Answer its open questions",
                "",
                Self::list_incident_questions,
            ));
        }
        choices.push(Choice::new("Status", incident.status(), Self::offer_statuses));
        let owner = text(record.map(|it| &it.owner));
        choices.push(field("Owner", "Who is handling it.", owner, |_, text| {
            Ok(IncidentChange::Owner(text.into()))
        }));
        let discovered = record.and_then(|it| it.discovered).map(|time| audit.day(time));
        choices.push(field(
            "Date of discovery",
            "When the organization first knew of it, such as 2024-04-02. Deadlines count from this day.",
            discovered.unwrap_or_else(|| "today".to_owned()),
            |audit, text| audit.parse_incident_time(text).map(IncidentChange::Discovered),
        ));
        choices.push(field(
            "People affected",
            "Change this if the cases do not show everyone. Leave it empty to count the cases again.",
            grouped(incident.people()),
            |_, text| IncidentChange::people(text),
        ));
        let mitigation = text(record.map(|it| &it.mitigation));
        choices.push(field(
            "Mitigation",
            "What was done to limit the harm.",
            mitigation,
            |_, text| Ok(IncidentChange::Mitigation(text.into())),
        ));
        let sanction = text(record.map(|it| &it.sanction));
        choices.push(field(
            "Sanction",
            "What was done about the person who did it.",
            sanction,
            |_, text| Ok(IncidentChange::Sanction(text.into())),
        ));
        for to in audit.notice_recipients() {
            let given = record.and_then(|it| it.notices.get(&to)).map(|it| audit.day(it.time));
            let help = "The day on which it was given, or the word today. Empty means not given.";
            let name = format!("Notice to {to}");
            choices.push(field(&name, help, given.unwrap_or_default(), move |audit, date| {
                audit.notice(to.clone(), date)
            }));
        }
        if self.incidents.all.len() > 1 {
            choices.push(Choice::new("Merge another incident into it", "", Self::offer_merges));
        }
        choices.push(Choice::new("Split some cases off", "", Self::offer_splits));
        self.dialog =
            Some(Dialog::Prompt(Prompt::choice(format!("Incident {}", incident.id), choices)));
    }

    pub(super) fn ask_incident_note(&mut self) {
        let save = |bench: &mut Self, note: &str| {
            bench.change_incident(vec![IncidentChange::Note(note.into())])
        };
        self.dialog =
            Some(Dialog::Prompt(Prompt::text("A note for its history", Field::new(""), save)));
    }

    /// Lists only those, so that a run of answers cannot spill into a question about someone else.
    fn list_incident_questions(&mut self) -> Result<()> {
        self.questions.state.filter = self.selected_incident()?.id;
        self.view = View::Questions;
        self.run_as_job("Searching", KeyPolicy::QueueAll, |bench, _| {
            bench.questions.unmark();
            bench.questions.set_order(&bench.audit, QuestionOrder::Best);
        });
        Ok(())
    }

    fn offer_statuses(&mut self) -> Result<()> {
        let incident = self.selected_incident()?;
        let unmet =
            self.incidents.duties.iter().filter(|duty| duty.concerns(&incident)).count() as u64;
        let choice = |status: IncidentStatus| {
            let aside = match status {
                IncidentStatus::Closed if unmet > 0 => {
                    format!("{} still to do", counted(unmet, "thing"))
                }
                IncidentStatus::Dismissed => "it was no incident after all".to_owned(),
                _ => String::new(),
            };
            Choice::new(status.name(), aside, move |bench| {
                let change = IncidentChange::Status { status, time: bench.audit.now() };
                if status != IncidentStatus::Dismissed {
                    return bench.change_incident(vec![change]);
                }
                let dismiss = move |bench: &mut Self, note: &str| {
                    bench.change_incident(vec![IncidentChange::Note(note.into()), change.clone()])
                };
                let prompt = Prompt::text("Why was it no incident?", Field::new(""), dismiss)
                    .explained("Dismissing it ends its deadlines. Its cases keep their verdicts.");
                bench.dialog = Some(Dialog::Prompt(prompt));
                Ok(())
            })
        };
        self.dialog =
            Some(Dialog::Prompt(Prompt::choice("Status", IncidentStatus::ALL.map(choice).into())));
        Ok(())
    }

    /// Those with the same actor or the same people come first, and then the nearest in time.
    fn offer_merges(&mut self) -> Result<()> {
        let incident = self.selected_incident()?;
        let mut others: Vec<&Incident> =
            self.incidents.all.iter().filter(|it| it.id != incident.id).collect();
        others.sort_by_key(|it| {
            let distance =
                it.period.zip(incident.period).map(|(a, b)| a.first.0.abs_diff(b.first.0));
            (
                it.actors.is_disjoint(&incident.actors),
                it.affected.is_disjoint(&incident.affected),
                distance,
            )
        });
        let choice = |other: &Incident| {
            let day = other.period.map(|period| self.audit.day(period.first)).unwrap_or_default();
            let name = self.audit.incident_title(other);
            let other = other.clone();
            Choice::new(name, format!("{day} {}", other.id), move |bench| {
                let other = other.clone();
                bench.save_incident("Merged", move |audit, incident, auditor| {
                    audit.merge_incidents(incident, &[&other], auditor).map(|_| incident.id.clone())
                })
            })
        };
        let choices = others.into_iter().take(MOST_CHOICES).map(choice).collect();
        self.dialog =
            Some(Dialog::Prompt(Prompt::choice(format!("Merge into {}", incident.id), choices)));
        Ok(())
    }

    fn offer_splits(&mut self) -> Result<()> {
        let incident = self.selected_incident()?;
        let audit = &self.audit;
        let members = audit.members(&incident);
        let groups = |name: &dyn Fn(&CaseSnapshot) -> Option<String>| {
            let mut groups: BTreeMap<String, Vec<String>> = BTreeMap::new();
            for (name, case) in members.iter().filter_map(|case| Some((name(case)?, case))) {
                groups.entry(name).or_default().push(case.id.clone());
            }
            groups.into_iter().take(MOST_CHOICES)
        };
        let time = |case: &CaseSnapshot| case.time.map(|time| audit.calendar().show(time));
        let mut parts: Vec<(String, Vec<String>)> = Vec::new();
        parts.extend(groups(&|it| {
            (incident.state_of(it) != "violated").then(|| "Those that are not violated now".into())
        }));
        parts.extend(groups(&|it| {
            Some(format!("By {}", audit.actor_name(&incident, it.actor.as_ref()?)))
        }));
        parts.extend(groups(&|it| {
            Some(format!("About {}", audit.affected_names(&incident, [it.affected.as_ref()?])))
        }));
        parts.extend(groups(&|it| Some(format!("Under {}", it.rule))));
        let starts = (1..members.len()).filter(|&at| members[at].time != members[at - 1].time);
        parts.extend(starts.take(MOST_CHOICES).filter_map(|at| {
            let ids = members[at..].iter().map(|case| case.id.clone()).collect();
            Some((format!("From {} on", time(&members[at])?), ids))
        }));
        parts.retain(|(_, ids)| ids.len() < members.len());
        if parts.is_empty() {
            return Err(Error::new("it is one act under one rule, which cannot be split"));
        }
        let choice = |(name, ids): (String, Vec<String>)| {
            Choice::new(name, counted(ids.len() as u64, "case"), move |bench| {
                let ids = ids.clone();
                bench.save_incident("Split off", move |audit, incident, auditor| {
                    audit.split_incident(incident, &ids, auditor)
                })
            })
        };
        let prompt = Prompt::choice(
            "Which cases make a new incident?",
            parts.into_iter().map(choice).collect(),
        );
        self.dialog = Some(Dialog::Prompt(prompt));
        Ok(())
    }

    fn selected_incident(&self) -> Result<Incident> {
        self.incidents.selected().cloned().ok_or_else(|| Error::new("no incident is selected"))
    }

    fn change_incident(&mut self, changes: Vec<IncidentChange>) -> Result<()> {
        // Checked here too, so that a mistyped date can be corrected in its prompt.
        self.audit.check_changes(&self.selected_incident()?, &changes)?;
        self.save_incident("Saved", |audit, incident, auditor| {
            audit.update_incident(incident, changes, auditor).map(|_| incident.id.clone())
        })
    }

    /// `save` records a change to the selected incident, and returns the id of the one to select.
    fn save_incident(
        &mut self,
        done: &'static str,
        save: impl FnOnce(&mut Audit, &Incident, &str) -> Result<String> + Send + 'static,
    ) -> Result<()> {
        let incident = self.selected_incident()?;
        self.run_as_job("Saving", KeyPolicy::QueueAll, move |bench, _| {
            let saved = save(&mut bench.audit, &incident, &bench.auditor);
            bench.sync_views(false);
            match saved {
                Ok(id) => {
                    let opened = if incident.record.is_none() {
                        " It is now recorded, and its deadlines run."
                    } else {
                        ""
                    };
                    bench.say(format!("✓ {done}: {id}.{opened}"), theme::GOOD);
                    bench.incidents.wanted = Some(id);
                }
                Err(error) => bench.fail("The change did not complete", &error),
            }
            bench.incidents.refresh(&bench.audit);
        });
        Ok(())
    }

    pub(super) fn go_to_incident(&mut self) {
        let Some(case) = self.cases.selected() else { return };
        self.incidents.wanted = Some(self.audit.case(case).id);
        self.incidents.state.filter.clear();
        self.incidents.invalidate(&self.audit);
        self.view = View::Incidents;
    }

    /// Lists all violations by the incident's actor, or else of its people, with their evidence.
    pub(super) fn go_to_incident_cases(&mut self) {
        let Some(incident) = self.incidents.selected() else { return };
        let person = incident.actors.first().or(incident.affected.first());
        self.cases.state.filter = person.map(|person| person.plain()).unwrap_or_default();
        let verdict_filter = VerdictFilter::Only(crate::Verdict::Violated);
        self.cases.select(Selection { verdict_filter, ..Selection::default() });
        self.view = View::Cases;
    }
}

/// A menu item that asks for a line of text, starting from the present `value`.
fn field(
    name: &str,
    help: &'static str,
    value: String,
    parse: impl Fn(&Audit, &str) -> Result<IncidentChange> + Send + Sync + 'static,
) -> Choice {
    let parse: std::sync::Arc<Parse> = std::sync::Arc::new(parse);
    let title = name.to_owned();
    Choice::new(name, value.clone(), move |bench| {
        let parse = parse.clone();
        let save = move |bench: &mut Workbench, text: &str| {
            let change = parse(&bench.audit, text)?;
            bench.change_incident(vec![change])
        };
        let prompt = Prompt::text(&title, Field::suggesting(&value), save).explained(help);
        bench.dialog = Some(Dialog::Prompt(prompt));
        Ok(())
    })
}
