//! Which records of the public databases the models learn from, and which are set aside to test the sleep model.

use std::collections::BTreeMap;

/// In each database, every fifth person in the order of the records' names is in the test part.
const RECORDS: &str = include_str!("records.csv");

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Part {
    /// Four fifths of the people
    Training,
    /// The other fifth, whom the sleep model never saw
    Test,
}

#[derive(Clone, Copy, Debug)]
pub struct Listed {
    pub database: &'static str,
    pub record: &'static str,
    /// The name of this person's first record.
    #[cfg_attr(not(feature = "train"), allow(dead_code))]
    pub person: &'static str,
    pub part: Part,
}

fn all() -> impl Iterator<Item = Listed> {
    RECORDS.lines().skip(1).filter_map(|line| {
        let [database, record, person, part] = Vec::from_iter(line.split(','))[..] else {
            return None;
        };
        Some(Listed {
            database,
            record,
            person,
            part: clap::ValueEnum::from_str(part, false).ok()?,
        })
    })
}

/// The list of the database that has at least half of its records among these names. A site's own `100` is not MIT-BIH's.
pub fn of_database_with(names: &[String]) -> BTreeMap<&'static str, Listed> {
    let mut databases = BTreeMap::<_, BTreeMap<_, _>>::new();
    for listed in all() {
        databases
            .entry(listed.database)
            .or_default()
            .insert(listed.record, listed);
    }
    let is_here = |list: &BTreeMap<&str, Listed>| {
        2 * names
            .iter()
            .filter(|name| list.contains_key(name.as_str()))
            .count()
            >= list.len()
    };
    databases.into_values().find(is_here).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fifth_of_each_databases_people_are_set_aside_with_all_their_records() {
        assert_eq!(all().count(), RECORDS.lines().count() - 1);
        let mut databases = BTreeMap::<_, BTreeMap<_, _>>::new();
        for listed in all() {
            let people = databases.entry(listed.database).or_default();
            assert_eq!(
                *people.entry(listed.person).or_insert(listed.part),
                listed.part,
                "{listed:?}"
            );
        }
        for (database, people) in databases {
            let set_aside = people.values().filter(|&&part| part == Part::Test).count();
            assert!((5 * set_aside).abs_diff(people.len()) <= 2, "{database}");
        }
    }

    #[test]
    fn a_folder_is_a_database_only_with_half_of_its_records() {
        assert!(of_database_with(&["100".into(), "101".into()]).is_empty());
        let names = Vec::from_iter((100..220).map(|number| number.to_string()));
        assert_eq!(of_database_with(&names)["202"].person, "201");
    }
}
