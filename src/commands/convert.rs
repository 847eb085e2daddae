//! `convert`: the same data in another format.

use crate::data::{Data, DataKind};
use crate::error::Result;
use crate::io::{ReadOptions, TransformConvention, WriteOptions};
use crate::options::{Options, Param, options};
use crate::pipeline::{Command, Job, Output};

options! {
    struct ConvertOptions {
        /// Take an image of vectors as a warp, or rows of numbers as a matrix, where the file does not say that it is one.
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
    let has_convention = job.options::<ReadOptions>().transform_convention != TransformConvention::Auto;
    let as_transform = job.options::<ConvertOptions>().as_transform || has_convention;
    let data: Data = match job.path("input", 0).filter(|_| as_transform) {
        Some(path) => job.read(path, DataKind::Transform)?,
        None => job.input("input")?,
    };
    let recast = match (&data, job.path("input", 0), job.destination("output")) {
        (Data::Text(_) | Data::Table(_), Some(path), Some(output)) => job.read_text_for(path, &output)?,
        _ => None,
    };
    job.put("output", recast.unwrap_or(data));
    Ok(())
}
