//! Lays the job's scan on its anatomical image.

use serde_json::json;

use super::{Findings, When, to_volume};
use crate::context::Context;
use crate::correct::{Anatomy, Distortion, Image, Motion, Series, unweighted_mean, weighted_mean};
use crate::data::Data;
use crate::error::{Error, Result};
use crate::pipeline::Job;
use crate::register;
use crate::report::Grade;
use crate::space::{Affine, Map, Volume};

/// The share of the anatomical image's local contrast that a scan explains: this much only at the right pose,
const CERTAIN: f64 = 0.5;
/// and less than this if it is of another head.
const SAME_HEAD: f64 = 0.4;
/// In working voxels, 1 mm for an adult: the warp that is found in a scan with no distortion stays under this.
const NOTABLE_WARP: f64 = 0.33;
/// The inputs that mark places in the head.
const REGIONS: [&str; 5] = ["mask", "lesion", "seeds", "include", "exclude"];

/// The rigid map from the scan into the frame of `image`; and with `warp`, the distortion along that axis.
#[expect(clippy::too_many_arguments, reason = "one step of one stage")]
pub(super) fn place(
    job: &mut Job,
    series: &Series,
    motion: &Motion,
    known: Option<&Distortion>,
    image: &Volume,
    warp: Option<(usize, When)>,
    findings: &mut Findings,
    context: &Context,
) -> Result<(Affine, Option<Distortion>)> {
    let (unweighted, weighted) = rayon::join(|| unweighted_mean(series, motion), || weighted_mean(series, motion));
    let means = [unweighted, weighted].map(|mean| known.map(|known| known.undone(&mean)).unwrap_or(mean));
    let anatomy = Anatomy::new(series, means.each_ref(), image);
    let (mut onto, mut explained) = job.blame("anatomy", search(&anatomy, &means, image, context))?;
    let mut warped = None;
    if let Some((axis, when)) = warp {
        let found = anatomy.warp(&onto, axis, context)?;
        if when == When::On || series.typical(&found.shifts) > NOTABLE_WARP * series.detail() {
            let undone = means.each_ref().map(|mean| found.undone(mean));
            (onto, explained) = Anatomy::new(series, undone.each_ref(), image).settle(onto, context)?;
            findings.note_distortion(job, series, &means[0], &found, None)?;
            warped = Some(found);
        }
    }
    let moved = series.distance(&onto);
    let mut words = format!(
        "The scan was moved {moved:.1} mm onto the anatomical image, and explains {:.0}% of its local contrast.",
        100.0 * explained
    );
    job.say(&words);
    if explained < CERTAIN {
        words += " That is little: look at the picture before you rely on the two together.";
        job.context.warn(&words);
    }
    findings.add("Anatomical image", if explained < CERTAIN { Grade::Doubtful } else { Grade::Good }, words);
    job.note("anatomy", json!({"moved_mm": moved, "agreement": explained}));
    job.put("to_anatomy", Data::Transform(Map::Affine(onto).into()));
    warn_of_regions_on_the_scan(job, &means[0], moved);
    Ok((onto, warped))
}

/// From the headers' pose, and if that does not convince, from wherever a wide search puts each mean image.
fn search(anatomy: &Anatomy, means: &[Image; 2], image: &Volume, context: &Context) -> Result<(Affine, f64)> {
    let fixed = register::Image::new(image, None)?;
    let mut best = anatomy.settle(Affine::identity(), context)?;
    for mean in means {
        if best.1 >= CERTAIN {
            break;
        }
        let moving = register::Image::new(&to_volume(mean)?, None)?;
        if let Some(start) = register::rigid_guess(&moving, &fixed, context)? {
            let found = anatomy.settle(start, context)?;
            best = if found.1 > best.1 { found } else { best };
        }
    }
    if best.1 < SAME_HEAD {
        return Err(Error::input(
            format!(
                "the anatomical image does not show the same head: at best the scan explains {:.0}% of its local contrast",
                100.0 * best.1
            ),
            "Check that it is this person's, and that its header gives the right orientation and voxel size",
        ));
    }
    Ok(best)
}

fn warn_of_regions_on_the_scan(job: &Job, scan: &Image, moved: f64) {
    for name in REGIONS {
        let is_on_scan = |index: usize| job.nth::<Volume>(name, index).is_ok_and(|region| *region.grid() == scan.grid);
        if (0..job.count(name)).any(is_on_scan) {
            job.context.warn(format!(
                "--{name} lies on the scan's own grid, but with --anatomy every region is taken in the anatomical \
                 image's frame, which is {moved:.1} mm away. If it was drawn on the scan, move it by to_anatomy.tfm."
            ));
        }
    }
}
