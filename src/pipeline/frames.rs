//! Warns of peaks, tensors and FODs whose directions do not suit their grid.

use super::Job;
use crate::diffusion::{Doubt, check_frame};
use crate::error::Result;
use crate::io::{ReadOptions, VectorFrame, fsl_axes, voxel_axes};
use crate::options::{Choice, Options};
use crate::space::{Content, Matrix, Volume};

impl Job<'_> {
    /// `who` is the input's file or name.
    pub(super) fn check_frame(&self, model: &Volume, who: &str) -> Result<()> {
        let axes = |frame: VectorFrame| match frame {
            VectorFrame::World => Matrix::identity(),
            VectorFrame::Fsl => fsl_axes(model.grid()),
            VectorFrame::Voxel => voxel_axes(model.grid()),
        };
        let has_choice = *model.content() == Content::Peaks && self.context.has_heeded("vector_frame");
        let taken =
            if has_choice { ReadOptions::from_values(&self.request.values).vector_frame } else { VectorFrame::World };
        let back = axes(taken).try_inverse().unwrap_or_else(Matrix::identity);
        let turns: Vec<Matrix> = VectorFrame::ALL.iter().map(|(frame, _)| axes(*frame) * back).collect();
        let Some((doubt, gain)) = check_frame(model, &turns, &self.context.part(0.0, 0.0, "Reading"))? else {
            return Ok(());
        };
        let rewrite = "Check the gradient table that they were fitted with, and the frame that they were saved in";
        let (reading, cure) = match doubt {
            Doubt::Frame(index) => {
                let (frame, name) = VectorFrame::ALL[index];
                let reading = match frame {
                    VectorFrame::World => "in the world's frame",
                    VectorFrame::Fsl => "in FSL's frame of voxel axes",
                    VectorFrame::Voxel => "in the frame of the voxel axes",
                };
                (
                    reading.to_owned(),
                    if has_choice { format!("Give --vector-frame {name}") } else { rewrite.to_owned() },
                )
            }
            Doubt::Axes(axes) => (format!("with their axes taken as {axes}"), rewrite.to_owned()),
            Doubt::Basis => ("in DIPY's basis of harmonics".to_owned(), "Convert them to MRtrix3's basis".to_owned()),
        };
        self.context.warn(format!(
            "{who}: the directions look flipped or swapped: fibres join up {:.0}% better {reading}. Nothing was changed, \
             so directions and tracts are probably wrong. {cure}.",
            100.0 * (gain - 1.0)
        ));
        Ok(())
    }
}
