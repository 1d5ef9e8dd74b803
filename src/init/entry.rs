//! One entry of a mapping, parsed from its text and from the comments that `init` writes above it.

use super::document::{CHECK, Member, TODO, take_marked};
use super::mapping::{HOW_TO_COMPLETE, SourceDraft, Standing};
use super::recipe::Recipe;
use crate::logic::Predicate;

/// What the mapping says about one predicate, or about the names of one kind of person.
pub(crate) struct Entry {
    pub source: SourceDraft,
    pub kind: EntryKind,
    pub is_for_names: bool,
    /// The comments above it that are not `init`'s marks or drafts.
    pub(super) comments: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum EntryKind {
    /// It has a recipe, which is in use unless its standing is `Unmatched`.
    Rows,
    Unrecorded,
    Empty,
    /// It has no entry, and the log has no table of its name.
    LeftOut,
    /// It uses what a recipe cannot express.
    Handwritten,
}

impl Entry {
    pub fn is_in_use(&self) -> bool {
        self.kind == EntryKind::Rows && self.source.is_read()
    }

    /// What `init` asks the user to check.
    pub fn doubts(&self) -> Vec<String> {
        let options = self.source.recipe.options.iter().filter_map(|option| {
            let why = take_marked(&mut option.comments.clone(), CHECK)?;
            Some(format!("{}: {}", option.value.replace('"', ""), why.trim_end_matches('.')))
        });
        match &self.source.standing {
            Standing::Guessed(why) => [why.clone()].into_iter().chain(options).collect(),
            Standing::Matched => options.collect(),
            Standing::Unmatched(_) => Vec::new(),
        }
    }

    pub(super) fn parse(
        predicate: &Predicate,
        member: Option<&Member<'_>>,
        is_for_names: bool,
    ) -> Self {
        let source = SourceDraft::blank(predicate);
        let mut entry =
            Self { source, kind: EntryKind::LeftOut, is_for_names, comments: Vec::new() };
        let Some(member) = member else { return entry };
        let comments = &mut entry.comments;
        comments.extend(member.comments.iter().map(|line| line.to_string()));
        let sentence = |text: String| {
            text.replace(HOW_TO_COMPLETE, "").trim_end_matches(['.', ' ']).to_owned()
        };
        let draft_start = comments
            .iter()
            .position(|line| line.starts_with(&format!("// {:?}: ", predicate.name)));
        let draft = draft_start
            .filter(|_| member.value == "Unrecorded")
            .map(|start| comments.split_off(start));
        let doubt = take_marked(comments, CHECK).map(sentence);
        let fault = take_marked(comments, TODO).map(sentence);
        let draft = draft.and_then(|lines| {
            let lines: Vec<&str> = lines.iter().map(|line| line.trim_start_matches('/')).collect();
            Recipe::parse(&lines.join("\n"), predicate)
        });
        let (kind, recipe) = match member.value {
            "Empty" => (EntryKind::Empty, None),
            "Unrecorded" if draft.is_none() => (EntryKind::Unrecorded, None),
            "Unrecorded" => {
                entry.source.standing =
                    Standing::Unmatched(fault.unwrap_or("it is not in use".into()));
                (EntryKind::Rows, draft)
            }
            text => {
                entry.source.standing = doubt.map_or(Standing::Matched, Standing::Guessed);
                let recipe = Recipe::parse(text, predicate);
                (if recipe.is_some() { EntryKind::Rows } else { EntryKind::Handwritten }, recipe)
            }
        };
        entry.kind = kind;
        entry.source.recipe = recipe.unwrap_or(entry.source.recipe);
        entry
    }
}
