//! `atlas`: shows or installs the default template.

mod download;
mod origin;

use std::path::Path;

use self::origin::Origin;
use super::stages::atlas_location::{self, Location};
use crate::bundle::Model;
use crate::catalog;
use crate::data::{Data, DataKind};
use crate::error::{Error, InFile, Result};
use crate::io::{self, Staging};
use crate::options::{Options, Param, Values, choice, options};
use crate::pipeline::{Command, Job, Output, Place};
use crate::tracts::Tracts;

choice! { enum Action { Show = "show", Install = "install" } }

options! {
    struct AtlasOptions {
        /// With show, it tells where the template is and which bundles it has. With install, it downloads the HCP1065
        /// atlas (3 MB, CC BY-SA 4.0) and checks it.
        action: Action = Param::choice("Action", Action::Show).positional().basic(),
        /// What to install in place of that download: a copy of ICBM152_adult.tt.gz with its .txt file beside it, the
        /// folder or web address that holds both, or a template of your own.
        from: Option<String> = Param::text("Install from").basic(),
        /// The SHA-256 sum that a template of your own must have. One from a web address, or a .tt.gz file, needs it.
        sha256: Option<String> = Param::text("Checksum"),
    }
}

pub(super) fn command() -> Command {
    Command::new(
        "atlas",
        "Show or Install the Atlas",
        "Show or install the template that is used when none is named. Installing is the only thing in Fascicle that \
         uses the network.",
        AtlasOptions::params(),
        vec![Output::new("tracts", "Template", DataKind::Tracts, Place::OnRequest, "The template's streamlines.")],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let AtlasOptions { action, from, sha256 } = job.options();
    let (Location { path, source }, template) = match action {
        Action::Install => install(job, &Origin::new(from.as_deref(), sha256.as_deref())?)?,
        Action::Show if from.is_none() && sha256.is_none() => show(job)?,
        Action::Show => return Err(Error::usage("from and sha256 are for installing", "Add the action install")),
    };
    let counts = template.groups.iter().map(|group| (group.name.as_str(), group.members.len()));
    job.note("path", path.to_string_lossy());
    job.note("source", source);
    job.note("streamlines", template.len());
    job.note("bundles", counts.collect::<serde_json::Value>());
    job.put("tracts", Data::Tracts(template));
    Ok(())
}

fn show(job: &mut Job) -> Result<(Location, Tracts)> {
    let location = atlas_location::find()?;
    let template = read_template(job, &location.path)?;
    job.say(format!("{} ({}): {}.", location.path.display(), location.source, size(&template)));
    let width = template.groups.iter().map(|group| group.name.chars().count()).max().unwrap_or(0);
    for group in &template.groups {
        job.say(format!("  {:width$} {:>6}  {}", group.name, group.members.len(), catalog::title(&group.name)));
    }
    Ok((location, template))
}

/// Whatever its format, the template is stored as one TRX file, so that one rename replaces the earlier one.
fn install(job: &mut Job, origin: &Origin) -> Result<(Location, Tracts)> {
    let path = atlas_location::installed_path()?;
    let scratch = tempfile::tempdir().in_file(std::env::temp_dir())?;
    let template = read_template(job, &origin.fetch(scratch.path(), &job.context.part(0.0, 0.9, "Downloading"))?)?;

    let (staging, context, credit) = (Staging::default(), job.context.part(0.9, 1.0, "Installing"), origin.credit());
    let stage = |data, path: &Path| io::write(&data, path, &Values::new(), &staging, &context);
    stage(Data::Tracts(template.clone()), &path)?;
    stage(Data::Text(format!("{credit}\n")), &path.with_file_name("credit.txt"))?;
    context.check()?;
    staging.commit()?;

    job.say(format!("Installed {} as {}.\n{credit}", size(&template), path.display()));
    if let Some(other) = atlas_location::variable(atlas_location::VARIABLE) {
        let name = atlas_location::VARIABLE;
        job.context.warn(format!("{name} names {}, which is used instead until you unset it.", other.display()));
    }
    Ok((Location { path, source: "installed" }, template))
}

/// Refuses what `bundle` would.
fn read_template(job: &Job, path: &Path) -> Result<Tracts> {
    match job.read(path, DataKind::Template)? {
        Data::Tracts(template) => Model::of(&template).map(|_| template),
        _ => Err(Error::input("the template holds no streamlines", "Give streamlines in named bundles")),
    }
    .in_file(path)
}

fn size(template: &Tracts) -> String {
    format!("{} streamlines in {} bundles", template.len(), template.groups.len())
}
