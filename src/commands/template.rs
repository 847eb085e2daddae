//! `template`: builds an atlas from subjects, adds bundles to one, or saves one as a fitted model.

use super::register::register_subjects;
use super::stages::subjects;
use crate::bundle;
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::measure::{Guide, Whereabouts};
use crate::options::{Options, Param, Repeat, options};
use crate::pipeline::{Command, Job, Output, Place};
use crate::register::{Model, add_bundles, pool_bundles};
use crate::space::Transform;
use crate::tracts::{Group, Tracts};

options! {
    struct TemplateOptions {
        /// How far the subjects are made alike before their bundles are pooled.
        model: Model = Param::choice("Kind of transform", Model::Nonrigid),
        /// The most streamlines that one input gives to one bundle, so that no subject outweighs the others.
        max_streamlines: usize = Param::integer("Streamlines a bundle and subject", 400, 1..=100_000_000),
    }
}

pub(super) fn command() -> Command {
    let input = "The named bundles of each subject. With a template to add to, a file without names is one bundle, \
                 named after the file.";
    let naming =
        "Names the bundles of each input first, so that the inputs may be plain tractograms of the whole brain.";
    let base = "A template that the inputs' bundles join. They must lie in its space, unless a transform is given.";
    let transform =
        "The transform from that template onto the inputs, as bundle gives it: one for all, or one for each.";
    let inputs = vec![
        Param::input("Bundles", DataKind::Tracts, input).repeat(Repeat::Many),
        Param::data("name_after", "Template to name bundles after", DataKind::Template, naming),
        Param::data("add_to", "Template to add to", DataKind::Template, base).basic(),
        Param::data("transform", "Template to subject", DataKind::Transform, transform).repeat(Repeat::Many).basic(),
    ];
    let transforms = "A folder with the transform from each input into the new template.";
    let outputs = vec![
        Output::main(
            "Template",
            DataKind::Tracts,
            "The bundles with their fitted model, which .trx, .vtp and .vtk keep.",
        ),
        Output::new("transforms", "Subjects to template", DataKind::File, Place::OnRequest, transforms),
    ];
    Command::new(
        "template",
        "Build a Template",
        "Build a template from the bundles of several subjects, in their mean shape. It also adds your own bundles \
         to a template, or saves one as a fitted model.",
        [inputs, TemplateOptions::params()].concat(),
        outputs,
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let TemplateOptions { model, max_streamlines } = job.options();
    let (base, context) = (job.optional::<Tracts>("add_to")?, job.context.clone());
    if base.is_none() && job.count("transform") > 0 {
        return Err(Error::usage("a transform is given, but no template to add to", "Give that too, as --add-to"));
    }
    let mut subjects = subjects::read(job)?;
    name_bundles(job, &mut subjects, base.is_some(), &context.part(0.05, 0.3, "Naming bundles"))?;
    let transforms = match (&base, subjects.len()) {
        (None, 2..) => register_subjects(job, &subjects, model, &context.part(0.3, 0.9, "Registering"))?,
        _ => {
            job.ignores("model", "it applies only to a new template of several subjects");
            subjects::into_common_space(job, subjects.len())?
        }
    };
    let mut template = pool_bundles(&subjects, &transforms, max_streamlines, &context.part(0.9, 0.95, "Pooling"))?;
    template.reference = subjects.iter().find_map(|subject| subject.reference);
    if let Some(base) = base {
        job.blame("add_to", check_named(&base))?;
        warn_if_elsewhere(job, &template, &base);
        template = add_bundles(base, template, &context);
    }
    job.blame("input", bundle::Model::store(&mut template))?;
    let sizes = template.groups.iter().map(|group| (group.name.as_str(), group.members.len()));
    job.note("bundles", sizes.collect::<serde_json::Value>());
    job.note("streamlines", template.len());
    job.say(format!("The template has {} bundles and {} streamlines.", template.groups.len(), template.len()));
    let files = subjects::files(&subjects::names(job), ".tfm", transforms.into_iter().map(Data::Transform));
    job.put("transforms", Data::Set(files));
    job.put("output", Data::Tracts(template));
    Ok(())
}

/// Namesakes show a small displacement, and new bundles only a large one.
fn warn_if_elsewhere(job: &Job, own: &Tracts, base: &Tracts) {
    let offset = Guide { template: base, transform: &Transform::default() }.offset(own);
    if offset.is_some_and(|(_, share)| share > Guide::DOUBTFUL_OFFSET)
        || Whereabouts::of_tracts(own).juts_out_of(&Whereabouts::of_tracts(base))
    {
        job.context.warn(
            "The new bundles seem not to lie in the template's space. Give the transform that run or bundle wrote for \
             each subject.",
        );
    }
}

fn check_named(tracts: &Tracts) -> Result<()> {
    if tracts.groups.iter().all(|group| group.members.is_empty()) {
        let cure = "Give a file with groups or a folder with a file for each bundle, or name them with --name-after";
        return Err(Error::input("the streamlines are in no named bundle", cure));
    }
    Ok(())
}

/// With `files_are_bundles`, an input without names is one bundle.
fn name_bundles(job: &Job, subjects: &mut [Tracts], files_are_bundles: bool, context: &Context) -> Result<()> {
    let template = job.optional::<Tracts>("name_after")?;
    let model = template.as_ref().map(|template| job.blame("name_after", bundle::Model::of(template))).transpose()?;
    let count = subjects.len() as f64;
    for (index, subject) in subjects.iter_mut().enumerate() {
        if let Some((template, model)) = template.as_ref().zip(model.as_ref()) {
            let stage = context.part(index as f64 / count, (index + 1) as f64 / count, "Naming bundles");
            let found = job.blame_nth("input", index, subjects::fit_template(subject, template, model, &stage))?;
            let named = template.groups.iter().zip(found.labels.members);
            subject.groups = named.map(|(group, members)| Group::new(&group.name, members)).collect();
        } else if files_are_bundles && subject.groups.is_empty() {
            subject.groups.push(Group::new(job.label("input", index), (0..subject.len() as u32).collect()));
        }
        job.blame_nth("input", index, check_named(subject))?;
    }
    Ok(())
}
