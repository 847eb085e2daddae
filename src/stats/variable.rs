//! A column of the subject table as numbers or as groups.

use std::collections::{BTreeMap, BTreeSet};

use super::scan_name::unmarked;
use crate::context::Context;
use crate::error::{Error, Result, suggest};

const MISSING: [&str; 11] = ["", "n/a", "na", "nan", "null", ".", "-", "?", "#n/a", "#value!", "#div/0!"];

pub(super) fn is_missing(text: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(text.trim()))
}

pub(super) fn parse_number(text: &str) -> Option<f64> {
    let parsed = text.trim().parse().or_else(|_| text.trim().replace('\u{2212}', "-").parse());
    parsed.ok().filter(|number: &f64| number.is_finite())
}

/// Whether two cells say the same, whatever their case or the spelling of their number, visit or run.
pub(super) fn same_value(a: &str, b: &str) -> bool {
    let (a, b) = (unmarked(a), unmarked(b));
    a.to_lowercase() == b.to_lowercase() || parse_number(a).is_some_and(|a| Some(a) == parse_number(b))
}

/// An exact title goes before one in another case.
pub(super) fn find_column(columns: &[String], name: &str) -> Result<usize> {
    let titled = |exact: bool| -> Vec<usize> {
        let fits = |title: &str| if exact { title == name } else { title.to_lowercase() == name.to_lowercase() };
        (0..columns.len()).filter(|index| fits(&columns[*index])).collect()
    };
    match [true, false].map(titled).into_iter().find(|found| !found.is_empty()).as_deref() {
        Some([index]) => Ok(*index),
        Some(_) => Err(Error::input(format!("several columns are titled \"{name}\""), "Rename all but one")),
        None => Err(Error::input(
            format!("there is no column \"{name}\""),
            suggest(name, columns.iter().map(String::as_str)),
        )),
    }
}

/// Names each rare value that is one slip of the keys from a common one, which must be among `meant` if that has any.
/// `cells` holds each scan's person and value.
pub(super) fn warn_of_misspellings<'a>(
    title: &str,
    cells: impl Iterator<Item = (&'a str, &'a str)>,
    meant: &[String],
    context: &Context,
) {
    /// Shorter words, and those with digits, are often meant to differ in one character.
    const LEAST_LETTERS: usize = 4;
    /// A slip is made at most once in this many times.
    const RARITY: usize = 3;
    let is_word =
        |cell: &str| cell.chars().count() >= LEAST_LETTERS && !cell.contains(|one: char| one.is_ascii_digit());
    let mut persons: BTreeMap<String, BTreeSet<&str>> = BTreeMap::new();
    for (person, cell) in cells.filter(|(_, cell)| is_word(cell)) {
        persons.entry(cell.to_lowercase()).or_default().insert(person);
    }
    let is_meant = |word: &str| meant.is_empty() || meant.iter().any(|value| same_value(value, word));
    for (common, many) in persons.iter().filter(|(word, many)| many.len() >= RARITY && is_meant(word)) {
        for (rare, few) in &persons {
            if RARITY * few.len() <= many.len() && strsim::damerau_levenshtein(rare, common) == 1 {
                context.warn(format!(
                    "{title} is \"{rare}\" in {} and \"{common}\" in {} persons, which makes two groups. Check the spelling.",
                    few.len(),
                    many.len()
                ));
            }
        }
    }
}

pub(super) struct Variable {
    pub name: String,
    /// For each scan, a number or the index of a level.
    pub values: Vec<f64>,
    /// Empty for numbers; the first is the reference.
    pub levels: Vec<String>,
}

impl Variable {
    /// `cells` holds each scan's name and its value, which is not missing.
    pub fn infer(name: &str, cells: &[(&str, &str)]) -> Result<Self> {
        let values: Vec<f64> = cells.iter().filter_map(|(_, cell)| parse_number(cell)).collect();
        let starts_as_number = |cell: &str| cell.starts_with(|first: char| first.is_ascii_digit());
        let numberlike = cells.iter().filter(|(_, cell)| parse_number(cell).is_some() || starts_as_number(cell));
        match cells.iter().find(|(_, cell)| parse_number(cell).is_none()) {
            None => Ok(Self { name: name.to_owned(), values, levels: Vec::new() }),
            Some((scan, cell)) if 2 * numberlike.count() > cells.len() => Err(Error::input(
                format!("{name} of \"{scan}\" is \"{cell}\", which is no plain number"),
                format!("Correct it, or list {name} under categorical if its values are names"),
            )),
            Some(_) => Ok(Self::categorical(name, cells, &[])),
        }
    }

