//! What a pack's scenarios claim of its definitions. `residuum test` checks that each claim is true.

use std::fs;

use serde::Deserialize;

use crate::common::project_file;

pub struct Claims {
    pub definitions: Vec<Definition>,
    scenarios: Vec<Scenario>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Definition {
    pub name: String,
    pub cite: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Policy {
    definitions: Vec<Definition>,
    tests: Vec<Scenario>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Scenario {
    holds: Vec<String>,
    fails: Vec<String>,
}

fn policies(folder: String) -> impl Iterator<Item = Policy> {
    let paths = fs::read_dir(project_file(&folder)).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.filter(|path| path.is_file());
    files.map(|file| ron::from_str(&fs::read_to_string(file).unwrap()).unwrap())
}

impl Claims {
    pub fn of(pack: &str) -> Self {
        let folder = format!("assets/packs/{pack}");
        Self {
            scenarios: policies(format!("{folder}/scenarios")).flat_map(|it| it.tests).collect(),
            definitions: policies(folder).flat_map(|it| it.definitions).collect(),
        }
    }

    #[track_caller]
    pub fn assert_decides_and_misses(&self, Definition { name, cite }: &Definition) {
        let decides = self.scenarios.iter().any(|it| it.holds.contains(name));
        assert!(decides, "{name} ({cite}) decides no scenario");
        let misses = self.scenarios.iter().any(|it| it.fails.contains(name));
        assert!(misses, "{name} ({cite}) has no near miss");
    }
}
