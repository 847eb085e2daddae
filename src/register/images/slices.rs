//! Slices by which to judge a registration.

use super::image::Image;
use crate::context::Context;
use crate::error::Result;
use crate::register::Mover;
use crate::space::{Point, Transform, Vector, to_point};

const SIDE: usize = 300;
/// What runs to the right and upwards in each view: from the side, from behind and from above.
const VIEWS: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];

/// The width and the pixels of three rows of three slices: the fixed image, the moved one, and the first with the
/// edges of the second in red.
pub(crate) fn slices(
    moving: &Image,
    fixed: &Image,
    transform: &Transform,
    context: &Context,
) -> Result<(usize, Vec<[u8; 3]>)> {
    let (back, width) = (Mover::new(&transform.inverse()), VIEWS.len() * SIDE);
    let smaller = if moving.size < fixed.size { transform.apply(moving.centre) } else { fixed.centre };
    // Beside the midline, which would show only the fissure, and above the base of the skull.
    let (centre, pixel) =
        (smaller + Vector::new(0.06, 0.0, 0.08) * fixed.size, 1.7 * moving.size.min(fixed.size) / SIDE as f64);
    let place = |index: usize| {
        let ([right, up], middle) = (VIEWS[index % width / SIDE], SIDE as f64 / 2.0);
        let offset =
            Vector::ith(right, (index % SIDE) as f64 - middle) + Vector::ith(up, middle - (index / width) as f64);
        to_point(centre + offset * pixel)
    };
    let shades = |image: &Image, places: &[Point]| -> Result<Vec<f32>> {
        let level = image.level(image.voxel)?;
        Ok(places.iter().map(|at| level.known_at(*at).unwrap_or(0.0)).collect())
    };
    let mut places: Vec<_> = (0..width * SIDE).map(place).collect();
    let under = shades(fixed, &places)?;
    back.move_all(&mut places, context)?;
    let over = shades(moving, &places)?;
    let grey = |shade: &f32| [(shade * 255.0) as u8; 3];
    let edges = edges(&over, width);
    let both = under.iter().zip(edges).map(|(shade, edge)| if edge { [255, 60, 40] } else { grey(shade) });
    Ok((width, under.iter().chain(&over).map(grey).chain(both).collect()))
}

/// Where the picture crosses the median shade of its tissue.
fn edges(shades: &[f32], width: usize) -> Vec<bool> {
    const DARK: f32 = 0.1;
    let middle = crate::sampling::quantile(shades.iter().copied().filter(|shade| *shade > DARK).collect(), 0.5);
    let bright = |index: usize| shades.get(index).copied() > middle;
    (0..shades.len())
        .map(|index| bright(index) != bright(index + 1) || bright(index) != bright(index + width))
        .collect()
}
