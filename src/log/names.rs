//! The names that the mapping gives for ids, such as "Ann Lee" for `U1317`.
//!
//! Each entry of the mapping's `names` is an ordinary source for a Fact with the arguments `id` and
//! `name`. So it is read like any other, but apart from the log: names never change a verdict, a
//! digest or a checkpoint.

use std::path::Path;

use super::Request;
use super::reading::Reading;
use crate::logic::{Argument, Cell, Clock, Kind, Predicate, Symbols, Type, Value, Vocabulary};
use crate::structure::Structure;
use crate::{Progress, Result};

/// An id with more names than this is shown without one.
const MOST_NAMES: usize = 3;

#[derive(Default)]
pub(crate) struct Names {
    tables: Vec<NameTable>,
    /// Owns the texts that the tables' cells stand for.
    structure: Option<Structure>,
}

struct NameTable {
    /// The names of the arguments that hold its ids. User 17 need not be patient 17.
    arguments: Vec<String>,
    /// Ids and names, sorted.
    rows: Vec<(Cell, Cell)>,
}

impl Names {
    pub fn read(
        log: &Path,
        mapping: Option<&Path>,
        clock: Clock,
        progress: &Progress,
    ) -> Result<Self> {
        let keys = super::mapping::Mapping::load(mapping)?.names;
        let mut vocabulary = Vocabulary::default();
        for (key, _) in keys.iter() {
            vocabulary.declare(name_predicate(key));
        }
        if vocabulary.iter().len() == 0 {
            return Ok(Self::default());
        }
        let request = Request {
            path: log,
            mapping,
            vocabulary: &vocabulary,
            clock,
            as_of: None,
            closed: false,
            origins: false,
        };
        let mut reading = Reading::prepare(&request, progress)?;
        reading.mapping.sources = keys;
        let structure = reading.read()?.structure;
        let table = |(id, predicate): (_, &Predicate)| {
            let mut rows: Vec<_> =
                structure.relation(id).rows().map(|row| (row[0], row[1])).collect();
            rows.sort_unstable();
            rows.dedup();
            let arguments = predicate.name.split(',').map(|name| name.trim().to_owned()).collect();
            NameTable { arguments, rows }
        };
        Ok(Self { tables: vocabulary.iter().map(table).collect(), structure: Some(structure) })
    }

    /// The name for `value` as the argument or variable called `argument`. An id that has several
    /// names, as after a marriage, gives them all.
    pub fn of(&self, argument: &str, value: &Value) -> Option<String> {
        let symbols: &Symbols = &self.structure.as_ref()?.symbols;
        let mut tables =
            self.tables.iter().filter(|it| it.arguments.iter().any(|it| it == argument)).peekable();
        tables.peek()?;
        let spelled = value.plain();
        let id = symbols.text(spelled.as_bytes());
        let mut names: Vec<String> = Vec::new();
        for NameTable { rows, .. } in tables {
            let own =
                rows[rows.partition_point(|row| row.0 < id)..].iter().take_while(|row| row.0 == id);
            let own = own.take(MOST_NAMES + 1).map(|row| symbols.decode(row.1, Type::Text).plain());
            names.extend(own.map(|name| name.trim().to_owned()));
        }
        names.retain(|name| !name.is_empty() && *name != spelled);
        names.sort_unstable();
        names.dedup();
        (1..=MOST_NAMES).contains(&names.len()).then(|| names.join(" or "))
    }
}

fn name_predicate(key: &str) -> Predicate {
    let argument = |name: &str| Argument { name: name.to_owned(), ty: Type::Text, input: false };
    Predicate::new(key.to_owned(), Kind::Fact, vec![argument("id"), argument("name")])
}
