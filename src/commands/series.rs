//! `series`: streamlines as cosine series, the error of that, and the average of each bundle.

use rayon::prelude::*;
use serde_json::json;

use super::stages::shapes::{basis, fit_each, named_members, with_shapes};
use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::options::Param;
use crate::pipeline::{Command, Job, Output, Place};
use crate::space::Point;
use crate::table::{Cell, Table};
use crate::tracts::cosine::{Basis, average, discrepancy};
use crate::tracts::{Array, Group, Tracts};

pub(super) fn command() -> Command {
    let on_request = |name, title, kind, help| Output::new(name, title, kind, Place::OnRequest, help);
    Command::new(
        "series",
        "Smooth and Average Streamlines",
        "Fit a cosine series to each streamline, and average the series of each bundle.",
        vec![Param::input("Streamlines", DataKind::Tracts, "Streamlines, with or without bundles.")],
        vec![
            Output::main(
                "Fitted streamlines",
                DataKind::Tracts,
                "Each streamline as its series gives it, with its error.",
            ),
            on_request("averages", "Averages", DataKind::Tracts, "One streamline for each bundle, or one for all."),
            on_request("coefficients", "Coefficients", DataKind::Table, "A row for each streamline."),
        ],
        run,
    )
}

struct Fit {
    /// Of the streamlines that have a shape, and no others.
    tracts: Tracts,
    basis: Basis,
    series: Vec<Vec<Point>>,
}

fn run(job: &mut Job) -> Result<()> {
    let (input, basis): (Tracts, _) = (job.input("input")?, basis(job));
    let members = with_shapes(job, &input, named_members(&input, &[])?);
    let series = fit_each(job, &input, &members, &basis)?;
    let fit = Fit { tracts: if members.len() == input.len() { input } else { input.subset(&members) }, basis, series };
    let error = |(index, series): (usize, &Vec<Point>)| fit.basis.error(fit.tracts.line(index), series);
    let errors: Vec<f32> = fit.series.par_iter().enumerate().map(error).collect();
    let mean = errors.iter().map(|error| f64::from(*error)).sum::<f64>() / errors.len() as f64;
    job.note("streamlines", errors.len());
    job.note("degree", fit.basis.terms() - 1);
    job.note("mean_error_mm", mean);
    job.note("largest_error_mm", errors.iter().copied().reduce(f32::max));
    job.say(if errors.is_empty() {
        "There are no streamlines to fit".to_owned()
    } else {
        format!("Streamlines: {}, with a mean error of {mean:.3} mm", errors.len())
    });
    if job.wants("coefficients") {
        job.put("coefficients", Data::Table(fit.table(&members, &errors)));
    }
    if job.wants("averages") {
        fit.put_averages(job);
    }
    if job.wants("output") {
        if !fit.tracts.point_data.is_empty() {
            job.context.warn("The fitted streamlines have new points, so the data at the old ones is left out.");
        }
        job.put("output", Data::Tracts(fit.reconstruction(errors)));
    }
    Ok(())
}

impl Fit {
    fn point_count(&self, index: usize) -> usize {
        self.basis.point_count(self.tracts.line(index))
    }

    fn reconstruction(&self, errors: Vec<f32>) -> Tracts {
        let line = |(index, series): (usize, &Vec<Point>)| self.basis.line(series, self.point_count(index));
        let mut fitted = Tracts::from_lines(self.series.par_iter().enumerate().map(line).collect::<Vec<_>>());
        (fitted.line_data, fitted.groups) = (self.tracts.line_data.clone(), self.tracts.groups.clone());
        fitted.reference = self.tracts.reference;
        fitted.set_line_data(Array::new("error_mm", 1, errors));
        fitted
    }

    fn table(&self, members: &[u32], errors: &[f32]) -> Table {
        let terms = (0..self.basis.terms()).flat_map(|term| ["x", "y", "z"].map(|axis| format!("{axis}{term}")));
        let row = |((member, error), series): ((&u32, &f32), &Vec<Point>)| {
            let numbers = std::iter::once(error).chain(series.as_flattened()).map(|value| f64::from(*value).into());
            std::iter::once(Cell::from(*member as usize)).chain(numbers).collect()
        };
        Table {
            columns: ["input_index", "error_mm"].map(String::from).into_iter().chain(terms).collect(),
            rows: members.iter().zip(errors).zip(&self.series).map(row).collect(),
        }
    }

    fn put_averages(&self, job: &mut Job) {
        let whole = [Group::whole(job.label("input", 0), &self.tracts)];
        let bundles = if self.tracts.groups.is_empty() { &whole[..] } else { &self.tracts.groups };
        let (mut lines, mut groups, mut spreads, mut listed) = (vec![], vec![], vec![], serde_json::Map::new());
        for Group { name, members, .. } in bundles {
            let series = members.iter().map(|member| self.series[*member as usize].as_slice());
            let (first, mut spread) = (lines.len() as u32, f64::NAN);
            if let Some(mean) = average(series.clone()) {
                let squares = series.map(|series| f64::from(discrepancy(series, &mean)).powi(2));
                spread = (squares.sum::<f64>() / members.len() as f64).sqrt();
                let points: usize = members.iter().map(|member| self.point_count(*member as usize)).sum();
                lines.push(self.basis.line(&mean, points.div_ceil(members.len())));
                spreads.push(spread as f32);
            }
            groups.push(Group::new(name, (first..lines.len() as u32).collect()));
            listed.insert(name.clone(), json!({"count": members.len(), "discrepancy_mm": spread}));
        }
        let mut averages = Tracts::from_lines(lines);
        (averages.groups, averages.reference) = (groups, self.tracts.reference);
        averages.set_line_data(Array::new("discrepancy_mm", 1, spreads));
        job.note("bundles", listed);
        job.put("averages", Data::Tracts(averages));
    }
}
