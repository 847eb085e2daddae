//! The ways in which `connect` brings the labels and the streamlines together.

use crate::bundle;
use crate::commands::stages::subjects::{self, note_image_fit};
use crate::commands::stages::template::load_template;
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::options::{Choice, Options, Param, Repeat, choice, options};
use crate::pipeline::Job;
use crate::register::{self, Image, Interpolation, Model, covering_grid, move_volume};
use crate::report::Picture;
use crate::space::{Transform, Volume};
use crate::tracts::Tracts;

choice! {
    enum Align { Auto = "auto", None = "none", Transform = "transform", T1 = "t1", Template = "template" }
}

options! {
    struct PlacingOptions {
        /// How the labels reach the subject: they are there already (none), by the given transform, through the T1,
        /// or by fitting a template of bundles that lies in their space. With auto, by whichever of those is given;
        /// failing that, streamlines are taken as they lie, and so is a scan on the labels' grid, while any other
        /// scan gets the installed template, which is in MNI space.
        align: Align = Param::choice("Bring the labels by", Align::Auto).basic(),
    }
}

pub(super) fn params() -> Vec<Param> {
    let t1 = "The subject's T1 image, or one for each subject. It is registered to the scan if there is one, and must \
              otherwise lie where the streamlines do.";
    let labels_t1 = "The T1 image that the labels were drawn on. Without it, they must lie on the subject's T1.";
    let transform =
        "Takes the labels onto the subject, as those from bundle and register do: one for all, or one for each.";
    let template = "Named bundles in the labels' space, which are fitted to each subject in place of a T1.";
    let inputs = vec![
        Param::data("t1", "T1 image", DataKind::Scalar, t1).repeat(Repeat::Many).basic(),
        Param::data("labels_t1", "T1 of the parcellation", DataKind::Scalar, labels_t1).basic(),
        Param::data("transform", "Labels to subject", DataKind::Transform, transform).repeat(Repeat::Many).basic(),
        Param::data("template", "Template", DataKind::Template, template),
    ];
    [inputs, PlacingOptions::params()].concat()
}

/// All that the chosen way needs, read and checked before any long work.
pub(super) enum Placing {
    Given(Vec<Transform>),
    Images { scan: Option<Box<Image>>, atlas: Option<Box<Image>> },
    Template(Box<Tracts>, Box<bundle::Model>),
}

fn choose(job: &Job, labels: &Volume, scan: Option<&Volume>) -> Result<Align> {
    let ways =
        [(Align::Transform, "transform"), (Align::T1, "t1"), (Align::T1, "labels_t1"), (Align::Template, "template")];
    let given: Vec<_> = ways.into_iter().filter(|(_, input)| job.count(input) > 0).collect();
    let align = match (job.options::<PlacingOptions>().align, given.first()) {
        (Align::Auto, Some((way, _))) => *way,
        (Align::Auto, None) if scan.is_some_and(|scan| scan.grid() != labels.grid()) => Align::Template,
        (Align::Auto, None) => Align::None,
        (chosen, _) => chosen,
    };
    if let Some((_, unused)) = given.iter().find(|(way, _)| *way != align) {
        let cause = format!("the labels are to be brought by {}, but {unused} is given too", align.name());
        return Err(Error::usage(cause, "Give one of a transform, a T1 and a template"));
    }
    let (count, subjects) = (job.count(align.name()), job.count("input").max(1));
    match align {
        Align::T1 if count != subjects => Err(Error::usage(
            format!("there are {count} T1 images for {subjects} subjects"),
            "Give one for each, in order",
        )),
        Align::T1 if scan.is_none() && job.count("labels_t1") == 0 => {
            Err(Error::usage("there is nothing to register the T1 to", "Give the scan, the labels' own T1, or both"))
        }
        Align::Transform if count == 0 => Err(Error::usage("no transform is given", "Give it as --transform")),
        _ => Ok(align),
    }
}

