//! Streamlines drawn from one side, lit and hidden by depth, with the sides of the head lettered.

use super::Picture;
use crate::space::{Point, Volume, bounds, to_point};

/// Pixels are drawn this many times finer, then averaged.
const FINE: usize = 2;
const BACKGROUND: [f32; 3] = [13.0, 17.0, 25.0];
const BRAIN: [f32; 3] = [66.0, 76.0, 96.0];
const LETTER: [u8; 3] = [226, 231, 240];
/// The share of the picture's side that the anatomy spans.
const FILL: f32 = 0.84;
const BRAIN_CELLS: usize = 56;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    Left,
    Front,
    Top,
}

impl View {
    pub const ALL: [Self; 3] = [Self::Left, Self::Front, Self::Top];

    pub fn caption(self) -> &'static str {
        match self {
            Self::Left => "From the left",
            Self::Front => "From the front",
            Self::Top => "From above",
        }
    }

    /// Rightward, upward and towards the viewer. Each is a rotation, so nothing is mirrored.
    fn turn(self, [x, y, z]: Point) -> Point {
        match self {
            Self::Left => [-y, z, -x],
            Self::Front => [-x, z, y],
            Self::Top => [x, y, z],
        }
    }
}

/// Streamlines of one colour.
pub(crate) struct Layer<'a> {
    pub lines: Vec<&'a [Point]>,
    pub colour: [u8; 3],
}

/// A square picture of `side` pixels. Behind the streamlines lies the shadow of `brain`'s voxels that are above zero.
pub(crate) fn projection(layers: &[Layer], brain: Option<&Volume>, view: View, side: usize) -> Picture {
    let voxels: Vec<Point> = brain.map_or_else(Vec::new, |brain| {
        let inside = brain.component(0).iter().enumerate().filter(|(_, value)| **value > 0.0);
        inside.map(|(voxel, _)| to_point(brain.grid().centre(voxel))).collect()
    });
    let points = layers.iter().flat_map(|layer| &layer.lines).flat_map(|line| line.iter()).chain(&voxels);
    let [low, high] = bounds(points.copied().filter(is_finite));
    let extent = (0..3).map(|axis| high[axis] - low[axis]).fold(1.0, f32::max);
    // From 0 to 1 across the picture, and the same in depth.
    let place = |point: Point| {
        let [x, y, z] = view.turn(std::array::from_fn(|axis| (point[axis] - (low[axis] + high[axis]) / 2.0) / extent));
        [0.5 + FILL * x, 0.5 - FILL * y, 0.5 + FILL * z]
    };
    let mut canvas = Canvas::new(side.max(1) * FINE);
    for layer in layers {
        for &[from, to] in layer.lines.iter().flat_map(|line| line.array_windows()) {
            canvas.strand(place(from), place(to), layer.colour);
        }
    }
    for (letter, direction) in LETTERS {
        let [x, y, _] = view.turn(direction);
        if x != 0.0 || y != 0.0 {
            canvas.letter(letter, [0.5 + 0.465 * x, 0.5 - 0.465 * y]);
        }
    }
    canvas.finish(&Shadow::of(voxels.into_iter().map(place)))
}

fn is_finite(point: &Point) -> bool {
    point.iter().all(|value| value.is_finite())
}

/// Strokes on a lattice from -2 to 2 across and from -3 to 3 downward.
type Glyph = &'static [&'static [[i8; 2]]];
const BOWL: &[[i8; 2]] = &[[-2, 3], [-2, -3], [1, -3], [2, -2], [2, -1], [1, 0], [-2, 0]];
const ESS: &[[i8; 2]] = &[[2, -2], [1, -3], [-1, -3], [-2, -2], [-2, -1], [2, 1], [2, 2], [1, 3], [-1, 3], [-2, 2]];
/// R, L, A, P, S and I, each with the direction that it names.
const LETTERS: [(Glyph, Point); 6] = [
    (&[BOWL, &[[0, 0], [2, 3]]], [1.0, 0.0, 0.0]),
    (&[&[[-2, -3], [-2, 3], [2, 3]]], [-1.0, 0.0, 0.0]),
    (&[&[[-2, 3], [0, -3], [2, 3]], &[[-1, 1], [1, 1]]], [0.0, 1.0, 0.0]),
    (&[BOWL], [0.0, -1.0, 0.0]),
    (&[ESS], [0.0, 0.0, 1.0]),
    (&[&[[0, -3], [0, 3]], &[[-1, -3], [1, -3]], &[[-1, 3], [1, 3]]], [0.0, 0.0, -1.0]),
];

/// How thick the brain is along the line of sight, from 0 to 1, on a coarse lattice.
struct Shadow(Vec<f32>);

impl Shadow {
    fn of(places: impl Iterator<Item = Point>) -> Self {
        let mut cells = vec![0.0; BRAIN_CELLS * BRAIN_CELLS];
        for [x, y, _] in places {
            Self::around(x, y).into_iter().for_each(|(cell, weight)| cells[cell] += weight);
        }
        let thickest = cells.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        Self(cells.iter().map(|cell| cell / thickest).collect())
    }

