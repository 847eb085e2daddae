//! Everything that a command takes or gives, and the kinds by which commands ask for it.

use crate::space::{Markups, Transform, Volume};
use crate::table::Table;
use crate::tracts::Tracts;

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
