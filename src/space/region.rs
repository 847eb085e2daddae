//! A part of space, asked by world position so that grids never need to agree.

use super::{Content, Grid, OrientedBox, Vector, Volume};
use crate::error::{Error, Result, suggest};

#[derive(Debug, Clone)]
pub(crate) enum Region {
    Voxels { grid: Grid, inside: Vec<bool> },
    Box(OrientedBox),
}

impl Region {
    /// Wherever any layer is neither zero nor NaN.
    pub fn from_mask(volume: &Volume) -> Self {
        Self::from_test(volume, |_, value| value != 0.0 && !value.is_nan())
    }

    /// The labels given by name or number; all of them if `labels` is empty.
    pub fn from_labels(volume: &Volume, labels: &[String]) -> Result<Self> {
        if labels.is_empty() {
            return Ok(Self::from_mask(volume));
        }
        let segments = match volume.content() {
            Content::Labels(segments) => segments.as_slice(),
            _ => &[],
        };
        let mut wanted: Vec<(Option<usize>, f32)> = Vec::new();
        for label in labels {
            let before = wanted.len();
            let named = segments.iter().filter(|segment| {
                segment.name.to_lowercase() == label.to_lowercase()
                    || segment.original.is_some_and(|number| label.parse() == Ok(number))
            });
            wanted.extend(named.map(|segment| (Some(segment.layer), segment.value as f32)));
            if wanted.len() == before {
                let value = label.parse::<i64>().map_err(|_| {
                    let names = segments.iter().map(|segment| segment.name.as_str());
                    Error::input(format!("no region is named \"{label}\""), suggest(label, names))
                })?;
                wanted.push((None, value as f32));
            }
        }
        Ok(Self::from_test(volume, |layer, value| {
            wanted.iter().any(|(only, label)| *label == value && only.is_none_or(|only| only == layer))
        }))
    }

    fn from_test(volume: &Volume, test: impl Fn(usize, f32) -> bool) -> Self {
        let mut inside = vec![false; volume.grid().voxel_count()];
        for layer in 0..volume.components() {
            for (inside, value) in inside.iter_mut().zip(volume.component(layer)) {
                *inside |= test(layer, *value);
            }
        }
        Self::Voxels { grid: *volume.grid(), inside }
    }

    #[inline]
    pub fn contains(&self, position: Vector) -> bool {
        match self {
            Self::Voxels { grid, inside } => grid.nearest(position).is_some_and(|index| inside[index]),
            Self::Box(oriented) => oriented.contains(position),
        }
    }
}
