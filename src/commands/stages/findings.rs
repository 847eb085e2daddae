//! Tells the user each guided bundle's status, and warns of those that a surgeon must not take at face value.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde_json::json;

use super::naming::Naming;
use super::placing_corridors::Placed;
use crate::catalog;
use crate::cluster::density;
use crate::context::Context;
use crate::error::Result;
use crate::guide::{GuidedBundle, MassEffect};
use crate::pipeline::Job;
use crate::report::FEW_STREAMLINES;
use crate::space::{Grid, Point, Region, Vector, to_point};
use crate::table::to_decimals;
use crate::tracts::{Status, Tracts};

/// Healthy twins' volumes differ by less than this factor.
const LOPSIDED: f32 = 3.0;
/// With fewer, crossings are often not resolved.
const ENOUGH_DIRECTIONS: usize = 20;
/// With less of a bundle in the scan, that is the likeliest reason for its weakness.
const MOSTLY_SCANNED: f32 = 0.8;
/// The share of a bundle's guides that must come within so many mm of a lesion for it to be the likely cause.
const SHARE_IN_LESION: f32 = 0.1;
const BESIDE_MM: f32 = 5.0;

/// What may have gone against a bundle. The lists follow the wanted bundles.
pub struct Circumstances<'a> {
    pub grid: Grid,
    pub thin: Vec<bool>,
    /// Whether the user's regions and lengths took most of its streamlines.
    pub filtered: Vec<bool>,
    pub directions: Option<usize>,
    pub placed: &'a Placed,
}

impl Circumstances<'_> {
    fn likely_cause(&self, at: usize, index: usize, bundle: &GuidedBundle) -> &'static str {
        let in_lesion = |mass: &MassEffect| {
            self.placed.corridors.share_touching(index, &mass.surroundings(BESIDE_MM)) >= SHARE_IN_LESION
        };
        match () {
            () if bundle.status == Status::OutsideScan => "the field of view or the brain mask leaves most of it out",
            () if !self.placed.registration.quality.trusted() => "the template fits this scan poorly",
            () if self.filtered[at] => "the regions or lengths that were asked for leave most of it out",
            () if self.thin[at] => "it is too thin for the voxels",
            () if self.placed.mass.as_ref().is_some_and(in_lesion) => "a lesion lies in its course",
            () if bundle.interruption.is_some() => "a lesion or an artefact interrupts it",
            () if bundle.scanned < MOSTLY_SCANNED => "the field of view or the brain mask cuts it",
            () if self.directions.is_some_and(|count| count < ENOUGH_DIRECTIONS) => "the scan has few directions",
            () => {
                "few of the scan's fibres follow its course, through a poor fit of the template there, distortion or disease"
            }
        }
    }
}

