//! Where the default template is.

use std::path::PathBuf;

use crate::error::{Error, Result};

pub(crate) fn default_template() -> Result<PathBuf> {
    std::env::var_os("FASCICLE_TEMPLATE").filter(|path| !path.is_empty()).map(PathBuf::from).ok_or_else(|| {
        Error::input("there is no template", "Run `fascicle atlas install` once, or name one with --template")
    })
}
