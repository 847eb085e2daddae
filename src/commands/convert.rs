//! `convert`: the same data in another format.

use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::io::WriteOptions;
use crate::options::{Options, Param, options};
use crate::pipeline::{Command, Job, Output};

options! {
    struct ConvertOptions {
        /// Take an image of vectors as a displacement field from ANTs or ITK, whose files do not say that they are one.
        as_transform: bool = Param::flag("Take as a transform"),
    }
}

pub(super) fn command() -> Command {
    let input = Param::input("File", DataKind::File, "The file to convert, or a folder of bundles, DICOM or bedpostx.");
    Command::new(
        "convert",
        "Convert a File",
        "Write streamlines, a volume or a transform in another format. Whatever that format cannot hold is named in \
         a warning. An output that ends in a slash is a folder with a file for each bundle.",
        [vec![input], ConvertOptions::params(), WriteOptions::params()].concat(),
        vec![Output::main("Converted file", DataKind::File, "Its extension chooses the format.")],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let data: Data = match job.path("input", 0).filter(|_| job.options::<ConvertOptions>().as_transform) {
        Some(path) => job.read(path, DataKind::Transform)?,
        None => job.input("input")?,
    };
    job.put("output", data);
    Ok(())
}
