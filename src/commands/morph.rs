//! `morph`: one tract registered to another, with the tracts in between.

use super::stages::shapes::{basis, reference_series};
use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::options::{Options, Param, options};
use crate::pipeline::{Command, Job, Output};
use crate::space::Point;
use crate::tracts::cosine::{discrepancy, move_towards};
use crate::tracts::{Array, Tracts};

options! {
    struct MorphOptions {
        /// How many tracts to put between the two.
        between: usize = Param::integer("Tracts in between", 9, 0..=1000).basic(),
        /// The points of each tract. Those of the same number correspond.
        points: usize = Param::integer("Points", 100, 2..=10_000),
    }
}

pub(super) fn command() -> Command {
    let inputs = vec![
        Param::input("Moving tract", DataKind::Tracts, "The streamline to move; of several, their average."),
        Param::data("target", "Target tract", DataKind::Tracts, "Where to move it; of several, their average.")
            .required(),
    ];
    let help = "The moving tract, those in between and the target, with the displacement still to go at each point.";
    Command::new(
        "morph",
        "Register Two Tracts",
        "Register one tract to another by their cosine series, and give the tracts in between and the discrepancy.",
        [inputs, MorphOptions::params()].concat(),
        vec![Output::main("Tracts", DataKind::Tracts, help)],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let (MorphOptions { between, points }, basis) = (job.options(), basis(job));
    let (moving, target) = (reference_series(job, "input", &basis)?, reference_series(job, "target", &basis)?);
    let line_at = |share: f32| {
        let mut series = moving.clone();
        move_towards(&mut series, &target, share);
        basis.line(&series, points)
    };
    let shares: Vec<f32> = (0..between + 2).map(|step| step as f32 / (between + 1) as f32).collect();
    let mut tracts = Tracts::from_lines(shares.iter().map(|share| line_at(*share)));
    let to_go = |(from, to): (&Point, &Point)| [0, 1, 2].map(|axis| to[axis] - from[axis]);
    let displacements: Vec<f32> = tracts.points().iter().zip(line_at(1.0).iter().cycle()).flat_map(to_go).collect();
    tracts.point_data.push(Array::new("displacement", 3, displacements));
    tracts.set_line_data(Array::new("fraction", 1, shares));
    let discrepancy = discrepancy(&moving, &target);
    job.say(format!("Discrepancy: {discrepancy:.2} mm"));
    job.note("discrepancy_mm", discrepancy);
    job.put("output", Data::Tracts(tracts));
    Ok(())
}
