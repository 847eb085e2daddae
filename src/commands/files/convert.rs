//! `convert`: the same data in another format.

use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::options::Param;
use crate::pipeline::{Command, Job, Output};

pub(super) fn command() -> Command {
    Command::new(
        "convert",
        "Convert a File",
        "Write streamlines, a volume or a transform in another format.",
        vec![Param::input("File", DataKind::File, "The file to convert.")],
        vec![Output::main("Converted file", DataKind::File, "Its extension chooses the format.")],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let data: Data = job.input("input")?;
    job.put("output", data);
    Ok(())
}