    fn around(x: f32, y: f32) -> [(usize, f32); 4] {
        let [across, down] = [x, y].map(|at| {
            let at = at.clamp(0.0, 0.999) * (BRAIN_CELLS - 1) as f32;
            let (cell, share) = (at as i32 as usize, at - at as i32 as f32);
            [(cell, 1.0 - share), (cell + 1, share)]
        });
        std::array::from_fn(|corner| {
            let (across, down) = (across[corner & 1], down[corner >> 1]);
            (across.0 + BRAIN_CELLS * down.0, across.1 * down.1)
        })
    }

    /// Brightest just inside the outline, like glass.
    fn colour(&self, x: f32, y: f32) -> [f32; 3] {
        let thickness: f32 = Self::around(x, y).iter().map(|(cell, weight)| self.0[*cell] * weight).sum();
        let glow = ((thickness - 0.08) * 14.0).clamp(0.0, 1.0) * (0.72 - 0.45 * thickness);
        std::array::from_fn(|channel| BACKGROUND[channel] + glow * (BRAIN[channel] - BACKGROUND[channel]))
    }
}

struct Canvas {
    side: usize,
    /// Depth, red, green and blue from the top byte down, so that the greater is the nearer; 0 is empty.
    pixels: Vec<u32>,
}

impl Canvas {
    fn new(side: usize) -> Self {
        Self { side, pixels: vec![0; side * side] }
    }

    /// Lit by its angle to the line of sight, and darker with distance.
    fn strand(&mut self, from: Point, to: Point, colour: [u8; 3]) {
        let [x, y, z] = std::array::from_fn(|axis| to[axis] - from[axis]);
        let towards_lamp = (0.8 * z - 0.36 * x - 0.48 * y).powi(2) / (x * x + y * y + z * z);
        let light = (1.0 - 0.45 * towards_lamp) * (0.45 + from[2]);
        let shaded = |shade: f32| colour.map(|channel| (f32::from(channel) * light * shade) as u8);
        self.stroke(from, to, &[shaded(1.12), shaded(1.0), shaded(0.5)]);
    }

    /// `across` colours the pixels from one edge of the stroke to the other.
    fn stroke(&mut self, from: Point, to: Point, across: &[[u8; 3]]) {
        if !(is_finite(&from) && is_finite(&to)) {
            return;
        }
        let side = self.side as f32;
        let [x, y, z] = std::array::from_fn(|axis| to[axis] - from[axis]);
        let steps = (x.abs().max(y.abs()) * side) as i32 + 1;
        let stride = if x.abs() > y.abs() { self.side } else { 1 };
        for step in 0..=steps {
            let share = step as f32 / steps as f32;
            let [column, row] = [from[0] + share * x, from[1] + share * y].map(|at| (at * side) as i32 as usize);
            let depth = ((from[2] + share * z) * 254.0 + 1.0) as u8;
            let start = (column + row * self.side).saturating_sub(across.len() / 2 * stride);
            for (offset, [red, green, blue]) in across.iter().enumerate() {
                if let Some(pixel) = self.pixels.get_mut(start + offset * stride) {
                    *pixel = (*pixel).max(u32::from_be_bytes([depth, *red, *green, *blue]));
                }
            }
        }
    }

    fn letter(&mut self, glyph: Glyph, [x, y]: [f32; 2]) {
        const UNIT: f32 = 0.005;
        let place = |[across, down]: [i8; 2]| [x + UNIT * f32::from(across), y + UNIT * f32::from(down), 1.0];
        for &[from, to] in glyph.iter().flat_map(|stroke| stroke.array_windows()) {
            self.stroke(place(from), place(to), &[LETTER; 2 * FINE]);
        }
    }

    fn finish(&self, shadow: &Shadow) -> Picture {
        let width = self.side / FINE;
        let pixel = |(column, row): (usize, usize)| {
            let behind =
                shadow.colour(column as f32 / width as f32, row as f32 / width as f32).map(|value| value as u8);
            let mut sum = [0; 3];
            for fine in 0..FINE * FINE {
                let drawn = self.pixels[column * FINE + fine % FINE + (row * FINE + fine / FINE) * self.side];
                let [_, red, green, blue] = drawn.to_be_bytes();
                let colour = if drawn == 0 { behind } else { [red, green, blue] };
                sum = std::array::from_fn(|channel| sum[channel] + usize::from(colour[channel]));
            }
            sum.map(|sum| (sum / (FINE * FINE)) as u8)
        };
        Picture {
            width,
            pixels: (0..width).flat_map(|row| (0..width).map(move |column| (column, row))).map(pixel).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_left_side_is_drawn_where_its_letter_is_and_hides_the_right() {
        let (left, right) = ([[-40.0, -9.0, -9.0], [-40.0, 9.0, 9.0]], [[40.0, -9.0, -9.0], [40.0, 9.0, 9.0]]);
        let layers =
            [Layer { lines: vec![&left], colour: [255, 0, 0] }, Layer { lines: vec![&right], colour: [0, 255, 0] }];
        let columns_of = |view: View, channel: usize| -> Vec<usize> {
            let pixels = projection(&layers, None, view, 200).pixels;
            (0..pixels.len()).filter(|at| pixels[*at][channel] > 40 && pixels[*at][2] < 26).map(|at| at % 200).collect()
        };
        assert!(columns_of(View::Top, 0).iter().max().unwrap() < &100);
        assert!(columns_of(View::Front, 0).iter().min().unwrap() > &100);
        assert!(!columns_of(View::Left, 0).is_empty() && columns_of(View::Left, 1).is_empty());
    }
}