/// `bundles` are the wanted ones.
pub fn tell_findings(job: &mut Job, naming: &Naming, bundles: &[GuidedBundle], known: &Circumstances) -> Result<()> {
    let names: Vec<&str> = naming.wanted.iter().map(|bundle| naming.template.groups[*bundle].name.as_str()).collect();
    let cause = |at: usize| known.likely_cause(at, naming.wanted[at], &bundles[at]);
    let described = |(at, bundle): (usize, &GuidedBundle)| {
        let interruption = bundle.interruption.as_ref().map(|interruption| {
            json!({"place": interruption.place.map(|at| to_decimals(at, 1)), "share": to_decimals(interruption.share, 2)})
        });
        let finding = json!({
            "status": bundle.status.name(),
            "evidence": to_decimals(bundle.evidence, 3),
            "share_in_scan": to_decimals(bundle.scanned, 2),
            "likely_cause": (bundle.status != Status::Found).then(|| cause(at)),
            "interrupted": interruption,
        });
        (names[at], finding)
    };
    job.note("findings", bundles.iter().enumerate().map(described).collect::<serde_json::Value>());
    tell_of_lesion(job, naming, known.placed);
    let major = naming.major();
    let mut doubtful: BTreeMap<_, Vec<String>> = BTreeMap::new();
    for at in major.iter().copied().filter(|at| bundles[*at].status != Status::Found) {
        doubtful.entry((bundles[at].status, cause(at))).or_default().push(catalog::title(names[at]));
    }
    for ((status, cause), titles) in doubtful {
        let (status, titles) = (status.name(), titles.join("; "));
        job.context.warn(format!(
            "A major bundle is {status}: {titles}. The likely cause is that {cause}. It may still be there."
        ));
    }
    for at in &major {
        let Some(interruption) = &bundles[*at].interruption else { continue };
        job.context.warn(format!(
            "{} is interrupted{}: {:.0}% of it breaks off near {}. The stumps output shows it up to there.",
            catalog::title(names[*at]),
            if interruption.is_at_lesion { " by the lesion" } else { "" },
            100.0 * interruption.share,
            spelled(interruption.place)
        ));
    }
    let volume = |at: &usize| voxels_entered(&bundles[*at], &known.grid, &job.context);
    let volumes: Vec<f32> = major.par_iter().map(volume).collect::<Result<_>>()?;
    let twins = catalog::partners(&major.iter().map(|at| names[*at]).collect::<Vec<_>>());
    for ((at, own), twin) in major.iter().zip(&volumes).zip(twins) {
        let ratio = twin.map_or(1.0, |twin| volumes[twin] / own);
        if bundles[*at].status.is_drawn() && ratio > LOPSIDED {
            let (title, cause) = (catalog::title(names[*at]), cause(*at));
            job.context
                .warn(format!("{title} is {ratio:.0} times smaller than its twin. The likely cause is that {cause}."));
        }
    }
    Ok(())
}

/// After naming the streamlines of the whole brain, which gives no evidence but their number.
pub fn warn_of_missing_bundles(job: &Job, naming: &Naming, tracts: &Tracts) {
    let major = naming.major().into_iter().map(|at| &tracts.groups[at]);
    let missing: Vec<_> =
        major.filter(|group| group.members.len() < FEW_STREAMLINES).map(|group| catalog::title(&group.name)).collect();
    if !missing.is_empty() {
        job.context.warn(format!(
            "A major bundle has under {FEW_STREAMLINES} streamlines: {}. Whole-brain tracking often misses a bundle that \
             is there; guided tracking gives the evidence for each.",
            missing.join("; ")
        ));
    }
}

fn tell_of_lesion(job: &mut Job, naming: &Naming, placed: &Placed) {
    let Some(Region::Voxels { grid, inside }) = &placed.registration.lesion else { return };
    let (sum, count) = (0..inside.len())
        .filter(|voxel| inside[*voxel])
        .fold((Vector::zeros(), 0.0), |(sum, count), voxel| (sum + grid.centre(voxel), count + 1.0));
    let (centre, millilitres) = (to_point(sum / count), count * grid.voxel_volume() / 1000.0);
    let described = json!({
        "given": naming.lesion.is_some(),
        "centre": centre.map(|at| to_decimals(at, 1)),
        "volume_ml": to_decimals(millilitres, 1),
        "mass_effect": placed.mass.as_ref().map(|mass| to_decimals(mass.share, 2)),
    });
    job.note("lesion", described);
    match &placed.mass {
        None => job.context.warn("The lesion does not lie on the scan. Check that both are in one space."),
        Some(mass) => {
            job.say(format!("Lesion: {millilitres:.0} ml, of which {:.0}% has pushed tissue aside", 100.0 * mass.share))
        }
    }
    if naming.lesion.is_none() {
        job.context.warn(format!(
            "About {millilitres:.0} ml of white matter near {} has no ordered fibres, and was taken for a lesion. If it \
             is one, draw it and give it as the lesion.",
            spelled(centre)
        ));
    }
}

fn voxels_entered(bundle: &GuidedBundle, grid: &Grid, context: &Context) -> Result<f32> {
    let tracts = Tracts::from_lines(bundle.lines.iter().map(|(line, _)| line));
    let counts = density(&tracts, grid, &context.part(0.85, 0.85, "Comparing the sides"))?;
    Ok(counts.iter().filter(|count| **count > 0.0).count() as f32)
}

fn spelled(place: Point) -> String {
    let [right, anterior, superior] = place.map(|at| to_decimals(at, 0));
    format!("R {right}, A {anterior}, S {superior} mm")
}
