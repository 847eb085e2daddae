//! The stage that `bundle` and `run` share: from streamlines and a template to named bundles.

use rayon::prelude::*;
use serde_json::json;

use crate::bundle::{self, Bundling, Labels, Method, Model, Quality};
use crate::catalog;
use crate::commands::setup::default_template;
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::options::{Options, Param, options};
use crate::pipeline::{Job, Output, Place};
use crate::space::{Region, Transform, Volume};
use crate::tracts::{Array, Group, Tracts};

options! {
    struct NamingOptions {
        /// The bundles to give: names, short names such as CST_L, patterns with *, or the sets surgical, major,
        /// motor, language and visual. The whole template is still fitted. Without it, all of them.
        only: Vec<String> = Param::list("Bundles").basic(),
        /// How bundles are modelled: mixture follows fans and can find a bundle missing; ufibre is the method of
        /// Xu et al. (2009) as published.
        method: Method = Param::choice("Bundling method", Method::Mixture),
    }
}

pub(in crate::commands) fn template_param() -> Param {
    let help = "Streamlines in named bundles, or a model from the template command. Without it, the installed atlas.";
    Param::data("template", "Template", DataKind::Template, help).basic()
}

/// The job's template, or else the installed one.
pub(in crate::commands) fn load_template(job: &Job) -> Result<Tracts> {
    if let Some(template) = job.optional("template")? {
        return Ok(template);
    }
    let path = default_template()?;
    match job.read(&path, DataKind::Template)? {
        Data::Tracts(template) if !template.groups.is_empty() => Ok(template),
        _ => Err(Error::input("the default template has no named bundles", "Run `fascicle atlas install` again")
            .in_file(path)),
    }
}

pub(super) fn params() -> Vec<Param> {
    let help =
        "A tumour, stroke or cavity. It does not steer the registration; streamlines through it are still named.";
    [vec![Param::data("lesion", "Lesion", DataKind::Region, help).basic()], NamingOptions::params()].concat()
}

/// `place` says where an output with this usual file name goes.
pub(super) fn outputs(place: fn(&'static str) -> Place) -> Vec<Output> {
    vec![
        Output::new(
            "bundles",
            "One model for each bundle",
            DataKind::Bundles,
            place("bundles"),
            "A folder with a file for each bundle.",
        ),
        Output::new(
            "transform",
            "Template to subject",
            DataKind::Transform,
            place("transform.tfm"),
            "The transform that takes the template onto the subject.",
        ),
        Output::new(
            "inverse_transform",
            "Subject to template",
            DataKind::Transform,
            Place::OnRequest,
            "The transform that takes the subject onto the template.",
        ),
        Output::new(
            "moved_template",
            "Template on the subject",
            DataKind::Tracts,
            Place::OnRequest,
            "The template's own streamlines, moved onto the subject.",
        ),
    ]
}

/// Everything but the streamlines, read and checked before any long work.
pub(super) struct Naming {
    pub template: Tracts,
    model: Model,
    method: Method,
    /// Indices of the template's groups.
    wanted: Vec<usize>,
    lesion: Option<Region>,
}

pub(super) struct Named {
    /// Every streamline, with a group for each wanted bundle.
    pub tracts: Tracts,
    pub transform: Transform,
    pub quality: Quality,
}

impl Naming {
    pub fn prepare(job: &Job) -> Result<Self> {
        job.blame("template", Self::with(job, load_template(job)?))
    }

    pub fn with(job: &Job, template: Tracts) -> Result<Self> {
        let NamingOptions { only, method } = job.options();
        let model = Model::of(&template)?;
        let wanted = catalog::resolve(&only, &template.groups.iter().map(|group| &group.name).collect::<Vec<_>>())?;
        let lesion = job.optional::<Volume>("lesion")?.map(|mask| Region::from_mask(&mask));
        Ok(Self { template, model, method, wanted, lesion })
    }

    pub fn run(&self, job: &mut Job, mut tracts: Tracts, context: &Context) -> Result<Named> {
        let bundling = bundle::bundle(&tracts, &self.template, &self.model, self.method, self.lesion.as_ref(), context);
        let Bundling { labels, transform, quality } = job.blame("input", bundling)?;
        self.attach(labels, &mut tracts);
        let named = Named { tracts, transform, quality };
        named.tell(job);
        Ok(named)
    }

    fn attach(&self, mut labels: Labels, tracts: &mut Tracts) {
        let mut numbers = vec![0; self.template.groups.len()];
        tracts.groups.clear();
        for bundle in &self.wanted {
            tracts
                .groups
                .push(Group::new(&self.template.groups[*bundle].name, std::mem::take(&mut labels.members[*bundle])));
            numbers[*bundle] = tracts.groups.len() as i32;
        }
        let mut label: Vec<i32> =
            labels.best.iter().map(|best| best.map_or(0, |best| numbers[best as usize])).collect();
        for (number, group) in (1..).zip(&tracts.groups) {
            for member in group.members.iter().map(|member| *member as usize) {
                label[member] = if label[member] == 0 { number } else { label[member] };
            }
        }
        labels.membership.iter_mut().zip(&label).filter(|(_, label)| **label == 0).for_each(|(share, _)| *share = 0.0);
        tracts.set_line_data(Array::new("bundle", 1, label));
        tracts.set_line_data(Array::new("membership", 1, labels.membership));
    }

    pub fn moved_template(&self, named: &Named) -> Result<Tracts> {
        bundle::moved(&self.template, &named.transform)
    }

    /// Hands over everything in [`outputs`].
    pub fn put(&self, job: &mut Job, named: &Named) -> Result<()> {
        if job.wants("bundles") {
            let alone = |group: &Group| {
                let mut bundle = named.tracts.gather(&group.members);
                bundle.line_data.retain(|array| array.name != "bundle");
                bundle.groups = vec![Group::whole(&group.name, &bundle)];
                (format!("{}.vtp", group.name), Data::Tracts(bundle))
            };
            job.put("bundles", Data::Set(named.tracts.groups.par_iter().map(alone).collect()));
        }
        if job.wants("moved_template") {
            job.put("moved_template", Data::Tracts(self.moved_template(named)?));
        }
        job.put("transform", Data::Transform(named.transform.clone()));
        job.put("inverse_transform", Data::Transform(named.transform.inverse()));
        Ok(())
    }
}

impl Named {
    pub fn not_found(&self) -> Vec<&str> {
        self.tracts.groups.iter().filter(|group| group.members.is_empty()).map(|group| group.name.as_str()).collect()
    }

    fn tell(&self, job: &mut Job) {
        let (groups, quality, missing) = (&self.tracts.groups, &self.quality, self.not_found());
        job.note("streamlines", self.tracts.len());
        job.note(
            "bundles",
            groups.iter().map(|group| (group.name.as_str(), group.members.len())).collect::<serde_json::Value>(),
        );
        job.note("not_found", missing.clone());
        job.note(
            "template_fit",
            json!({
                "fit": quality.fit,
                "distance_mm": quality.distance_mm,
                "explained": quality.explained,
                "trusted": quality.trusted(),
            }),
        );
        job.say(format!(
            "Found {} of {} bundles among {} streamlines; template fit {:.2}.",
            groups.len() - missing.len(),
            groups.len(),
            self.tracts.len(),
            quality.fit
        ));
        if !quality.trusted() {
            job.context.warn(super::verdicts::template_fit(quality).words);
        }
    }
}
