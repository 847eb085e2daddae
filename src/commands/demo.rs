//! `demo`: `run` on a generated phantom with its own template.

use super::run;
use super::stages::naming::Naming;
use super::stages::results::{self, Clock, put_record};
use crate::error::Result;
use crate::phantom::{self, Phantom, PhantomOptions};
use crate::pipeline::{Command, Job};

pub(super) fn command() -> Command {
    let help = "Try the whole path on a generated scan with its own template. It needs no data and no network.";
    Command {
        default_output: Some("fascicle-demo"),
        ..Command::new("demo", "Demonstration", help, run::stage_params(), results::outputs(), demo)
    }
}

fn demo(job: &mut Job) -> Result<()> {
    let mut clock = Clock::start();
    let Phantom { dwi, template, .. } =
        phantom::generate(&PhantomOptions::default(), &job.context.part(0.0, 0.1, "Generating a scan"))?;
    let naming = Naming::with(job, template)?;
    clock.lap("generate");
    run::whole_path(job, dwi, None, &naming, &mut clock)?;
    put_record(job, clock).map(drop)
}
