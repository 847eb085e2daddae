//! Bringing the axis that is not in space to the end.

use rayon::prelude::*;

use crate::error::Result;
use crate::io::limits;
use crate::io::numbers::Number;

/// One whole image after another, from a list axis whose entries lie `stride` values apart.
pub(super) fn list_last<T: Number>(stored: Vec<T>, length: usize, stride: usize) -> Result<Vec<T>> {
    const TILE_VOXELS: usize = 1 << 9;
    let voxels = stored.len() / length;
    if length == 1 || stride == voxels {
        return Ok(stored);
    }
    let mut values = Vec::new();
    limits::reserve(&mut values, stored.len())?;
    values.resize(stored.len(), T::from_whole(0));
    // A tile of the file stays in the cache while each image takes its share of it.
    let tile = TILE_VOXELS.next_multiple_of(stride);
    let mut tiles: Vec<Vec<&mut [T]>> = (0..voxels.div_ceil(tile)).map(|_| Vec::new()).collect();
    for image in values.chunks_mut(voxels) {
        tiles.iter_mut().zip(image.chunks_mut(tile)).for_each(|(shares, share)| shares.push(share));
    }
    tiles.into_par_iter().zip(stored.par_chunks(tile * length)).for_each(|(shares, stored)| {
        for (entry, share) in shares.into_iter().enumerate() {
            let runs = stored[entry * stride..].chunks(stride * length);
            if stride == 1 {
                share.iter_mut().zip(runs).for_each(|(value, run)| *value = run[0]);
            } else {
                share.chunks_mut(stride).zip(runs).for_each(|(values, run)| values.copy_from_slice(&run[..stride]));
            }
        }
    });
    Ok(values)
}
