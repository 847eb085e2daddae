//! Sidecars that a BIDS dataset keeps in a folder above the image, for several images at once.

use std::path::{Path, PathBuf};

use super::format::{entries, file_name, split_extension};

/// From `sub-01/ses-1/dwi` up to the dataset.
const LEVELS: usize = 4;

/// The nearest file with this extension and the image's suffix, whose entities are all the image's own.
pub(super) fn inherited(image: &Path, extension: &str) -> Option<PathBuf> {
    let name = file_name(image);
    let (entities, suffix) = split_extension(&name).0.rsplit_once('_').filter(|_| name.starts_with("sub-"))?;
    // Links are not followed, since DataLad keeps every image behind one.
    let image = std::path::absolute(image).ok()?;
    let folders: Vec<_> = image.ancestors().skip(1).take(LEVELS).collect();
    let top = folders.iter().position(|folder| folder.join("dataset_description.json").is_file())?;
    let fits = |path: &PathBuf| {
        let name = file_name(path);
        let mut parts = name.strip_suffix(extension).unwrap_or_default().rsplit('_');
        parts.next() == Some(suffix) && parts.all(|part| entities.split('_').any(|own| own == part)) && path.is_file()
    };
    let most_specific = |folder: &&Path| {
        entries(folder).ok()?.into_iter().filter(fits).max_by_key(|path| file_name(path).matches('_').count())
    };
    folders[..=top].iter().find_map(most_specific)
}
