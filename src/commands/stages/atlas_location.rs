//! Where the default template is.

use std::env;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub const VARIABLE: &str = "FASCICLE_TEMPLATE";
/// In the Slicer package, a file that holds the name of the template beside it.
const CARRIED_CHOICE: &str = "Fascicle.template/chosen.txt";
/// The package's folder of modules, as seen from a module and from the command.
const MODULE_FOLDERS: [&str; 2] = ["", "../cli-modules"];

pub struct Location {
    pub path: PathBuf,
    /// `environment`, `installed` or `package`.
    pub source: &'static str,
}

pub fn default_template() -> Result<PathBuf> {
    Ok(find()?.path)
}

/// The first of: the environment's choice, the installed template, and the one that came with the program.
pub fn find() -> Result<Location> {
    if let Some(path) = variable(VARIABLE) {
        if !path.exists() {
            let cause = format!("{VARIABLE} names a template that does not exist");
            return Err(Error::input(cause, "Correct it, or unset it and run `fascicle atlas install`").in_file(path));
        }
        return Ok(Location { path, source: "environment" });
    }
    let installed = installed_path().ok().filter(|path| path.exists());
    (installed.map(|path| Location { path, source: "installed" }))
        .or_else(|| carried().map(|path| Location { path, source: "package" }))
        .ok_or_else(|| {
            Error::input("there is no template", "Run `fascicle atlas install` once, or name one with --template")
        })
}

/// Where `atlas install` writes.
pub fn installed_path() -> Result<PathBuf> {
    let folder = data_folder().ok_or_else(|| {
        Error::input("this user has no home folder", "Set XDG_DATA_HOME to a folder for the template")
    })?;
    Ok(folder.join("fascicle").join("template.trx"))
}

pub fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

fn data_folder() -> Option<PathBuf> {
    // The XDG specification says to ignore a relative path.
    variable("XDG_DATA_HOME").filter(|path| path.is_absolute()).or_else(|| match env::consts::OS {
        "windows" => variable("LOCALAPPDATA"),
        "macos" => Some(env::home_dir()?.join("Library/Application Support")),
        _ => Some(env::home_dir()?.join(".local/share")),
    })
}

fn carried() -> Option<PathBuf> {
    let program = env::current_exe().ok()?;
    MODULE_FOLDERS.iter().find_map(|folder| chosen(&program.parent()?.join(folder).join(CARRIED_CHOICE)))
}

fn chosen(choice: &Path) -> Option<PathBuf> {
    Some(choice.with_file_name(std::fs::read_to_string(choice).ok()?.trim()))
}
