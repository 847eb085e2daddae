//! The scans and variables of one analysis.

use rayon::prelude::*;

use super::cohort::Cohort;
use super::complete;
use super::design::Design;
use super::options::{StatsOptions, Test};
use super::results::Results;
use super::variable::Variable;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::options::Choice;
use crate::table::{Cell, Table};

pub(super) struct Study<'a> {
    pub results: &'a Results,
    pub options: &'a StatsOptions,
    pub cohort: Cohort,
    pub covariates: Vec<Variable>,
    effect: Option<Variable>,
    /// For the methods that take all variates at once, those that every member has.
    pub complete: Vec<usize>,
}

/// A column of a table, with its title.
pub(super) type Column = (String, Vec<Cell>);

pub(super) fn column<T: Into<Cell>>(title: impl Into<String>, values: impl IntoIterator<Item = T>) -> Column {
    (title.into(), values.into_iter().map(Into::into).collect())
}

pub(super) fn table_of(columns: Vec<Column>) -> Table {
    let row =
        |index: usize| columns.iter().map(|(_, cells)| cells.get(index).cloned().unwrap_or(Cell::Missing)).collect();
    let rows = (0..columns.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0)).map(row).collect();
    Table { rows, columns: columns.into_iter().map(|(title, _)| title).collect() }
}

/// What a method gives.
pub(super) struct Outcome {
    /// A cell for each variate.
    pub variates: Vec<Column>,
    /// Which of those to colour bundles by; the principal one first.
    pub painted: Vec<String>,
    pub model: Vec<Column>,
    /// A cell for each member.
    pub members: Vec<Column>,
    /// In plain words.
    pub method: String,
    pub headline: String,
}

impl<'a> Study<'a> {
    pub fn new(
        results: &'a Results,
        subjects: Option<&Table>,
        options: &'a StatsOptions,
        context: &Context,
    ) -> Result<Self> {
        check_terms(options)?;
        let mut cohort = Cohort::new(&results.scans, subjects, options, context)?;
        let crossed =
            options.effect.as_deref().filter(|name| cohort.column(name).is_err()).and_then(|name| name.split_once(':'));
        let effects = crossed
            .map_or(Vec::from_iter(options.effect.as_deref()), |(first, second)| vec![first.trim(), second.trim()]);
        if crossed.is_some() && !(matches!(options.test, Test::Linear | Test::Mixed) && options.levels.is_empty()) {
            return Err(Error::usage(
                "an interaction takes the linear or the mixed test, and no levels",
                "Choose one of those",
            ));
        }
        let terms = effects.iter().copied().chain(options.covariates.iter().map(String::as_str));
        let terms: Vec<usize> = terms.map(|name| cohort.require(name)).collect::<Result<_>>()?;
        let categorical: Vec<usize> =
            options.categorical.iter().map(|name| cohort.column(name)).collect::<Result<_>>()?;
        for (name, _) in options.categorical.iter().zip(&categorical).filter(|(_, column)| !terms.contains(column)) {
            context.warn(format!(
                "{name} is listed as categorical, but is not in the model. List it under covariates to allow for it."
            ));
        }
        if let Some(effect) = options.effect.as_ref().filter(|_| !options.levels.is_empty()) {
            cohort.keep_values(effect, &options.levels, context)?;
        }
        terms.iter().for_each(|column| cohort.warn_of_misspellings(*column, &[], context));
        match options.test {
            Test::Paired | Test::Repeatability => cohort.keep_repeated()?,
            Test::Mixed => cohort.require_repeats()?,
            _ => cohort.require_one_scan_each()?,
        }
        let mut complete = Vec::new();
        if matches!(options.test, Test::Components | Test::Classify) {
            let kept;
            (complete, kept) = complete::choose(results, &cohort.scans())?;
            cohort.keep_marked("missing measures", &kept)?;
        }
        let is_categorical = |name: &str| cohort.column(name).is_ok_and(|column| categorical.contains(&column));
        let covariate = |name: &str| cohort.variable(name, is_categorical(name).then_some(&[]));
        let needs_groups = matches!(options.test, Test::TwoGroup | Test::Paired | Test::Classify);
        let effect = |name: &String| {
            let grouped = needs_groups || is_categorical(name) || !options.levels.is_empty();
            let effect = cohort.variable(name, grouped.then_some(&options.levels))?;
            if needs_groups || (options.test == Test::Components && !effect.levels.is_empty()) {
                effect.require_two_levels()?;
            }
            Ok::<_, Error>(effect)
        };
        // An interaction brings its two terms along, whether or not they are listed.
        let is_crossed =
            |name: &str| crossed.is_some() && cohort.column(name).is_ok_and(|column| terms[..2].contains(&column));
        let listed = options.covariates.iter().map(String::as_str).filter(|name| !is_crossed(name));
        let mut covariates: Vec<Variable> = listed.map(covariate).collect::<Result<_>>()?;
        let effect = if crossed.is_some() {
            let [first, second] = [covariate(effects[0])?, covariate(effects[1])?];
            let product = Variable::interaction(&first, &second)?;
            covariates.extend([first, second]);
            Some(product)
        } else {
            options.effect.as_ref().map(effect).or_else(|| cohort.patient_against_controls()).transpose()?
        };
        let of_visits = effect.as_ref().filter(|_| options.test == Test::Mixed);
        if let Some([first, second]) = of_visits.and_then(|effect| cohort.runs_of_one_visit(effect)) {
            return Err(Error::input(
                format!("\"{first}\" and \"{second}\" are runs of one visit, which would count as two visits"),
                "Keep one run of each visit with only, as in run=1",
            ));
        }
        Ok(Self { results, options, covariates, effect, cohort, complete })
    }

