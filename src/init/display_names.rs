//! Finds where the log has the names of the people whose ids are in the cases.

use super::id_sets::{ids, overlap};
use super::mapping::{SourceDraft, Standing};
use super::names::{Words, split};
use super::profile::{ColumnProfile, TableProfile};
use super::recipe::{Part, Recipe};
use super::sampler::Sampler;
use super::sql::{Expr, Step};
use super::usage::Usage;
use crate::logic::{Argument, Kind, Predicate, Type};

const FIRST_NAMES: [&str; 4] = ["firstname", "fname", "givenname", "forename"];
const LAST_NAMES: [&str; 4] = ["lastname", "lname", "familyname", "surname"];

/// What a mapping's `names` reads for the arguments called `key`.
pub(super) fn predicate(key: &str) -> Predicate {
    let argument = |name: &str| Argument { name: name.into(), ty: Type::Text, input: false };
    Predicate::new(key.to_owned(), Kind::Fact, vec![argument("id"), argument("name")])
}

/// A source of names for each kind of person in the cases, where one of `tables` has them.
pub(super) fn draft(
    sources: &[SourceDraft],
    tables: &[&TableProfile],
    sampler: &Sampler,
    usage: &Usage,
) -> Vec<SourceDraft> {
    let mut names: Vec<SourceDraft> = Vec::new();
    for source in sources.iter().filter(|it| it.is_read() && usage.is_trigger(&it.predicate.name)) {
        let part = &source.recipe.parts[0];
        for (argument, value) in source.predicate.args.iter().zip(&part.values) {
            let is_new = !names.iter().any(|known| known.predicate.name == argument.name);
            if let Some(value) =
                value.as_ref().filter(|_| is_new && Words::of(&argument.name).is_person())
            {
                names.extend(find(&argument.name, part, value, tables, sampler));
            }
        }
    }
    names
}

fn find(
    key: &str,
    cases: &Part,
    value: &Expr,
    tables: &[&TableProfile],
    sampler: &Sampler,
) -> Option<SourceDraft> {
    let wanted = ids(sampler, cases, value, &[]);
    let after_look_up =
        value.steps.rsplit(|step| matches!(step, Step::LookUp(_))).next().unwrap_or_default();
    let mut found = Vec::new();
    for &table in tables {
        for (column, _) in table.columns_like(key).into_iter().filter(|it| !it.0.holds_names()) {
            let is_list = column.is_key() && Words::of(&table.name).is_person();
            let Some(name) = name_in(table, key, is_list) else { continue };
            let mut id = column.expr.clone();
            id.steps.extend(
                after_look_up.iter().filter(|step| matches!(step, Step::Clean(_))).cloned(),
            );
            let mut filter = table.filter.clone();
            let sparse = [column, &name].into_iter().filter(|it| it.cells.filled < table.rows);
            filter.extend(sparse.map(ColumnProfile::is_filled));
            let part = Part {
                rows: table.source.clone(),
                values: vec![Some(id.clone()), Some(name.expr)],
                filter,
            };
            let share = overlap(&ids(sampler, &part, &id, &[]), &wanted);
            found.extend((share >= 0.1).then_some((is_list, share, part, &table.name)));
        }
    }
    let (.., part, table) =
        found.into_iter().rev().max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
    Some(SourceDraft {
        standing: Standing::Matched,
        recipe: Recipe::of(part),
        tables: vec![table.clone()],
        ..SourceDraft::blank(&predicate(key))
    })
}

/// In a list of people any column of names is theirs. Elsewhere it must be named like `key`.
fn name_in(table: &TableProfile, key: &str, is_list: bool) -> Option<ColumnProfile> {
    let is_own = |column: &&ColumnProfile| {
        let words = column.words();
        let is_bare =
            words == Words::of("name") || words.without(&Words::of("full display")).len() == 0;
        column.cells.filled > 0 && (is_list && is_bare || words.likeness(&Words::of(key)).is_some())
    };
    let ending = |endings: [&str; 4]| {
        let columns = table.columns.iter().filter(|it| is_list || is_own(it));
        columns
            .into_iter()
            .find(|it| endings.iter().any(|end| split(&it.name).concat().ends_with(end)))
    };
    if let (Some(first), Some(last)) = (ending(FIRST_NAMES), ending(LAST_NAMES)) {
        let sql = format!("concat_ws(' ', {}, {})", first.present().sql(), last.present().sql());
        return Some(ColumnProfile { expr: Expr::raw(sql), ..last.clone() });
    }
    let holds_full_names =
        |it: &&ColumnProfile| it.holds_names() && it.cells.phrases * 2 > it.cells.filled;
    let is_called_name = |it: &&ColumnProfile| {
        split(&it.name).iter().any(|word| word == "name" || word == "display")
    };
    table.columns.iter().filter(is_own).filter(holds_full_names).find(is_called_name).cloned()
}
