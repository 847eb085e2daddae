//! What the commands that take several subjects share.

use rayon::prelude::*;

use crate::bundle::{Bundling, Method, Model, bundle};
use crate::context::Context;
use crate::data::Data;
use crate::error::{Error, Result};
use crate::pipeline::Job;
use crate::register::Registration;
use crate::space::Transform;
use crate::tracts::{Tracts, length};

pub fn check_not_empty(tracts: &Tracts) -> Result<()> {
    if tracts.lines().any(|line| length(line).is_normal()) {
        return Ok(());
    }
    Err(Error::input("there is no streamline with two distinct, finite points", "Check the tracking"))
}

/// The streamlines of each `input`.
pub fn read(job: &Job) -> Result<Vec<Tracts>> {
    let one = |index: usize| {
        let tracts = match job.nth("input", index)? {
            Data::Tracts(tracts) => check_not_empty(&tracts).map(|()| tracts),
            _ => Err(Error::input(
                "these are no streamlines",
                "Give tractograms here; connect takes a scan as --scan, and register a second image as --fixed",
            )),
        };
        job.blame_nth("input", index, tracts)
    };
    (0..job.count("input")).into_par_iter().map(one).collect::<Vec<_>>().into_iter().collect()
}

/// A name for each `input`: its file's stem, after its folder's name or its number if the stems are not all different.
pub fn names(job: &Job) -> Vec<String> {
    let named = |prefix: &dyn Fn(usize) -> Option<String>| -> Option<Vec<String>> {
        let names = (0..job.count("input")).map(|index| Some(prefix(index)? + &job.label("input", index)));
        let names: Vec<_> = names.collect::<Option<_>>()?;
        let distinct: std::collections::BTreeSet<_> = names.iter().map(|name| name.to_lowercase()).collect();
        (distinct.len() == names.len()).then_some(names)
    };
    let folder = |index| Some(format!("{}_", job.path("input", index)?.parent()?.file_name()?.to_string_lossy()));
    let numbered = || named(&|index| Some(format!("{}_", index + 1)));
    named(&|_| Some(String::new())).or_else(|| named(&folder)).or_else(numbered).unwrap_or_default()
}

/// The items of a folder, each named after its subject.
pub fn files(names: &[String], ending: &str, items: impl Iterator<Item = Data>) -> Vec<(String, Data)> {
    names.iter().map(|name| format!("{name}{ending}")).zip(items).collect()
}

/// Hands over the folders of a group's transforms and of their inverses.
pub fn put_transforms(job: &mut Job, transforms: Vec<Transform>) {
    let names = names(job);
    let inverses = transforms.iter().map(|transform| Data::Transform(transform.inverse()));
    job.put("inverse_transform", Data::Set(files(&names, ".tfm", inverses)));
    job.put("output", Data::Set(files(&names, ".tfm", transforms.into_iter().map(Data::Transform))));
}

/// Tells how well two images met, and gives the same for the summary.
pub fn note_image_fit(job: &mut Job, who: &str, found: &Registration) -> serde_json::Map<String, serde_json::Value> {
    job.say(format!("{who} share {:.0}% of their local contrast.", 100.0 * found.agreement));
    let figures = [("agreement", Some(found.agreement)), ("least_jacobian", found.least_jacobian)];
    figures.into_iter().filter_map(|(key, figure)| Some((key.to_owned(), figure?.into()))).collect()
}

/// For each of `count` subjects, the inverse of its `transform`, or else the identity.
pub fn into_common_space(job: &Job, count: usize) -> Result<Vec<Transform>> {
    let inverses: Vec<_> = job.all::<Transform>("transform")?.iter().map(|(_, given)| given.inverse()).collect();
    match inverses.len() {
        0 | 1 => Ok(vec![inverses.into_iter().next().unwrap_or_default(); count]),
        given if given == count => Ok(inverses),
        given => {
            Err(Error::usage(format!("there are {given} transforms for {count} inputs"), "Give one for each, in order"))
        }
    }
}

/// Nothing is built on a fit that cannot be trusted.
pub fn fit_template(tracts: &Tracts, template: &Tracts, model: &Model, context: &Context) -> Result<Bundling> {
    let found = bundle(tracts, template, model, Method::Mixture, None, context)?;
    if !found.quality.trusted() {
        return Err(Error::input(
            format!(
                "the registration failed: streamlines follow only {:.0}% of the template",
                100.0 * found.quality.fit
            ),
            "Check that the whole brain was tracked and that the template suits this subject",
        ));
    }
    Ok(found)
}
