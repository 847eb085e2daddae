//! The analyses that take all variates at once.

use super::classify::{area_under_curve, classify, logistic};
use super::complete::Block;
use super::components::{Component, components};
use super::design::Design;
use super::inference::{Inference, Sample, add_scaled, q_values};
use super::linear;
use super::separate::inference_columns;
use super::study::{Column, Outcome, Study, column};
use super::variable::Variable;
use crate::context::Context;
use crate::error::Result;

fn counts(study: &Study, context: &Context) -> Result<Vec<Column>> {
    let present = study.each_variate(context, |values| values.iter().filter(|value| !value.is_nan()).count())?;
    let missing = column("missing", present.iter().map(|present| study.cohort.members.len() - present));
    Ok(vec![column("n", present), missing])
}

fn coverage(study: &Study) -> String {
    format!("{} of the {} measured values", study.complete.len(), study.results.variates())
}

/// Regresses the effect on the leading components and the covariates.
pub(super) fn regress_on_components(study: &Study, context: &Context) -> Result<Outcome> {
    let (effect, options) = (study.effect()?, study.options);
    let mut variates = counts(study, &context.part(0.0, 0.1, "Counting"))?;
    let block = Block::of_variates(study.results, &study.cohort.scans(), &study.complete);
    // A covariate that holds the effect would leave the components nothing to predict.
    study.design()?;
    let components = components(&block, options.components, context)?;
    let as_variable = |(number, component): (usize, &Component)| Variable {
        name: format!("pc{number}"),
        values: component.scores.clone(),
        levels: Vec::new(),
    };
    let scores: Vec<Variable> = (1..).zip(&components).map(as_variable).collect();
    let test = |tested: &Variable| {
        let others = study.covariates.iter().chain(scores.iter().filter(|other| other.name != tested.name));
        Ok(linear::fit(&Design::new(&others.collect::<Vec<_>>(), tested)?, false, &effect.values))
    };
    let tests: Vec<Inference> = scores.iter().map(test).collect::<Result<_>>()?;
    let q = q_values(&tests.iter().map(|test| test.p).collect::<Vec<_>>(), options.fdr);

    let mut weights = vec![0.0; block.width];
    components
        .iter()
        .zip(&tests)
        .for_each(|(component, test)| add_scaled(&mut weights, test.estimate, &component.loadings));
    let mut painted = vec![study.spread("weight", &weights)];
    painted.extend(
        scores.iter().zip(&components).map(|(pc, one)| study.spread(format!("{}_loading", pc.name), &one.loadings)),
    );
    let titles = painted.iter().map(|(title, _)| title.clone()).collect();
    variates.extend(painted);
    let model = vec![
        column("component", scores.iter().map(|pc| pc.name.as_str())),
        column("variance_share", components.iter().map(|component| component.share)),
    ];
    Ok(Outcome {
        variates,
        painted: titles,
        model: [model, inference_columns(&tests, &q)].concat(),
        members: scores.iter().map(|pc| column(&pc.name, pc.values.iter().copied())).collect(),
        method: format!(
            "Regression of {} on the first {} principal components of {}, each standardised{}. A weight is the change in {} \
             for one standard deviation of a value.",
            effect.describe(),
            options.components,
            coverage(study),
            study.allowance(),
            effect.name
        ),
        headline: format!(
            "{} of {} components predict {} at a false discovery rate of {}. The first holds {:.0}% of the variance.",
            q.iter().filter(|q| **q <= options.alpha).count(),
            q.len(),
            effect.name,
            options.alpha,
            100.0 * components[0].share
        ),
    })
}

pub(super) fn classify_groups(study: &Study, context: &Context) -> Result<Outcome> {
    let (effect, options) = (study.effect()?, study.options);
    let mut variates = counts(study, &context.part(0.0, 0.1, "Counting"))?;
    let block = Block::of_variates(study.results, &study.cohort.scans(), &study.complete);
    let design = (!study.covariates.is_empty()).then(|| study.design()).transpose()?;
    let found = classify(&block, design.as_ref(), &effect.values, options, &context.part(0.1, 0.95, "Classifying"))?;
    let by_covariates = |_| {
        let finishing = context.part(0.95, 1.0, "Classifying");
        let found = classify(&Block::of_covariates(&study.covariates), None, &effect.values, options, &finishing);
        found.map(|found| area_under_curve(&found.log_odds, &effect.values))
    };
    let baseline = design.as_ref().map(by_covariates).transpose()?;
    variates.push(study.spread("weight", &found.weights));

    let share_right = |counted: &dyn Fn(usize) -> bool| {
        let right = |scan: usize| f64::from(f64::from(found.log_odds[scan] > 0.0) == effect.values[scan]);
        Sample::of((0..block.rows()).filter(|scan| counted(*scan)).map(right)).mean
    };
    let [specificity, sensitivity] = [0.0, 1.0].map(|group| share_right(&|scan| effect.values[scan] == group));
    let by_fold = Sample::of((0..options.folds).map(|fold| share_right(&|scan| found.folds[scan] == fold)));
    let (balanced, auc) = ((sensitivity + specificity) / 2.0, area_under_curve(&found.log_odds, &effect.values));
    let figures = [
        ("accuracy", share_right(&|_| true)),
        ("accuracy_fold_sd", by_fold.variance().sqrt()),
        ("balanced_accuracy", balanced),
        ("sensitivity", sensitivity),
        ("specificity", specificity),
        ("auc", auc),
    ];
    let figures = figures.into_iter().chain(baseline.map(|auc| ("covariates_alone_auc", auc)));
    let alone = baseline.map(|auc| format!(" The covariates, which were taken out, reach {auc:.2} alone."));
    Ok(Outcome {
        variates,
        painted: vec!["weight".to_owned()],
        model: figures.map(|(title, figure)| column(title, [figure])).collect(),
        members: vec![
            column("fold", found.folds.iter().map(|fold| fold + 1)),
            column("probability", found.log_odds.iter().map(|odds| logistic(*odds))),
        ],
        method: format!(
            "Logistic regression of {} on {}{}, with a ridge penalty of {}, in {} stratified folds. A weight is the \
             log odds of {} for one standard deviation of a value.",
            effect.describe(),
            coverage(study),
            study.allowance(),
            options.penalty,
            options.folds,
            effect.levels[1]
        ),
        headline: format!(
            "Unseen scans get the right {} with a balanced accuracy of {:.0}%, where chance is 50%. The area under the curve is {auc:.2}.{}",
            effect.name,
            100.0 * balanced,
            alone.unwrap_or_default()
        ),
    })
}
