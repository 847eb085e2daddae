//! What to test.

use crate::options::{Param, choice, options};

choice! {
    pub(crate) enum Test {
        Linear = "linear",
        TwoGroup = "two-group",
        Paired = "paired",
        Components = "pcr",
        Classify = "classify",
        Repeatability = "repeatability",
    }
}

choice! {
    pub(crate) enum Fdr {
        BenjaminiHochberg = "bh",
        BenjaminiYekutieli = "by",
    }
}

options! {
    pub(crate) struct StatsOptions {
        /// A linear model, Welch's test of two groups, a paired test, principal component regression,
        /// cross-validated logistic classification, or scan-rescan repeatability.
        test: Test = Param::choice("Test", Test::Linear).basic(),
        /// The column of the subject table to test, such as group or age.
        effect: Option<String> = Param::text("Effect").basic(),
        /// Columns of the subject table to allow for, such as age and sex.
        covariates: Vec<String> = Param::list("Covariates").basic(),
        /// Columns of the results to analyse; fa_mean if none is given.
        measure: Vec<String> = Param::list("Measures").basic(),
        /// The values of the effect to compare, the reference first. Without it, all are used, in sorted order.
        levels: Vec<String> = Param::list("Groups"),
        /// Columns whose numbers are names, such as a site's.
        categorical: Vec<String> = Param::list("Categorical columns"),
        /// Keep only the scans that fit each COLUMN=VALUE.
        only: Vec<String> = Param::list("Filter"),
        /// The column that names each subject's results. Without it, participant_id, subject or the first is used.
        id: Option<String> = Param::text("Identifier column"),
        /// The column that tells which scans are of one person. Without it, names such as sub-01_ses-2 tell.
        person: Option<String> = Param::text("Person column"),
        /// The false discovery rate to hold to.
        alpha: f64 = Param::number("False discovery rate", 0.05, 1e-6..=0.5),
        /// Benjamini and Hochberg's q-values, or Benjamini and Yekutieli's, which hold under any dependence.
        fdr: Fdr = Param::choice("Correction", Fdr::BenjaminiHochberg),
        /// Principal components to regress on.
        components: usize = Param::integer("Components", 3, 1..=100),
        /// Folds of the cross-validation.
        folds: usize = Param::integer("Folds", 5, 2..=1000),
        /// The weight of half the squared coefficients against the classifier's summed log loss.
        penalty: f64 = Param::number("Ridge penalty", 1.0, 1e-6..=1e9),
        /// Chooses the folds.
        seed: u64 = Param::integer("Random seed", 0, 0..=i32::MAX as i64),
    }
}

impl StatsOptions {
    pub fn measures(&self) -> Vec<String> {
        let is_first = |(index, name): &(usize, &String)| !self.measure[..*index].contains(name);
        let distinct = self.measure.iter().enumerate().filter(is_first).map(|(_, name)| name.clone());
        if self.measure.is_empty() { vec!["fa_mean".to_owned()] } else { distinct.collect() }
    }
}