    /// The levels in `order` come first, and the rest sorted.
    pub fn categorical(name: &str, cells: &[(&str, &str)], order: &[String]) -> Self {
        let mut spellings: Vec<&str> = cells.iter().map(|(_, cell)| *cell).collect();
        let rank = |cell: &str| order.iter().position(|level| same_value(level, cell)).unwrap_or(order.len());
        let number = |cell: &str| parse_number(cell).unwrap_or(f64::INFINITY);
        let compare = |a: &str, b: &str| {
            let by_text = || {
                if number(a).is_finite() { std::cmp::Ordering::Equal } else { a.to_lowercase().cmp(&b.to_lowercase()) }
            };
            rank(a).cmp(&rank(b)).then(number(a).total_cmp(&number(b))).then_with(by_text)
        };
        spellings.sort_by(|a, b| compare(a, b));
        spellings.dedup_by(|a, b| compare(a, b).is_eq());
        let level = |cell: &str| spellings.partition_point(|level| compare(level, cell).is_lt()) as f64;
        Self {
            name: name.to_owned(),
            values: cells.iter().map(|(_, cell)| level(cell)).collect(),
            levels: spellings.iter().map(|level| (*level).to_owned()).collect(),
        }
    }

    /// The variable itself, or an indicator of each level but the first; each with its name.
    pub fn columns(&self) -> Vec<(String, Vec<f64>)> {
        let indicator = |(index, level): (usize, &String)| {
            (
                format!("{} = {level}", self.name),
                self.values.iter().map(|value| f64::from(*value == index as f64)).collect(),
            )
        };
        if self.levels.is_empty() {
            return vec![(self.name.clone(), self.values.clone())];
        }
        self.levels.iter().enumerate().skip(1).map(indicator).collect()
    }

    /// How the effect of one changes with the other. Each is a number or two groups.
    pub fn interaction(first: &Self, second: &Self) -> Result<Self> {
        if let Some(wide) = [first, second].into_iter().find(|term| term.levels.len() > 2) {
            let cause =
                format!("an interaction is of numbers or of two groups, and {} has {}", wide.name, wide.levels.len());
            return Err(Error::input(cause, "Give it as a number, or keep two of its groups"));
        }
        let values = first.values.iter().zip(&second.values).map(|(a, b)| a * b).collect();
        let step = |term: &Self| term.columns().remove(0).0;
        Ok(Self { name: format!("{} by {}", step(first), step(second)), values, levels: Vec::new() })
    }

    pub fn require_two_levels(&self) -> Result<()> {
        if self.levels.len() == 2 {
            return Ok(());
        }
        Err(Error::input(
            format!("this test compares two groups, and {} has {}", self.name, self.levels.len()),
            "Name two under levels, or choose the linear test",
        ))
    }

    /// How many scans have each level.
    fn counts(&self) -> impl Iterator<Item = (&String, usize)> {
        let count = |index: usize| self.values.iter().filter(|value| **value == index as f64).count();
        self.levels.iter().enumerate().map(move |(index, level)| (level, count(index)))
    }

    /// A group of one is often a misspelling of another.
    pub fn warn_of_lone_levels(&self, context: &Context) {
        for (level, _) in self.counts().filter(|(_, count)| *count == 1) {
            context.warn(format!("Only one scan has {} \"{level}\". Check its spelling.", self.name));
        }
    }

    pub fn describe(&self) -> String {
        const LISTED: usize = 6;
        let groups = self.counts().map(|(level, count)| format!("{level}: {count}"));
        match self.levels.len() {
            0 => format!("{} (a number)", self.name),
            1..=LISTED => format!("{} ({})", self.name, groups.collect::<Vec<_>>().join(", ")),
            many => format!("{} ({many} groups)", self.name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_ignore_case_and_sort_numbers_by_value() {
        let cells = ["10", "M", "2", "m", "2.0"].map(|cell| ("", cell));
        let variable = Variable::categorical("site", &cells, &[]);
        assert_eq!(variable.levels, ["2", "10", "M"]);
        assert_eq!(variable.values, [1.0, 2.0, 0.0, 2.0, 0.0]);
    }
}
