//! `bundle`: names streamlines after a template.

use super::stages::naming::{self, Naming};
use crate::data::DataKind;
use crate::error::Result;
use crate::options::Param;
use crate::pipeline::{Command, Job, Output, Place};

pub(super) fn command() -> Command {
    let input = Param::input("Streamlines", DataKind::Tracts, "Streamlines of the whole brain.");
    let output = Output::main(
        "Labelled streamlines",
        DataKind::Tracts,
        "Every input streamline in input order, with a group for each bundle and the line arrays bundle and membership.",
    );
    Command::new(
        "bundle",
        "Name Bundles in a Tractogram",
        "Name streamlines after a template, while registering it. A bundle that the streamlines do not show is reported as not found.",
        [vec![input, naming::template_param()], naming::params()].concat(),
        [vec![output], naming::outputs(|_| Place::OnRequest)].concat(),
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let (tracts, naming) = rayon::join(|| job.input("input"), || Naming::prepare(job));
    let (tracts, naming, context) = (tracts?, naming?, job.context.part(0.1, 1.0, "Naming bundles"));
    let bundling = naming.bundle(job, &tracts, &context)?;
    let named = naming.finish(job, tracts, bundling, &context)?;
    job.put("output", naming.stored(named.tracts));
    Ok(())
}
