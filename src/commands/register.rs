//! `register`: finds the transform between two images or tractograms, or within a group of either.

use super::stages::image_group;
use super::stages::subjects::{self, note_image_fit};
use super::transform::neither_tracts_nor_volume;
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::options::{Choice, Options, Param, Repeat, choice, options};
use crate::pipeline::{Command, Job, Output, Place};
use crate::register::{self, Image, Interpolation, Model, move_tracts, move_volume};
use crate::report::Picture;
use crate::space::{Region, Transform, Volume};
use crate::tracts::Tracts;

/// Tractograms whose nearest streamlines lie further apart than this have not met.
const TRUSTED_GAP_MM: f64 = 10.0;

choice! {
    enum Asked { Auto = "auto", Rigid = "rigid", Affine = "affine", Nonrigid = "nonrigid" }
}

impl Asked {
    /// What it comes to for two heads.
    fn model(self) -> Model {
        match self {
            Self::Rigid => Model::Rigid,
            Self::Affine => Model::Affine,
            Self::Auto | Self::Nonrigid => Model::Nonrigid,
        }
    }
}

options! {
    struct RegisterOptions {
        /// What may change: rigid for one person's scans, affine adds size and shear, and nonrigid a smooth
        /// deformation, which for streamlines is a thin-plate spline. auto is rigid for two images of one head, and
        /// otherwise nonrigid.
        model: Asked = Param::choice("Kind of transform", Asked::Auto).basic(),
        /// How firmly the deformation of an image resists detail.
        stiffness: f64 = Param::number("Stiffness", 1.0, 0.5..=100.0).not_for("model", &["rigid", "affine"]),
    }
}

