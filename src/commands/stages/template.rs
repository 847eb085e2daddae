//! The template that a command is to use.

use super::atlas_location::default_template;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::pipeline::Job;
use crate::tracts::Tracts;

/// The job's template, or else the installed one.
pub fn load_template(job: &Job) -> Result<Tracts> {
    if let Some(template) = job.optional("template")? {
        return Ok(template);
    }
    let path = default_template()?;
    match job.read(&path, DataKind::Template)? {
        Data::Tracts(template) if !template.groups.is_empty() => Ok(template),
        _ => Err(Error::input("the default template has no named bundles", "Run `fascicle atlas install` again")
            .in_file(path)),
    }
}