impl Placing {
    pub fn prepare(job: &mut Job, labels: &Volume, scan: Option<&Volume>) -> Result<Self> {
        let align = choose(job, labels, scan)?;
        job.note("align", align.name());
        let image = |name: &str, volume: &Volume| job.blame(name, Image::new(volume, None)).map(Box::new);
        Ok(match align {
            Align::T1 => Self::Images {
                scan: scan.map(|scan| image("scan", scan)).transpose()?,
                atlas: job.optional("labels_t1")?.map(|atlas| image("labels_t1", &atlas)).transpose()?,
            },
            Align::Template => {
                let template = load_template(job)?;
                let model = job.blame("template", bundle::Model::of(&template))?;
                job.say("The labels are taken to lie in the template's space.");
                Self::Template(template.into(), model.into())
            }
            _ => Self::Given(subjects::into_common_space(job, job.count("input").max(1))?),
        })
    }

    /// For each subject, the transform into the labels' space.
    pub fn run(self, job: &mut Job, tractograms: &[Tracts], context: &Context) -> Result<Vec<Transform>> {
        let (mut transforms, mut figures, count) = (Vec::new(), Vec::new(), tractograms.len() as f64);
        for (index, tracts) in tractograms.iter().enumerate() {
            let stage = context.part(index as f64 / count, (index + 1) as f64 / count, "Registering");
            let (transform, fit) = match &self {
                Self::Given(transforms) => return Ok(transforms.clone()),
                Self::Images { scan, atlas } => through_t1(job, index, scan.as_deref(), atlas.as_deref(), &stage)?,
                Self::Template(template, model) => {
                    let found = subjects::fit_template(tracts, template, model, &stage);
                    let found = job.blame("scan", job.blame_nth("input", index, found))?;
                    (found.transform.inverse(), serde_json::json!({"template_fit": found.quality.fit}))
                }
            };
            transforms.push(transform);
            figures.push(fit);
        }
        job.note("registration", figures);
        Ok(transforms)
    }
}

/// From the streamlines to the T1 and on to the atlas, as far as those two images are given.
fn through_t1(
    job: &mut Job,
    index: usize,
    scan: Option<&Image>,
    atlas: Option<&Image>,
    context: &Context,
) -> Result<(Transform, serde_json::Value)> {
    let t1 = job.blame_nth("t1", index, Image::new(&job.nth("t1", index)?, None))?;
    let steps = [
        (scan.map(|scan| (&t1, scan)), Model::Rigid, "t1_to_scan", "The T1 and the scan", (0.0, 0.3)),
        (atlas.map(|atlas| (atlas, &t1)), Model::Nonrigid, "atlas_to_t1", "The atlas and the T1", (0.3, 1.0)),
    ];
    let (mut to_labels, mut figures) = (Transform::default(), serde_json::Map::new());
    for (images, model, key, who, (from, to)) in steps {
        let Some((moving, fixed)) = images else { continue };
        let found = register::register_images(moving, fixed, model, 1.0, &context.part(from, to, "Registering"));
        let found = job.blame_nth("t1", index, found)?;
        figures.insert(key.to_owned(), note_image_fit(job, who, &found).into());
        if job.count("t1") == 1 && job.wants(key) {
            let (width, pixels) = register::slices(moving, fixed, &found.transform, &context.part(to, to, "Drawing"))?;
            job.put(key, Data::Bytes(Picture::new(width, pixels).png()?));
        }
        to_labels = to_labels.then(found.transform.inverse());
    }
    Ok((to_labels, figures.into()))
}

/// Hands over the labels on one subject, and the transforms that were found.
pub(super) fn put(
    job: &mut Job,
    labels: &Volume,
    names: &[String],
    tractograms: &[Tracts],
    to_labels: Vec<Transform>,
    splines: Option<&[Transform]>,
) -> Result<()> {
    if job.wants("subject_labels") {
        let (onto, context) = (to_labels[0].inverse(), job.context.part(0.95, 1.0, "Moving the labels"));
        let grid = tractograms[0].reference.filter(|_| job.count("scan") > 0);
        let grid = grid.map_or_else(|| covering_grid(labels, &onto, &context), Ok)?;
        job.put("subject_labels", Data::Volume(move_volume(labels, &onto, &grid, Interpolation::Labels, &context)?));
    }
    let onwards = |index: usize| splines.map(|splines| splines[index].clone()).unwrap_or_default();
    let onto_subjects = to_labels.into_iter().enumerate().map(|(index, first)| first.then(onwards(index)).inverse());
    job.put("transforms", Data::Set(subjects::files(names, ".tfm", onto_subjects.map(Data::Transform))));
    Ok(())
}
