//! The check that gradients get, for peaks, tensors and FODs that another program fitted.

use super::coherence::{Probes, candidates};
use super::{TensorMaps, spell_correction};
use crate::context::Context;
use crate::error::Result;
use crate::sampling::quantile;
use crate::space::{Content, Matrix, Volume};

/// A frame with a name is preferred to a bare flip that scores up to this many times as much.
const AS_GOOD: f64 = 1.02;
/// An anisotropy that the probes take for white matter.
const WHITE: f32 = 0.5;

/// Another basis is named if it scores this many times as much as any turn of ours.
const BETTER_BASIS: f64 = 1.15;

/// The components that hold the harmonics xy, yz, zz, xz and xx - yy, and the sign of xz.
type Basis = ([usize; 5], f32);
const MRTRIX: Basis = ([1, 2, 3, 4, 5], 1.0);
/// Its legacy form, and its newer one.
const DIPY: [Basis; 2] = [([5, 4, 3, 2, 1], 1.0), ([5, 4, 3, 2, 1], -1.0)];

/// A reading under which fibres join up clearly better.
pub(crate) enum Doubt {
    /// The index of one of the turns that were offered.
    Frame(usize),
    /// A flip or swap of the world's axes, such as `-x,y,z`.
    Axes(String),
    /// Harmonics whose orders m and -m have changed places, as in DIPY's basis.
    Basis,
}

/// With how many times better it scores. Each of `frames` would turn the directions as another convention does.
pub(crate) fn check_frame(model: &Volume, frames: &[Matrix], context: &Context) -> Result<Option<(Doubt, f64)>> {
    let turns: Vec<Matrix> = candidates().chain(frames.iter().copied()).collect();
    let (white, directions) = match model.content() {
        Content::Peaks => strongest_peaks(model)?,
        Content::Tensor => {
            let inside: Vec<bool> = model.component(0).iter().map(|value| value.is_normal()).collect();
            TensorMaps::new(model, &inside, context).map(|maps| (maps.fa, maps.v1))?
        }
        Content::Fod => main_axes(model, MRTRIX, context)?,
        _ => return Ok(None),
    };
    let Some(probes) = Probes::new(&white, &directions, &turns) else { return Ok(None) };
    let (best, first_frame) = (probes.best_other(), turns.len() - frames.len());
    let gain = |score: f64| score / probes.score(0).max(f64::EPSILON);
    if *model.content() == Content::Fod {
        for basis in DIPY {
            let (white, directions) = main_axes(model, basis, context)?;
            let score = Probes::new(&white, &directions, &turns)
                .map_or(0.0, |other| other.score(0).max(other.score(other.best_other())));
            if score > BETTER_BASIS * probes.score(0).max(probes.score(best)) {
                return Ok(Some((Doubt::Basis, gain(score))));
            }
        }
    }
    let frame = (first_frame..turns.len())
        .find(|frame| AS_GOOD * probes.score(*frame) >= probes.score(best) && probes.favour(*frame));
    Ok(match frame {
        Some(frame) => Some((Doubt::Frame(frame - first_frame), gain(probes.score(frame)))),
        None if probes.favour(best) => Some((Doubt::Axes(spell_correction(&turns[best])), gain(probes.score(best)))),
        None => None,
    })
}

/// White matter is taken to be the stronger half of the voxels that hold anything.
fn stronger_half(model: &Volume, strengths: &[f32]) -> Result<Volume> {
    let middle = quantile(strengths.iter().copied().filter(|strength| strength.is_normal()).collect(), 0.5);
    // Unit vectors differ in length by rounding alone.
    let least = 0.999 * middle.unwrap_or(f32::MAX);
    let white: Vec<f32> = strengths.iter().map(|strength| if *strength >= least { WHITE } else { 0.0 }).collect();
    Volume::new(*model.grid(), white, Content::Plain)
}

fn strongest_peaks(peaks: &Volume) -> Result<(Volume, Volume)> {
    let voxels = peaks.grid().voxel_count();
    let (mut lengths, mut axes) = (vec![0.0_f32; voxels], vec![0.0; 3 * voxels]);
    for fibre in peaks.values().chunks(3 * voxels) {
        for (voxel, longest) in lengths.iter_mut().enumerate() {
            let peak = [0, 1, 2].map(|axis| fibre[axis * voxels + voxel]);
            let length = peak.iter().map(|part| part * part).sum::<f32>().sqrt();
            if length.is_finite() && length > 1.001 * *longest {
                *longest = length;
                (0..3).for_each(|axis| axes[axis * voxels + voxel] = peak[axis] / length);
            }
        }
    }
    Ok((stronger_half(peaks, &lengths)?, Volume::new(*peaks.grid(), axes, Content::Vectors)?))
}

/// The main axis of each distribution's second degree.
fn main_axes(fod: &Volume, (orders, xz_sign): Basis, context: &Context) -> Result<(Volume, Volume)> {
    let [xy, yz, zz, xz, xx_yy] = orders.map(|component| fod.component(component));
    let voxels = 0..fod.grid().voxel_count();
    let strength = |at: usize| [xy, yz, zz, xz, xx_yy].iter().map(|image| image[at] * image[at]).sum::<f32>().sqrt();
    let strengths: Vec<f32> = voxels.clone().map(strength).collect();
    // The quadratic form that equals that degree on the sphere, scaled and shifted to a tensor of the usual size.
    let entry = |component: usize, at: usize| {
        let (axial, shift) = (zz[at] / 3.0_f32.sqrt(), 2.0 * strengths[at]);
        let form = [
            shift + xx_yy[at] - axial,
            xy[at],
            -xz_sign * xz[at],
            shift - xx_yy[at] - axial,
            -yz[at],
            shift + 2.0 * axial,
        ];
        form[component] * 5e-4 / strengths[at].max(f32::MIN_POSITIVE)
    };
    let values: Vec<f32> = (0..6).flat_map(|component| voxels.clone().map(move |at| entry(component, at))).collect();
    let inside: Vec<bool> = strengths.iter().map(|strength| strength.is_normal()).collect();
    let maps = TensorMaps::new(&Volume::new(*fod.grid(), values, Content::Tensor)?, &inside, context)?;
    Ok((stronger_half(fod, &strengths)?, maps.v1))
}
