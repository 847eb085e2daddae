//! Joins scans to the rows of the subject table, and keeps account of those that are left out.

use std::collections::BTreeMap;

use super::options::StatsOptions;
use super::results::{ID_COLUMNS, SESSION_COLUMNS};
use super::variable::{Variable, find_column, is_missing, same_value};
use crate::error::{Error, Result, suggest};
use crate::table::Table;

const MOST_LEVELS: usize = 500;
const SESSION_MARK: &str = "_ses-";
/// How the reason starts for which a filter leaves a scan out.
pub(super) const FILTERED: &str = "another ";

pub(super) struct Member {
    /// Its index in the results.
    pub scan: usize,
    pub name: String,
    pub person: String,
    cells: Vec<String>,
}

pub(super) struct Cohort {
    columns: Vec<String>,
    pub members: Vec<Member>,
    /// Names, each with the reason.
    pub left_out: Vec<(String, String)>,
}

/// Spreadsheets drop leading zeros, and people drop `sub-`.
fn loose(name: &str) -> String {
    let lower = name.trim().to_lowercase();
    lower.trim_start_matches("sub-").trim_start_matches('0').to_owned()
}

/// The subject and the session in a name such as `sub-01_ses-2_dwi`.
fn subject_and_session(name: &str) -> (&str, &str) {
    name.split_once(SESSION_MARK)
        .map_or((name, ""), |(subject, rest)| (subject, rest.split('_').next().unwrap_or(rest)))
}

impl Cohort {
    /// Without a table every scan is a member. Sessions that names tell of become the column `session`.
    pub fn new(scans: &[String], table: Option<&Table>, options: &StatsOptions) -> Result<Self> {
        let mut cohort = Self { columns: Vec::new(), members: Vec::new(), left_out: Vec::new() };
        let member = |scan: usize, cells: Vec<String>| {
            let name = scans[scan].clone();
            // With neither a table nor a session to tell persons apart, the scans are repeats of one.
            let person = name.split_once(SESSION_MARK).map_or("", |(subject, _)| subject).to_owned();
            Member { scan, person, name, cells }
        };
        if let Some(table) = table {
            let ids = identifiers(table, options)?;
            let rows = match_rows(scans, &ids);
            let mut unmatched = vec![true; ids.len()];
            for (scan, row) in rows.into_iter().enumerate() {
                let Some(row) = row else {
                    cohort.left_out.push((scans[scan].clone(), "no row in the subject table".to_owned()));
                    continue;
                };
                unmatched[row] = false;
                let cells = table.rows[row].iter().map(|cell| cell.text().into_owned()).collect();
                cohort
                    .members
                    .push(Member { person: subject_and_session(&ids[row]).0.to_owned(), ..member(scan, cells) });
            }
            if cohort.members.is_empty() {
                return Err(Error::input(
                    format!(
                        "no subject here, such as \"{}\", has results, whose names are like \"{}\"",
                        ids[0], scans[0]
                    ),
                    "Name the right column with id, or give results as NAME=FILE",
                ));
            }
            let lacking = ids.into_iter().zip(unmatched).filter(|(_, unmatched)| *unmatched);
            cohort.left_out.extend(lacking.map(|(id, _)| (id, "no results".to_owned())));
            cohort.columns = table.columns.clone();
        } else {
            cohort.members = (0..scans.len()).map(|scan| member(scan, Vec::new())).collect();
        }
        // The order in which files were listed must not change sums or folds.
        cohort.members.sort_by(|a, b| a.name.cmp(&b.name));
        cohort.add_sessions();
        if let Some(person) = &options.person {
            let column = cohort.require(person)?;
            cohort.members.iter_mut().for_each(|member| member.person = member.cells[column].clone());
        }
        for filter in &options.only {
            let (name, value) = (filter.split_once('='))
                .ok_or_else(|| Error::usage(format!("the filter \"{filter}\" has no value"), "Give COLUMN=VALUE"))?;
            cohort.keep_values(name.trim(), &[value.to_owned()])?;
        }
        Ok(cohort)
    }

    fn add_sessions(&mut self) {
        if find_column(&self.columns, "session").is_err()
            && self.members.iter().any(|one| one.name.contains(SESSION_MARK))
        {
            self.columns.push("session".to_owned());
            self.members
                .iter_mut()
                .for_each(|member| member.cells.push(subject_and_session(&member.name).1.to_owned()));
        }
    }

    fn keep(&mut self, reason: &str, test: impl Fn(&Member) -> bool) -> Result<()> {
        self.keep_marked(reason, &self.members.iter().map(test).collect::<Vec<_>>())
    }

    /// `marks` has an entry for each member.
    pub fn keep_marked(&mut self, reason: &str, marks: &[bool]) -> Result<()> {
        let mut marks = marks.iter();
        let dropped = self.members.extract_if(.., |_| marks.next() == Some(&false));
        self.left_out.extend(dropped.map(|member| (member.name, reason.to_owned())));
        if self.members.is_empty() {
            return Err(Error::input(format!("no scan is left after those with {reason}"), "Check the subject table"));
        }
        Ok(())
    }

    /// Leaves out the scans that have no value in this column.
    pub fn require(&mut self, name: &str) -> Result<usize> {
        if self.columns.is_empty() {
            return Err(Error::usage(format!("there is no subject table to take {name} from"), "Give one as subjects"));
        }
        let column = find_column(&self.columns, name)?;
        self.keep(&format!("no {name}"), |member| !is_missing(&member.cells[column])).map(|()| column)
    }

