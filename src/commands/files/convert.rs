//! `convert`: the same data in another format.

use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::io::WriteOptions;
use crate::options::{Options, Param};
use crate::pipeline::{Command, Job, Output};

pub(super) fn command() -> Command {
    let input = Param::input("File", DataKind::File, "The file to convert, or a folder of bundles, DICOM or bedpostx.");
    Command::new(
        "convert",
        "Convert a File",
        "Write streamlines, a volume or a transform in another format.",
        [vec![input], WriteOptions::params()].concat(),
        vec![Output::main("Converted file", DataKind::File, "Its extension chooses the format.")],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let data: Data = job.input("input")?;
    job.put("output", data);
    Ok(())
}