    pub fn design(&self) -> Result<Design> {
        Design::new(&self.covariates.iter().collect::<Vec<_>>(), self.effect()?)
    }

    /// One for each member, and NaN where it is missing.
    pub fn values(&self, variate: usize) -> Vec<f64> {
        self.cohort.members.iter().map(|member| self.results.value(member.scan, variate)).collect()
    }

    pub fn effect(&self) -> Result<&Variable> {
        self.effect.as_ref().ok_or_else(no_effect)
    }

    /// `test` gets each variate's [`Self::values`].
    pub fn each_variate<T: Send>(&self, context: &Context, test: impl Fn(&[f64]) -> T + Sync) -> Result<Vec<T>> {
        let counter = context.counter(self.results.variates());
        let one = |variate: usize| counter.add(1).map(|()| test(&self.values(variate)));
        (0..self.results.variates()).into_par_iter().map(one).collect()
    }

    /// A column for all variates, from values for the complete ones.
    pub fn spread(&self, title: impl Into<String>, values: &[f64]) -> Column {
        let mut all = vec![f64::NAN; self.results.variates()];
        self.complete.iter().zip(values).for_each(|(variate, value)| all[*variate] = *value);
        column(title, all)
    }

    /// Such as ", allowing for age (a number)".
    pub fn allowance(&self) -> String {
        let terms: Vec<String> = self.covariates.iter().map(Variable::describe).collect();
        if terms.is_empty() { String::new() } else { format!(", allowing for {}", terms.join(" and ")) }
    }
}

fn no_effect() -> Error {
    Error::usage("there is no effect to test", "Name a column of the subject table with effect")
}

fn check_terms(options: &StatsOptions) -> Result<()> {
    let refuse =
        |what: &str, cure: &str| Err(Error::usage(format!("the {} test takes no {what}", options.test.name()), cure));
    match options.test {
        Test::TwoGroup | Test::Paired | Test::Repeatability if !options.covariates.is_empty() => {
            refuse("covariates", "Leave them out, or choose the linear or the mixed test")
        }
        Test::Repeatability | Test::Normative if options.effect.is_some() => refuse("effect", "Leave it out"),
        Test::Components | Test::Classify | Test::Repeatability | Test::Mixed | Test::Normative
            if options.permutations > 0 =>
        {
            refuse("permutations", "Leave them out, or choose the linear, two-group or paired test")
        }
        Test::Normative if options.patient.is_none() => {
            Err(Error::usage("there is no patient to test", "Name a scan with patient"))
        }
        Test::Normative if !options.levels.is_empty() => {
            refuse("levels", "Choose the controls with only, as in group=control")
        }
        Test::Normative => Ok(()),
        _ if options.patient.is_some() => refuse("patient", "Choose the normative test"),
        Test::Repeatability => Ok(()),
        _ => options.effect.as_ref().map(drop).ok_or_else(no_effect),
    }
}
