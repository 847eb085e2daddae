//! `phantom`: a generated scan whose bundles are known.

use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::options::Options;
use crate::phantom::{self, Phantom, PhantomOptions};
use crate::pipeline::{Command, Job, Output, Place};

pub(super) fn command() -> Command {
    Command::new(
        "phantom",
        "Generate a Phantom",
        "Generate the diffusion scan of an imaginary head whose bundles are known. It comes with a template in \
         another pose and size, and serves for trying commands, testing them and simulating cohorts.",
        PhantomOptions::params(),
        vec![
            Output::new("dwi", "Scan", DataKind::Dwi, Place::InFolder("dwi.nii.gz"), "The scan, with its gradients."),
            Output::new(
                "template",
                "Template",
                DataKind::Tracts,
                Place::InFolder("template.trx"),
                "Labelled streamlines to find the bundles with; the same for every seed.",
            ),
            Output::new(
                "truth",
                "True bundles",
                DataKind::Tracts,
                Place::InFolder("truth.trx"),
                "Streamlines along the bundles that are in the scan.",
            ),
        ],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let Phantom { dwi, template, truth } =
        phantom::generate(&job.options(), &job.context.part(0.0, 1.0, "Generating"))?;
    job.note("bundles", truth.groups.iter().map(|group| group.name.as_str()).collect::<Vec<_>>());
    job.say(format!("Generated a scan of {} volumes with {} bundles.", dwi.components(), truth.groups.len()));
    job.put("dwi", Data::Volume(dwi));
    job.put("template", Data::Tracts(template));
    job.put("truth", Data::Tracts(truth));
    Ok(())
}
