//! Everything that a command takes or gives, and the kinds by which commands ask for it.

use crate::space::{Markups, Transform, Volume};
use crate::table::Table;
use crate::tracts::{Group, Tracts};

#[derive(Debug, Clone)]
pub(crate) enum Data {
    Tracts(Tracts),
    Volume(Volume),
    Transform(Transform),
    Table(Table),
    Markups(Markups),
    Text(String),
    Bytes(Vec<u8>),
    /// A folder: each item with its file name, extension included.
    Set(Vec<(String, Data)>),
}

impl Data {
    /// About how much memory its bulk takes; for a set, that of its largest item.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Tracts(tracts) => tracts.bytes(),
            Self::Volume(volume) => size_of_val(volume.values()),
            Self::Table(table) => table.rows.len() * table.rows.first().map_or(0, |row| size_of_val(&row[..])),
            Self::Text(text) => text.len(),
            Self::Bytes(bytes) => bytes.len(),
            Self::Set(items) => items.iter().map(|(_, item)| item.bytes()).max().unwrap_or(0),
            Self::Transform(_) | Self::Markups(_) => 0,
        }
    }

    /// A set of streamlines as one, as a folder of bundles is read: an item without groups is the bundle of its name.
    pub fn joined(self) -> Self {
        let Self::Set(items) = &self else { return self };
        let bundle = |(name, item): &(String, Self)| {
            let Self::Tracts(mut tracts) = item.clone() else { return None };
            if tracts.groups.is_empty() {
                tracts.groups.push(Group::whole(name.rsplit_once('.').map_or(&**name, |(stem, _)| stem), &tracts));
            }
            Some(tracts)
        };
        let bundles: Vec<_> = items.iter().filter_map(bundle).collect();
        if bundles.is_empty() { self } else { Self::Tracts(Tracts::join(&bundles)) }
    }
}

/// What an input or output is for; each front picks its own widget or type from this.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DataKind {
    /// A diffusion-weighted scan with its gradients.
    Dwi,
    /// A scan, tensors, peaks or FODs: whatever can be tracked through.
    Diffusion,
    Tensor,
    /// Three values a fibre in each voxel.
    Peaks,
    /// Spherical harmonics.
    Fod,
    Vectors,
    Scalar,
    Labels,
    /// A mask: inside wherever a volume or segmentation is not zero.
    Region,
    Tracts,
    /// Streamlines or a volume of any content; as an output, whichever the input was.
    Spatial,
    /// Labelled streamlines or a fitted model; the default atlas when not given.
    Template,
    /// A set with one item of streamlines for each bundle.
    Bundles,
    Transform,
    Table,
    Points,
    Boxes,
    /// A text file, whatever its extension.
    Text,
    /// Any other file or folder.
    File,
}
