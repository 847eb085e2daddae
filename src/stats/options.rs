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
        Mixed = "mixed",
        Normative = "normative",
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
        /// cross-validated logistic classification, scan-rescan repeatability, a mixed model for repeated visits, or
        /// one patient against the normal range of all the others.
        test: Test = Param::choice("Test", Test::Linear).basic(),
        /// The column of the subject table to test, such as group or age; or the interaction of two, as group:session.
        effect: Option<String> = Param::text("Effect").basic(),
        /// For the normative test, the name of the scan to set against the others.
        patient: Option<String> = Param::text("Patient").basic(),
        /// Columns of the subject table to allow for, such as age and sex.
        covariates: Vec<String> = Param::list("Covariates").basic(),
        /// Columns of the results to analyse; if none is given, fa_mean, or count for connections.
        measure: Vec<String> = Param::list("Measures").basic(),
        /// The values of the effect to compare, the reference first. Without it, all are used, in sorted order.
        levels: Vec<String> = Param::list("Groups").only_with(&["effect"]),
        /// Columns whose numbers are names, such as a site's.
        categorical: Vec<String> = Param::list("Categorical columns").only_with(&["effect", "covariates"]),
        /// Keep only the scans that fit each COLUMN=VALUE.
        only: Vec<String> = Param::list("Filter"),
        /// The column that names each subject's results. Without it, participant_id, subject or the first is used.
        id: Option<String> = Param::text("Identifier column"),
        /// The column that tells which scans are of one person. Without it, names such as sub-01_ses-2 tell.
        person: Option<String> = Param::text("Person column"),
        /// The false discovery rate to hold to, and with permutations the family-wise error rate.
        alpha: f64 = Param::number("False discovery rate", 0.05, 1e-6..=0.5)
            .not_for("test", &["classify", "repeatability"]),
        /// Benjamini and Hochberg's q-values, or Benjamini and Yekutieli's, which hold under any dependence.
        fdr: Fdr = Param::choice("Correction", Fdr::BenjaminiHochberg).not_for("test", &["classify", "repeatability"]),
        /// Relabellings of the scans, from which come p-values corrected for the whole family; 5000 is usual.
        permutations: usize = Param::integer("Permutations", 0, 0..=1_000_000).basic(),
        /// With permutations, neighbouring points or connections whose own p is under this form a cluster.
        cluster_p: f64 = Param::number("Threshold of clusters", 0.01, 1e-6..=0.2).only_with(&["permutations"]),
        /// Principal components to regress on.
        components: usize = Param::integer("Components", 3, 1..=100).only_for("test", &["pcr"]),
        /// Folds of the cross-validation.
        folds: usize = Param::integer("Folds", 5, 2..=1000).only_for("test", &["classify"]),
        /// The weight of half the squared coefficients against the classifier's summed log loss.
        penalty: f64 = Param::number("Ridge penalty", 1.0, 1e-6..=1e9).only_for("test", &["classify"]),
        /// Chooses the folds and the permutations.
        seed: u64 = Param::integer("Random seed", 0, 0..=i32::MAX as i64),
    }
}

impl StatsOptions {
    /// `usual` is the one to take if none was named.
    pub fn measures(&self, usual: &str) -> Vec<String> {
        let is_first = |(index, name): &(usize, &String)| !self.measure[..*index].contains(name);
        let distinct = self.measure.iter().enumerate().filter(is_first).map(|(_, name)| name.clone());
        if self.measure.is_empty() { vec![usual.to_owned()] } else { distinct.collect() }
    }
}
