//! `connect`: bundles the whole brain by pairs of grey-matter regions, for one subject or a group.

mod placing;
mod results;

use rayon::prelude::*;

use self::placing::Placing;
use self::results::{Measured, Results};
use super::stages::fitting::{fit_params, fit_scan};
use super::stages::subjects;
use super::stages::tracking::{Tracking, track_params};
use crate::connect::{ConnectOptions, Parcellation, Subject, connect};
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::measure::Whereabouts;
use crate::options::{Choice, Options, Param, Repeat, options};
use crate::pipeline::{Command, Job};
use crate::space::{Transform, Volume};
use crate::tracts::{GUIDED_ARRAY, Tracts};

/// Where labels fit a whole-brain tractogram, nearly all of its streamlines have regions near both ends.
const USUAL_SHARE_IN_REACH: f64 = 0.5;

options! {
    struct RegionOptions {
        /// The labels to use, by name, number or range, such as 1-90 for the cerebrum in AAL. Without it, all but 0.
        regions: Vec<String> = Param::list("Regions").basic(),
    }
}

pub(super) fn command() -> Command {
    let input = "The whole-brain streamlines of one subject, or of each of a group. Without them, the scan is tracked.";
    let scan =
        "One subject's diffusion scan, which gives the streamlines, an FA map and the image that a T1 is laid onto.";
    let inputs = vec![
        Param::data("input", "Streamlines", DataKind::Tracts, input).positional().repeat(Repeat::Many).basic(),
        Param::data("labels", "Parcellation", DataKind::Labels, "The grey-matter regions, a whole number each.")
            .required(),
        Param::data("scan", "Diffusion scan", DataKind::Dwi, scan).basic(),
    ];
    let own = [inputs, RegionOptions::params(), placing::params(), ConnectOptions::params(), results::params()];
    Command::new(
        "connect",
        "Connect Grey-Matter Regions",
        "Bundle the whole brain by the pairs of regions that streamlines join, and give connection matrices. It takes \
         streamlines, those of a group, or a scan with its T1 and an atlas.",
        [own.concat(), fit_params(), track_params()].concat(),
        results::outputs(),
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    if job.count("input") + job.count("scan") == 0 || (job.count("input") > 1 && job.count("scan") > 0) {
        let cause = "connect takes streamlines, or one subject's scan, or both for one subject";
        return Err(Error::usage(cause, "Give the streamlines as the input, or a scan with --scan"));
    }
    let (context, options) = (job.context.clone(), job.options::<ConnectOptions>());
    if job.count("input") <= 1 {
        ["group_method", "consistency"]
            .iter()
            .for_each(|name| job.ignores(name, "it applies only to several subjects"));
        for name in ["bundle_sigma", "iterations"].iter().filter(|_| options.method.name() == "nearest") {
            job.ignores(name, "--method nearest looks only at the ends");
        }
    }
    let (labels, given) = rayon::join(|| read_labels(job), || subjects::read(job));
    let (labels, parcellation) = labels?;
    let mut tractograms = without_guided(job, given?)?;
    let scan = job.optional::<Volume>("scan")?;
    let placing = Placing::prepare(job, &labels, scan.as_ref())?;
    let mut maps = results::read_maps(job, tractograms.len().max(1))?;
    let mut names = subjects::names(job);
    if let Some(scan) = scan {
        let fa = fit_and_track(job, scan, &mut tractograms, &context.part(0.05, 0.35, "Tracking"))?;
        if maps.iter().all(|(name, _)| !name.eq_ignore_ascii_case("FA")) {
            maps.push(("FA".to_owned(), vec![fa]));
        }
        names.resize(1, job.label("scan", 0));
    }
    let to_labels = placing.run(job, &tractograms, &context.part(0.35, 0.55, "Registering"))?;
    let prepared =
        prepare(job, &tractograms, &names, &to_labels, &parcellation, &context.part(0.55, 0.6, "Finding the regions"))?;
    let labelled = Whereabouts::of_labels(&labels);
    for ((tracts, name), transform) in tractograms.iter().zip(&names).zip(&to_labels) {
        Whereabouts::of_tracts(tracts).moved(transform).check_parcellation(name, &labelled, &context);
    }
    let connectome = connect(prepared, &parcellation, &options, &context.part(0.6, 0.95, "Bundling"))?;
    placing::put(job, &labels, &names, &tractograms, to_labels, connectome.splines.as_deref())?;
    let measured = Measured::all(job, &tractograms, &maps)?;
    Results::new(job, connectome, &parcellation.names, names, measured)?.put(job, tractograms)
}

/// Guided streamlines were sought where a template expects them, and would put its connections into the matrix.
fn without_guided(job: &mut Job, mut tractograms: Vec<Tracts>) -> Result<Vec<Tracts>> {
    let mut left_out = 0;
    for (index, tracts) in tractograms.iter_mut().enumerate() {
        let Some(guided) = tracts.line_data.iter().find(|array| array.name == GUIDED_ARRAY && array.components == 1)
        else {
            continue;
        };
        let unguided: Vec<u32> =
            (0..tracts.len() as u32).filter(|line| guided.values.get(*line as usize) == 0.0).collect();
        if unguided.is_empty() {
            let error = Error::input(
                "a template guided all of these streamlines",
                "Give those of the whole brain, such as tracts.trx from run",
            );
            return job.blame_nth("input", index, Err(error));
        }
        left_out += tracts.len() - unguided.len();
        *tracts = tracts.subset(&unguided);
    }
    if left_out > 0 {
        job.say(format!("Left out {left_out} guided streamlines"));
        job.note("guided_left_out", left_out);
    }
    Ok(tractograms)
}

fn read_labels(job: &Job) -> Result<(Volume, Parcellation)> {
    let labels = job.input("labels")?;
    let parcellation = Parcellation::new(&labels, &job.options::<RegionOptions>().regions, &job.context);
    Ok((labels, job.blame("labels", parcellation)?))
}

/// Tracks only if no streamlines were given. Gives the FA map.
fn fit_and_track(job: &mut Job, scan: Volume, tractograms: &mut Vec<Tracts>, context: &Context) -> Result<Volume> {
    let fitted = fit_scan(job, scan, &context.part(0.0, 0.3, "Fitting tensors"));
    let fitted = job.blame("scan", fitted)?;
    if tractograms.is_empty() {
        let tracts = Tracking::of_scan(job, &fitted)?.run(job, &context.part(0.3, 1.0, "Tracking"))?;
        job.blame("scan", subjects::check_not_empty(&tracts))?;
        tractograms.push(tracts);
    }
    job.put("fa", Data::Volume(fitted.maps.fa.clone()));
    Ok(fitted.maps.fa)
}

fn prepare(
    job: &Job,
    tractograms: &[Tracts],
    names: &[String],
    to_labels: &[Transform],
    parcellation: &Parcellation,
    context: &Context,
) -> Result<Vec<Subject>> {
    let reach = job.options::<ConnectOptions>().reach();
    let one = |index: usize| Subject::new(&tractograms[index], &to_labels[index], parcellation, reach, context);
    let prepared: Vec<_> = (0..tractograms.len()).into_par_iter().map(one).collect();
    let checked = prepared.into_iter().enumerate().map(|(index, subject)| {
        let subject = job.blame("labels", job.blame_nth("input", index, subject))?;
        if subject.share_in_reach() < USUAL_SHARE_IN_REACH {
            context.warn(format!(
                "Only {:.1}% of the streamlines of {} end within {reach} mm of a region at both ends. If the regions \
                 should cover the brain, the labels and the streamlines are not in one space.",
                100.0 * subject.share_in_reach(),
                names[index]
            ));
        }
        Ok(subject)
    });
    checked.collect()
}