pub(super) fn command() -> Command {
    let input = "The image or streamlines to move; or a group of either, with no fixed one.";
    let inputs = vec![
        Param::input("Moving image or streamlines", DataKind::Spatial, input).repeat(Repeat::Many),
        Param::data("fixed", "Fixed image or streamlines", DataKind::Spatial, "What the input is laid onto.").basic(),
        Param::data("moving_mask", "Moving mask", DataKind::Region, "Only this part of the moving image is compared."),
        Param::data("fixed_mask", "Fixed mask", DataKind::Region, "Only this part of the fixed image is compared."),
    ];
    let extra = |name, title, kind, help| Output::new(name, title, kind, Place::OnRequest, help);
    let outputs = vec![
        Output::main(
            "Moving to fixed",
            DataKind::Transform,
            "The transform that takes the input onto the fixed one. For a group this and the other outputs are \
             folders, with a file for each input.",
        ),
        extra("inverse_transform", "Fixed to moving", DataKind::Transform, "The transform the other way."),
        extra(
            "moved",
            "Moved input",
            DataKind::Spatial,
            "The input after the transform; an image is on the fixed grid.",
        ),
        extra("picture", "Picture", DataKind::File, "A PNG of slices through both images, to judge the result by."),
        image_group::mean_output(),
    ];
    Command::new(
        "register",
        "Register Images or Streamlines",
        "Find the transform between two images or two tractograms. A group of either is brought into its own \
         mean shape.",
        [inputs, RegisterOptions::params()].concat(),
        outputs,
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let names_a_file = job.destination("output").is_some_and(|path| path.extension().is_some_and(|end| end == "tfm"));
    match (job.count("input"), job.count("fixed")) {
        (1, 1) if job.destination("mean").is_none() => {}
        (2.., 0) if !names_a_file => return group(job),
        _ => {
            return Err(Error::usage(
                "register takes one input and a fixed one, or a group and a folder for their transforms",
                "Name what the input is laid onto with --fixed",
            ));
        }
    }
    let (moving, fixed) = rayon::join(|| job.input("input"), || job.input("fixed"));
    let context = job.context.part(0.1, 1.0, "Registering");
    let transform = match (moving?, fixed?) {
        (Data::Volume(moving), Data::Volume(fixed)) => images(job, &moving, &fixed, &context)?,
        (Data::Tracts(moving), Data::Tracts(fixed)) => tractograms(job, &moving, &fixed, &context)?,
        (Data::Tracts(_) | Data::Volume(_), _) => {
            let error = Error::input("the two inputs are not of one kind", "Give two images or two tractograms");
            return job.blame("fixed", Err(error));
        }
        _ => return job.blame("input", Err(neither_tracts_nor_volume())),
    };
    job.put("inverse_transform", Data::Transform(transform.inverse()));
    job.put("output", Data::Transform(transform));
    Ok(())
}

fn images(job: &mut Job, moving: &Volume, fixed: &Volume, context: &Context) -> Result<Transform> {
    let RegisterOptions { model, stiffness } = job.options();
    let prepare = |name: &str, volume: &Volume, mask: &str| {
        let mask = job.optional::<Volume>(mask)?.map(|mask| Region::from_mask(&mask));
        job.blame(name, Image::new(volume, mask.as_ref()))
    };
    let (from, onto) =
        rayon::join(|| prepare("input", moving, "moving_mask"), || prepare("fixed", fixed, "fixed_mask"));
    let (from, onto, finishing) = (from?, onto?, context.part(0.9, 1.0, "Moving"));
    let trying = || register::register_one_head(&from, &onto, &context.part(0.0, 0.3, "Registering"));
    let one_head = if model == Asked::Rigid { None } else { trying()? };
    let is_settled = model == Asked::Auto && one_head.as_ref().is_some_and(|one| !one.may_be_bent);
    let registering = context.part(0.3, 0.9, "Registering");
    let asked = (!is_settled).then(|| register::register_images(&from, &onto, model.model(), stiffness, &registering));
    let asked = job.blame("input", asked.transpose())?;
    let one_head = one_head.filter(|one| asked.as_ref().is_none_or(|asked| one.stands_against(asked)));
    if one_head.is_some() && model != Asked::Auto {
        job.context.warn(format!(
            "The images show one head, whose size and shape do not change. --model {} can mistake a difference in \
             contrast for one in shape, and move the brain by a centimetre or more. Use --model rigid, and fascicle \
             correct for a scan's distortion.",
            model.name()
        ));
    }
    let (found, taken) = match (one_head.filter(|_| model == Asked::Auto), asked) {
        (Some(one), _) => {
            job.say("The images show one head, so the transform is rigid.");
            (one.rigid, Model::Rigid)
        }
        (None, asked) => (asked.ok_or_else(|| Error::internal("the images were not registered"))?, model.model()),
    };
    job.note("model", taken.name());
    let figures = note_image_fit(job, "The images", &found);
    job.summary.extend(figures);
    if job.wants("moved") {
        let moved = move_volume(moving, &found.transform, fixed.grid(), Interpolation::Auto, &finishing);
        job.put("moved", Data::Volume(job.blame("input", moved)?));
    }
    if job.wants("picture") {
        let (width, pixels) = register::slices(&from, &onto, &found.transform, &finishing)?;
        job.put("picture", Data::Bytes(Picture::new(width, pixels).png()?));
    }
    Ok(found.transform)
}

fn refuse_image_options(job: &Job) -> Result<()> {
    job.ignores("stiffness", "it applies only to images");
    if job.count("moving_mask") + job.count("fixed_mask") > 0
        || ["picture", "mean"].iter().any(|name| job.destination(name).is_some())
    {
        return Err(Error::usage(
            "the masks, the picture and the mean are for images, not streamlines",
            "Leave them out",
        ));
    }
    Ok(())
}

fn tractograms(job: &mut Job, moving: &Tracts, fixed: &Tracts, context: &Context) -> Result<Transform> {
    refuse_image_options(job)?;
    job.blame("fixed", subjects::check_not_empty(fixed))?;
    let (model, finishing) = (job.options::<RegisterOptions>().model.model(), context.part(0.9, 1.0, "Moving"));
    let transform = register::register_tracts(moving, fixed, model, &context.part(0.0, 0.9, "Registering"));
    let transform = job.blame("input", transform)?;
    let gap = register::nearest_gap(moving, fixed, &transform, &finishing)?;
    job.note("distance_mm", gap);
    report_gap(job, "The tractograms", gap);
    if job.wants("moved") {
        let mut moved = move_tracts(moving, &transform, &finishing)?;
        moved.reference = fixed.reference.or(moved.reference);
        job.put("moved", Data::Tracts(moved));
    }
    Ok(transform)
}

fn report_gap(job: &mut Job, who: &str, gap: Option<f64>) {
    let Some(gap) = gap else { return };
    job.say(format!("{who}: nearest streamlines lie {gap:.1} mm apart."));
    if gap > TRUSTED_GAP_MM {
        job.context.warn(format!(
            "{who}: the registration cannot be trusted, as nearest streamlines are still {gap:.0} mm apart. Check \
             that the inputs show the same bundles."
        ));
    }
}

/// Registers the job's inputs to their mean, and reports how near each comes to the next.
pub(super) fn register_subjects(
    job: &mut Job,
    subjects: &[Tracts],
    model: Model,
    context: &Context,
) -> Result<Vec<Transform>> {
    let blame = |index: usize, error: Error| job.path("input", index).into_iter().fold(error, Error::in_file);
    let transforms = register::register_group(subjects, model, blame, &context.part(0.0, 0.95, "Registering"))?;
    let (names, mut gaps) = (subjects::names(job), serde_json::Map::new());
    for (index, name) in names.iter().enumerate() {
        let next = (index + 1) % subjects.len();
        let across = transforms[index].clone().then(transforms[next].inverse());
        let gap =
            register::nearest_gap(&subjects[index], &subjects[next], &across, &context.part(1.0, 1.0, "Registering"))?;
        report_gap(job, &format!("{name} and {}", names[next]), gap);
        gaps.insert(name.clone(), gap.into());
    }
    job.note("distance_to_next_mm", gaps);
    Ok(transforms)
}

fn group(job: &mut Job) -> Result<()> {
    let RegisterOptions { model, stiffness } = job.options();
    let model = model.model();
    if let Data::Volume(first) = job.input("input")? {
        return image_group::register(job, first, model, stiffness);
    }
    refuse_image_options(job)?;
    let (subjects, context) = (subjects::read(job)?, job.context.clone());
    let transforms = register_subjects(job, &subjects, model, &context.part(0.1, 0.9, "Registering"))?;
    let names = subjects::names(job);
    if job.wants("moved") {
        let moving = context.part(0.9, 1.0, "Moving");
        let moved =
            subjects.into_iter().zip(&transforms).map(|(subject, transform)| move_tracts(&subject, transform, &moving));
        let moved = moved.collect::<Result<Vec<_>>>()?;
        job.put("moved", Data::Set(subjects::files(&names, ".trx", moved.into_iter().map(Data::Tracts))));
    }
    subjects::put_transforms(job, transforms);
    Ok(())
}
