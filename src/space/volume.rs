//! Values on a grid, with what they mean.

use super::{Affine, Gradients, Grid, Vector};
use crate::buffer::Buffer;
use crate::error::{Error, Result};

/// One named region of a label volume. Segments in different layers may overlap.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Segment {
    pub name: String,
    pub value: i64,
    /// The component of the volume that holds it.
    pub layer: usize,
    pub colour: Option<[u8; 3]>,
    /// The number that the user knows it by, if single precision cannot hold that and `value` stands in for it.
    pub original: Option<i64>,
}

impl Segment {
    /// The label's number in files.
    pub fn number(&self) -> i64 {
        self.original.unwrap_or(self.value)
    }
}

/// What a volume's components are. Every direction is in world RAS.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Content {
    /// Numbers with no orientation.
    Plain,
    Dwi(Gradients),
    /// xx, xy, xz, yy, yz, zz, in mm²/s.
    Tensor,
    /// Three components a fibre, whose length is its fraction; zero where there is none.
    Peaks,
    /// Fibre orientation distributions: real spherical harmonics of even degree, in MRtrix3's basis and order.
    Fod,
    /// Three components.
    Vectors,
    /// Whole numbers, a component for each layer, and the names that are known.
    Labels(Vec<Segment>),
}

/// The highest degree of a series of even spherical harmonics with this many coefficients.
pub(crate) fn harmonic_order(coefficients: usize) -> Option<usize> {
    (2..=12).step_by(2).find(|order| (order + 1) * (order + 2) / 2 == coefficients)
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Volume {
    grid: Grid,
    /// One whole image after another.
    values: Buffer<f32>,
    content: Content,
}

impl Volume {
    pub fn new(grid: Grid, values: impl Into<Buffer<f32>>, content: Content) -> Result<Self> {
        let values = values.into();
        let components = values.len() / grid.voxel_count();
        if components == 0 || !values.len().is_multiple_of(grid.voxel_count()) {
            let cause = format!("{} values do not fill a grid of {} voxels", values.len(), grid.voxel_count());
            return Err(Error::input(cause, "Check the volume's sizes"));
        }
        let misfit = match &content {
            Content::Dwi(table) if table.b_values.len() != components || table.directions.len() != components => {
                Some(format!("there are {} b-values and {} directions", table.b_values.len(), table.directions.len()))
            }
            Content::Tensor if components != 6 => Some("a tensor has 6".to_owned()),
            Content::Vectors if components != 3 => Some("a vector has 3".to_owned()),
            Content::Peaks if !components.is_multiple_of(3) => Some("peaks have 3 for each fibre".to_owned()),
            Content::Fod if harmonic_order(components).is_none() => {
                Some("spherical harmonics have 6, 15, 28, 45, 66 or 91".to_owned())
            }
            Content::Labels(segments) if segments.iter().any(|segment| segment.layer >= components) => {
                Some("a segment lies in a later layer".to_owned())
            }
            _ => None,
        };
        match misfit {
            Some(misfit) => Err(Error::input(
                format!("the image has {components} values in each voxel, but {misfit}"),
                "Check that these are the right files and that they belong together",
            )),
            None => Ok(Self { grid, values, content }),
        }
    }

    /// The same numbers with another meaning.
    pub fn with_content(&self, content: Content) -> Result<Self> {
        Self::new(self.grid, self.values.clone(), content)
    }

    /// The same voxels after a rigid map, with no resampling. A scan's gradients turn too; other directions do not.
    pub fn placed_by(&self, rigid: &Affine) -> Result<Self> {
        let mut content = self.content.clone();
        if let Content::Dwi(table) = &mut content {
            table.directions.iter_mut().for_each(|direction| *direction = rigid.linear * *direction);
            table.frame.iter_mut().for_each(|frame| frame.axes = rigid.linear * frame.axes);
        }
        Self::new(Grid::new(self.grid.size(), self.grid.to_world().then(rigid))?, self.values.clone(), content)
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    pub fn content(&self) -> &Content {
        &self.content
    }

    pub fn values(&self) -> &[f32] {
        &self.values
    }

    pub fn components(&self) -> usize {
        self.values.len() / self.grid.voxel_count()
    }

    pub fn component(&self, index: usize) -> &[f32] {
        let voxels = self.grid.voxel_count();
        &self.values[index * voxels..][..voxels]
    }

    /// One component at a world position, trilinearly; `None` outside the grid.
    #[inline]
    pub fn sample(&self, component: usize, position: Vector) -> Option<f32> {
        let values = self.component(component);
        let corners = self.grid.corners(position)?;
        Some(corners.iter().filter(|(_, weight)| *weight > 0.0).map(|(index, weight)| values[*index] * weight).sum())
    }
}
