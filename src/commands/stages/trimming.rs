//! The user's own corrections: streamlines that are taken out of a bundle before anything is made of it.

use super::rois::{longest_step, region};
use crate::bundle::Labels;
use crate::catalog;
use crate::cluster::with_short_steps;
use crate::data::DataKind;
use crate::error::Result;
use crate::options::{Param, Repeat};
use crate::pipeline::Job;
use crate::space::{Region, Volume, to_vector};
use crate::tracts::Tracts;

pub fn param() -> Param {
    let help =
        "A mask under the name of a bundle, such as CST_L. The bundle loses its streamlines that enter the mask.";
    Param::data("trim", "Trim a bundle", DataKind::Region, help).repeat(Repeat::Named)
}

pub struct Trim {
    /// The index of one of the template's groups, and its title.
    bundle: (usize, String),
    region: Region,
}

/// One for each bundle that a mask's name stands for.
pub fn trims(job: &Job, template: &Tracts) -> Result<Vec<Trim>> {
    let (names, mut trims): (Vec<&String>, _) = (template.groups.iter().map(|group| &group.name).collect(), Vec::new());
    for (index, (name, mask)) in job.all::<Volume>("trim")?.into_iter().enumerate() {
        let region = region(job, "trim", index, &mask, &[])?;
        for bundle in job.blame_nth("trim", index, catalog::resolve(&[name], &names))? {
            trims.push(Trim { bundle: (bundle, catalog::title(names[bundle])), region: region.clone() });
        }
    }
    Ok(trims)
}

impl Trim {
    /// It is told as a warning, so that the report and the record show it.
    pub fn apply(&self, job: &Job, tracts: &Tracts, labels: &mut Labels) {
        let ((bundle, title), step) = (&self.bundle, longest_step(&self.region));
        let enters = |member: &mut u32| {
            with_short_steps(tracts.line(*member as usize), step).any(|point| self.region.contains(to_vector(point)))
        };
        let before = labels.members[*bundle].len();
        for member in labels.members[*bundle].extract_if(.., enters) {
            labels.best[member as usize].take_if(|best| *best as usize == *bundle);
        }
        let removed = before - labels.members[*bundle].len();
        job.context.warn(format!("{title} was trimmed by hand: {removed} of its {before} streamlines were removed."));
    }
}
