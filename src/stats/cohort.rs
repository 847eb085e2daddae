//! Joins scans to the rows of the subject table, and keeps account of those that are left out.

use std::collections::BTreeMap;

use super::options::{StatsOptions, Test};
use super::results::ID_COLUMNS;
use super::scan_name::{REPETITIONS, loose, person, unmarked};
use super::variable::{Variable, find_column, is_missing, same_value, warn_of_misspellings};
use crate::context::Context;
use crate::error::{Error, Result, suggest};
use crate::table::Table;

const MOST_LEVELS: usize = 500;
/// How the reason starts for which a filter leaves a scan out.
pub(super) const FILTERED: &str = "another ";

pub(super) struct Member {
    /// Its index in the results.
    pub scan: usize,
    pub name: String,
    pub person: String,
    /// The name of its row in the subject table.
    row: String,
    cells: Vec<String>,
}

pub(super) struct Cohort {
    columns: Vec<String>,
    pub members: Vec<Member>,
    /// Names, each with the reason.
    pub left_out: Vec<(String, String)>,
    /// The scan that the normative test is about.
    patient: Option<String>,
}

impl Cohort {
    /// Without a table every scan is a member. What names tell of becomes the columns `session` and `run`.
    pub fn new(scans: &[String], table: Option<&Table>, options: &StatsOptions, context: &Context) -> Result<Self> {
        let mut cohort = Self { columns: Vec::new(), members: Vec::new(), left_out: Vec::new(), patient: None };
        let member = |scan: usize, cells: Vec<String>| {
            let name = scans[scan].clone();
            Member { scan, person: loose(person(&name)), name, row: String::new(), cells }
        };
        if let Some(table) = table {
            let ids = identifiers(table, options)?;
            let rows = match_rows(scans, &ids);
            // Where another column names the scans, the usual one still tells whose they are.
            let owners = options.id.as_ref().and_then(|_| usual_identifier(table));
            let mut unmatched = vec![true; ids.len()];
            for (scan, row) in rows.into_iter().enumerate() {
                let Some(row) = row else {
                    cohort.left_out.push((scans[scan].clone(), "no row in the subject table".to_owned()));
                    continue;
                };
                unmatched[row] = false;
                let cells: Vec<String> = table.rows[row].iter().map(|cell| cell.text().into_owned()).collect();
                let owner = owners.map(|column| &cells[column]).filter(|owner| !is_missing(owner));
                let person = person(owner.unwrap_or(&ids[row])).to_lowercase();
                cohort.members.push(Member { person, row: ids[row].clone(), ..member(scan, cells) });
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
            if options.test == Test::Repeatability && scans.iter().all(|name| person(name) == name) {
                cohort.members.iter_mut().for_each(|member| member.person.clear());
                if scans.iter().filter(|name| name.starts_with("sub-")).count() > 1 {
                    context
                        .warn("The scans are taken as repeats of one person, though their names are those of several.");
                }
            }
        }
        // The order in which files were listed must not change sums or folds.
        cohort.members.sort_by(|a, b| a.name.cmp(&b.name));
        cohort.add_repetitions();
        if let Some(person) = &options.person {
            let column = cohort.require(person)?;
            cohort.members.iter_mut().for_each(|member| member.person = member.cells[column].to_lowercase());
        }
        if let Some(patient) = &options.patient {
            cohort.choose_patient(patient)?;
        }
        for filter in &options.only {
            let (name, value) = (filter.split_once('='))
                .ok_or_else(|| Error::usage(format!("the filter \"{filter}\" has no value"), "Give COLUMN=VALUE"))?;
            cohort.keep_values(name.trim(), &[value.to_owned()], context)?;
        }
        Ok(cohort)
    }

    /// Visits and runs mean what the scan's name says, whatever a row for the whole person does. The scan's own row may
    /// say more, such as the month of the visit.
    fn add_repetitions(&mut self) {
        for repetition in &REPETITIONS {
            let column = find_column(&self.columns, repetition.titles[0]).ok();
            if column.is_none() && self.members.iter().any(|one| repetition.within(&one.name).is_some()) {
                self.columns.push(repetition.titles[0].to_owned());
                self.members.iter_mut().for_each(|member| member.cells.push(String::new()));
            }
            for column in repetition.titles.iter().filter_map(|title| find_column(&self.columns, title).ok()) {
                for Member { name, row, cells, .. } in &mut self.members {
                    let stands = repetition.within(row).is_some() && !is_missing(&cells[column]);
                    let named = repetition.within(name).filter(|_| !stands);
                    cells[column] = named.unwrap_or(unmarked(&cells[column])).to_owned();
                }
            }
        }
    }

    /// Marks the patient, whom filters then pass by, and leaves out their other scans.
    fn choose_patient(&mut self, name: &str) -> Result<()> {
        let names: Vec<String> = self.members.iter().map(|member| member.name.clone()).collect();
        let exact = names.iter().position(|own| own == name);
        let fitting =
            match_rows(&names, &[name.to_owned()]).into_iter().enumerate().filter_map(|(at, row)| row.map(|_| at));
        let patient = match (exact, &fitting.collect::<Vec<_>>()[..]) {
            (Some(patient), _) | (None, &[patient]) => &self.members[patient],
            (None, []) => {
                let cause = format!("no scan of the analysis is named \"{name}\"");
                let cure = match self.left_out.iter().find(|(own, _)| loose(own) == loose(name)) {
                    Some((_, reason)) => format!("It was left out, with {reason}"),
                    None => suggest(name, names.iter().map(String::as_str)),
                };
                return Err(Error::input(cause, cure));
            }
            (None, [first, ..]) => {
                return Err(Error::input(
                    format!("\"{name}\" has several scans"),
                    format!("Name one, as {}", names[*first]),
                ));
            }
        };
        let (name, person) = (patient.name.clone(), patient.person.clone());
        self.keep(&format!("{FILTERED}scan of the patient"), |member| member.name == name || member.person != person)?;
        self.patient = Some(name);
        Ok(())
    }

    fn is_patient(&self, member: &Member) -> bool {
        self.patient.as_ref() == Some(&member.name)
    }

    /// `None` if no patient was named.
    pub fn patient_against_controls(&self) -> Option<Result<Variable>> {
        let patient = self.patient.as_ref()?;
        let values: Vec<f64> = self.members.iter().map(|member| f64::from(self.is_patient(member))).collect();
        Some(match self.left_out.iter().find(|(name, _)| name == patient) {
            Some((_, reason)) => Err(Error::input(format!("the patient \"{patient}\" has {reason}"), "Fill it in")),
            None => Ok(Variable {
                name: "being the patient".into(),
                values,
                levels: vec!["controls".into(), "patient".into()],
            }),
        })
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

    pub fn column(&self, name: &str) -> Result<usize> {
        if self.columns.is_empty() {
            return Err(Error::usage(format!("there is no subject table to take {name} from"), "Give one as subjects"));
        }
        find_column(&self.columns, name)
    }

    /// Leaves out the scans that have no value in this column.
    pub fn require(&mut self, name: &str) -> Result<usize> {
        let column = self.column(name)?;
        self.keep(&format!("no {name}"), |member| !is_missing(&member.cells[column])).map(|()| column)
    }

    pub fn keep_values(&mut self, name: &str, values: &[String], context: &Context) -> Result<()> {
        let (column, patient) = (self.column(name)?, self.patient.clone());
        let is_spared = |member: &Member| patient.as_ref() == Some(&member.name);
        self.keep(&format!("no {name}"), |member| is_spared(member) || !is_missing(&member.cells[column]))?;
        let has = |member: &Member, value: &String| same_value(&member.cells[column], value);
        if let Some(absent) = values.iter().find(|value| !self.members.iter().any(|member| has(member, value))) {
            let known = self.members.iter().map(|member| member.cells[column].as_str());
            return Err(Error::input(format!("no scan has {name} \"{absent}\""), suggest(absent, known)));
        }
        self.warn_of_misspellings(column, values, context);
        self.keep(&format!("{FILTERED}{name}"), |member| {
            is_spared(member) || values.iter().any(|value| has(member, value))
        })
    }

    /// Of the values `meant` in a column; of any, if there are none.
    pub fn warn_of_misspellings(&self, column: usize, meant: &[String], context: &Context) {
        let cells = self.members.iter().map(|member| (member.person.as_str(), member.cells[column].as_str()));
        warn_of_misspellings(&self.columns[column], cells, meant, context);
    }

    /// Two scans of one visit that `effect` does not tell apart, of a person in whom it does change. Taken for two
    /// visits, they would pass what the day did to both for that effect.
    pub fn runs_of_one_visit(&self, effect: &Variable) -> Option<[&str; 2]> {
        let column = REPETITIONS[0].titles.iter().find_map(|title| find_column(&self.columns, title).ok())?;
        let visit = |member: usize| self.members[member].cells[column].as_str();
        let changes = |scans: &&Vec<usize>| scans.iter().any(|scan| effect.values[*scan] != effect.values[scans[0]]);
        let are_runs = |[a, b]: &[usize; 2]| {
            a < b
                && !is_missing(visit(*a))
                && same_value(visit(*a), visit(*b))
                && effect.values[*a] == effect.values[*b]
        };
        let runs = |scans: &Vec<usize>| scans.iter().flat_map(|a| scans.iter().map(|b| [*a, *b])).find(are_runs);
        let pair = self.persons().iter().filter(changes).find_map(runs)?;
        Some(pair.map(|member| self.members[member].name.as_str()))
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

    pub fn require_repeats(&self) -> Result<()> {
        if self.persons().len() == self.members.len() {
            let cure = "Name the column that tells who each scan is of with person, or name scans like sub-01_ses-2";
            return Err(Error::input("nobody has more than one scan", cure));
        }
        Ok(())
    }

    /// Leaves out those who were scanned once.
    pub fn keep_repeated(&mut self) -> Result<()> {
        self.require_repeats()?;
        let mut marks = vec![false; self.members.len()];
        self.persons().iter().filter(|scans| scans.len() > 1).flatten().for_each(|member| marks[*member] = true);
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
                "Keep one scan of each with only, as in session=1 or run=1, or choose the paired or the mixed test",
            )),
            None => Ok(()),
        }
    }
}

fn usual_identifier(table: &Table) -> Option<usize> {
    ID_COLUMNS.iter().find_map(|name| find_column(&table.columns, name).ok())
}

/// The name of each row. Where a subject has a row for each visit or run, those are part of it.
fn identifiers(table: &Table, options: &StatsOptions) -> Result<Vec<String>> {
    let is_filled = |column: &usize| table.rows.iter().any(|row| !is_missing(&row[*column].text()));
    let usual = || usual_identifier(table).or((0..table.columns.len()).find(is_filled)).unwrap_or(0);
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
    for repetition in &REPETITIONS {
        let column = repetition.titles.iter().find_map(|name| find_column(&table.columns, name).ok());
        if let Some(column) = column.filter(|_| repeated(&ids).is_some()) {
            let filled = ids.iter_mut().zip(&table.rows).filter(|(_, row)| !is_missing(&row[column].text()));
            filled.for_each(|(id, row)| repetition.append(id, &row[column].text()));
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