    pub fn keep_values(&mut self, name: &str, values: &[String]) -> Result<()> {
        let column = self.require(name)?;
        let has = |member: &Member, value: &String| same_value(&member.cells[column], value);
        if let Some(absent) = values.iter().find(|value| !self.members.iter().any(|member| has(member, value))) {
            let known = self.members.iter().map(|member| member.cells[column].as_str());
            return Err(Error::input(format!("no scan has {name} \"{absent}\""), suggest(absent, known)));
        }
        self.keep(&format!("{FILTERED}{name}"), |member| values.iter().any(|value| has(member, value)))
    }

    /// With `levels`, it is categorical and they come first.
    pub fn variable(&self, name: &str, levels: Option<&[String]>) -> Result<Variable> {
        let column = find_column(&self.columns, name)?;
        let cells: Vec<(&str, &str)> = self.members.iter().map(|one| (&*one.name, &*one.cells[column])).collect();
        let variable = match levels {
            Some(order) => Variable::categorical(name, &cells, order),
            None => Variable::infer(name, &cells)?,
        };
        if variable.values.iter().all(|value| *value == variable.values[0]) {
            let cause = format!("the design is singular: {name} is \"{}\" for every scan", cells[0].1);
            return Err(Error::input(cause, "Leave it out of the model"));
        }
        if variable.levels.len() > MOST_LEVELS {
            return Err(Error::input(
                format!("{name} has {} groups", variable.levels.len()),
                "Leave it out of the model",
            ));
        }
        Ok(variable)
    }

    /// Leaves out those who were scanned once.
    pub fn keep_repeated(&mut self) -> Result<()> {
        let mut marks = vec![false; self.members.len()];
        self.persons().iter().filter(|scans| scans.len() > 1).flatten().for_each(|member| marks[*member] = true);
        if !marks.contains(&true) {
            let cure = "Name the column that tells who each scan is of with person, or name scans like sub-01_ses-2";
            return Err(Error::input("nobody has more than one scan", cure));
        }
        self.keep_marked("no second scan", &marks)
    }

    /// Each member's index in the results.
    pub fn scans(&self) -> Vec<usize> {
        self.members.iter().map(|member| member.scan).collect()
    }

    /// The members of each person.
    pub fn persons(&self) -> Vec<Vec<usize>> {
        let mut persons: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for (index, member) in self.members.iter().enumerate() {
            persons.entry(&member.person).or_default().push(index);
        }
        persons.into_values().collect()
    }

    pub fn require_one_scan_each(&self) -> Result<()> {
        match self.persons().iter().find(|scans| scans.len() > 1) {
            Some(scans) => Err(Error::input(
                format!(
                    "\"{}\" and \"{}\" are of one person, and this test needs independent scans",
                    self.members[scans[0]].name, self.members[scans[1]].name
                ),
                "Keep one scan of each with only, as in session=1, or choose the paired test",
            )),
            None => Ok(()),
        }
    }
}

/// The name of each row. Where a subject has a row for each session, the session is part of it.
fn identifiers(table: &Table, options: &StatsOptions) -> Result<Vec<String>> {
    let is_filled = |column: &usize| table.rows.iter().any(|row| !is_missing(&row[*column].text()));
    let titled = || ID_COLUMNS.iter().find_map(|name| find_column(&table.columns, name).ok());
    let usual = || titled().or((0..table.columns.len()).find(is_filled)).unwrap_or(0);
    let column = options.id.as_ref().map_or_else(|| Ok(usual()), |name| find_column(&table.columns, name))?;
    if table.rows.is_empty() || table.columns.is_empty() {
        return Err(Error::input("the subject table has no rows", "Give a row of titles, then a row for each subject"));
    }
    let repeated = |ids: &[String]| {
        let mut sorted = ids.to_vec();
        sorted.sort();
        sorted.windows(2).find(|pair| pair[0] == pair[1] && !pair[0].is_empty()).map(|pair| pair[0].clone())
    };
    let mut ids: Vec<String> = table.rows.iter().map(|row| row[column].text().into_owned()).collect();
    let session = SESSION_COLUMNS.iter().find_map(|name| find_column(&table.columns, name).ok());
    if let Some(session) = session.filter(|_| repeated(&ids).is_some()) {
        for (id, row) in ids.iter_mut().zip(&table.rows) {
            *id = format!("{id}{SESSION_MARK}{}", row[session].text().trim_start_matches("ses-"));
        }
    }
    match repeated(&ids) {
        Some(id) => Err(Error::input(
            format!("\"{id}\" has more than one row"),
            "Keep one, or name a column that is different for each scan with id",
        )),
        None => Ok(ids),
    }
}

/// A scan takes the row with its name, or else with its name less some endings that start with `_`.
fn match_rows(scans: &[String], ids: &[String]) -> Vec<Option<usize>> {
    let exact: BTreeMap<&str, usize> = ids.iter().map(String::as_str).zip(0..).collect();
    let mut loosely: BTreeMap<String, Option<usize>> = BTreeMap::new();
    for (row, id) in ids.iter().enumerate().filter(|(_, id)| !id.is_empty()) {
        loosely.entry(loose(id)).and_modify(|ambiguous| *ambiguous = None).or_insert(Some(row));
    }
    let row_of = |scan: &String| {
        let mut beginnings = [scan.len()].into_iter().chain(scan.rmatch_indices('_').map(|(at, _)| at));
        beginnings.find_map(|end| exact.get(&scan[..end]).copied().or_else(|| *loosely.get(&loose(&scan[..end]))?))
    };
    scans.iter().map(row_of).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_match_as_spreadsheets_leave_them_but_never_by_a_guess() {
        let scans = ["sub-007", "sub-10_ses-2", "sub-100", "sub-03", "P1_measures"].map(String::from);
        let ids = ["7", "sub-10", "3", "003", "p1"].map(String::from);
        assert_eq!(match_rows(&scans, &ids), [Some(0), Some(1), None, None, Some(4)]);
    }
}
