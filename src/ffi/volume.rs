//! Volumes across the boundary: a pointer, sizes, strides and a matrix.

use std::mem::MaybeUninit;
use std::ptr::null;

use libc::{c_char, c_void};

use super::data::{DataHandle, holding, make};
use super::numbers::{Lender, Loan, NumberType};
use super::pointers::{Store, fill, misuse, sized, slice, text};
use super::status::{ErrorHandle, Status, guard};
use crate::buffer::Buffer;
use crate::data::Data;
use crate::error::{Error, Result};
use crate::memory;
use crate::space::{Affine, Content, Gradients, Grid, Segment, Volume};

/// A lattice of voxels placed in the world.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct GridView {
    /// Voxels along i, j and k.
    pub sizes: [usize; 3],
    /// Row by row; takes (i, j, k, 1), from 0, to that voxel's centre in world RAS millimetres. The last row is 0 0 0 1.
    pub voxel_to_world: [f64; 16],
}

/// What the components of a volume are. Every direction is in world RAS, not along the voxel axes.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ContentCode {
    /// Numbers with no orientation: a map or a mask.
    Plain = 0,
    /// A diffusion-weighted scan, with `b_values` and `directions`.
    Dwi = 1,
    /// xx, xy, xz, yy, yz, zz, in mm^2/s.
    Tensor = 2,
    /// Three components for each fibre, whose length is its fraction; zero where there is none.
    Peaks = 3,
    /// Three components.
    Vectors = 4,
    /// Whole numbers, a component for each layer, with `segments`.
    Labels = 5,
    /// Fibre orientation distributions: real spherical harmonics of even degree, in MRtrix3's basis and order.
    Fod = 6,
}

/// A named region of a label volume.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SegmentView {
    pub name: *const c_char,
    pub value: i64,
    /// The component that holds it, from 0.
    pub layer: usize,
    /// Red, green and blue, then 255; all 0 if it has no colour.
    pub colour: [u8; 4],
}

/// Values on a grid. Views from the library are always FLOAT32, with i running fastest, then j, k and the component.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct VolumeView {
    /// sizeof(fsc_volume)
    pub struct_size: usize,
    pub grid: GridView,
    /// Values in each voxel; at least 1.
    pub components: usize,
    /// An fsc_type. The library holds FLOAT32, so labels are exact up to 2^24.
    pub value_type: i32,
    /// An fsc_content.
    pub content: i32,
    /// The start of the buffer. An axis with a negative stride runs back from its far end.
    pub values: *const c_void,
    /// How many values the buffer holds; the sizes and strides are checked against it.
    pub value_count: usize,
    /// The distance, in values, between neighbours along i, j, k and the component. All 0 means the library's own order.
    pub strides: [isize; 4],
    /// For a scan: one for each component, in s/mm^2.
    pub b_values: *const f64,
    /// For a scan: x, y and z for each component, in world RAS; 0 0 0 where there is none. Lengths are ignored.
    pub directions: *const f64,
    /// For labels: those that have names.
    pub segments: *const SegmentView,
    pub segment_count: usize,
}

/// Makes a volume. With a `loan`, FLOAT32 values in the library's own order are borrowed. All else is copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_from_volume(
    volume: *const VolumeView,
    loan: Option<&Loan>,
    data: Option<&mut MaybeUninit<Option<Box<DataHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    let lender = Lender::new(loan);
    // SAFETY: the header states what each pointer of the struct leads to, and for how long.
    make(data, error, || unsafe {
        let view = sized(volume, "volume")?;
        let grid = view.grid.checked()?;
        Volume::new(grid, take_values(view, &lender)?, take_content(view)?).map(Data::Volume)
    })
}

/// Views a volume without copying it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_get_volume(
    data: Option<&DataHandle>,
    view: *mut VolumeView,
    error: Option<&mut ErrorHandle>,
) -> Status {
    guard(error, || {
        let (handle, volume) = holding!(data, Volume);
        // SAFETY: the header asks for a struct with its size set.
        unsafe { fill(view, handle.view(|store| show_volume(volume, store))) }
    })
}

const LAST_ROW: [f64; 4] = [0.0, 0.0, 0.0, 1.0];

pub(super) fn to_affine(matrix: &[f64; 16]) -> Result<Affine> {
    const ROUNDING: f64 = 1e-9;
    if !matrix[12..].iter().zip(LAST_ROW).all(|(value, wanted)| (value - wanted).abs() < ROUNDING) {
        return Err(Error::input("the last row of the matrix is not 0 0 0 1", "Give the matrix row by row"));
    }
    Ok(Affine::from_rows(std::array::from_fn(|row| std::array::from_fn(|column| matrix[4 * row + column]))))
}

pub(super) fn to_matrix(affine: &Affine) -> [f64; 16] {
    let rows = affine.rows();
    std::array::from_fn(|index| rows.get(index / 4).unwrap_or(&LAST_ROW)[index % 4])
}

impl GridView {
    pub(super) fn of(grid: &Grid) -> Self {
        Self { sizes: grid.size(), voxel_to_world: to_matrix(grid.to_world()) }
    }

    pub(super) fn checked(&self) -> Result<Grid> {
        Grid::new(self.sizes, to_affine(&self.voxel_to_world)?)
    }
}

/// Sizes and strides that are known to stay inside their buffer.
struct Layout {
    sizes: [usize; 4],
    strides: [isize; 4],
    /// Where voxel 0 0 0 has its first component.
    origin: isize,
}

impl Layout {
    fn dense_strides([i, j, k]: [usize; 3]) -> [isize; 4] {
        [1, i, i * j, i * j * k].map(|stride| stride as isize)
    }

    /// `None` if the buffer is too short. The grid is already checked.
    fn of(view: &VolumeView) -> Option<Self> {
        let [i, j, k] = view.grid.sizes;
        let sizes = [i, j, k, view.components];
        let strides = if view.strides == [0; 4] { Self::dense_strides(view.grid.sizes) } else { view.strides };
        let (mut origin, mut last) = (0, 0_usize);
        for (size, stride) in sizes.into_iter().zip(strides) {
            let reach = size.checked_sub(1)?.checked_mul(stride.unsigned_abs())?;
            last = last.checked_add(reach)?;
            origin += if stride < 0 { reach } else { 0 };
        }
        let fits = last < view.value_count && (i * j * k).checked_mul(view.components)? <= view.value_count;
        fits.then_some(Self { sizes, strides, origin: origin as isize })
    }

    fn len(&self) -> usize {
        self.sizes.iter().product()
    }

    fn is_dense(&self) -> bool {
        let dense = Self::dense_strides([self.sizes[0], self.sizes[1], self.sizes[2]]);
        (0..4).all(|axis| self.sizes[axis] == 1 || self.strides[axis] == dense[axis])
    }

    /// Takes all components of a row together, so that the source is read once even where they run fastest.
    fn gather<T: Copy>(&self, source: &[T], convert: impl Fn(T) -> f32) -> Result<Buffer<f32>> {
        if self.is_dense() {
            return memory::collect(source[..self.len()].iter().copied().map(convert)).map(Into::into);
        }
        let [columns, rows, slices, components] = self.sizes;
        let mut values = memory::zeros(self.len())?;
        for line in 0..rows * slices {
            for component in 0..components {
                let place = [line % rows, line / rows, component].into_iter().zip(&self.strides[1..]);
                let start = self.origin + place.map(|(index, stride)| index as isize * stride).sum::<isize>();
                let row = &mut values[(component * rows * slices + line) * columns..][..columns];
                for (column, value) in row.iter_mut().enumerate() {
                    *value = convert(source[(start + column as isize * self.strides[0]) as usize]);
                }
            }
        }
        Ok(values.into())
    }
}

unsafe fn take_values(view: &VolumeView, lender: &Lender) -> Result<Buffer<f32>> {
    let layout = Layout::of(view).ok_or_else(|| {
        let ([i, j, k], components, count) = (view.grid.sizes, view.components, view.value_count);
        let cause = format!("a buffer of {count} values does not hold {i} x {j} x {k} voxels of {components}");
        Error::input(cause, "Check the sizes, components and strides")
    })?;
    macro_rules! values {
        ($type:ty) => {
            // SAFETY: there are `value_count` values of the stated type, which the loan, if any, keeps alive.
            unsafe { slice(view.values.cast::<$type>(), view.value_count, "values") }?
        };
    }
    match NumberType::from_code(view.value_type)? {
        NumberType::Float32 if layout.is_dense() => lender.buffer(&values!(f32)[..layout.len()]),
        NumberType::Float32 => layout.gather(values!(f32), |value| value),
        NumberType::Float64 => layout.gather(values!(f64), |value| value as f32),
        NumberType::Int8 => layout.gather(values!(i8), f32::from),
        NumberType::Uint8 => layout.gather(values!(u8), f32::from),
        NumberType::Int16 => layout.gather(values!(i16), f32::from),
        NumberType::Uint16 => layout.gather(values!(u16), f32::from),
        NumberType::Int32 => layout.gather(values!(i32), |value| value as f32),
        NumberType::Uint32 => layout.gather(values!(u32), |value| value as f32),
        NumberType::Int64 => layout.gather(values!(i64), |value| value as f32),
    }
}

unsafe fn take_content(view: &VolumeView) -> Result<Content> {
    use ContentCode::*;
    let code = [Plain, Dwi, Tensor, Peaks, Vectors, Labels, Fod].into_iter().find(|code| *code as i32 == view.content);
    Ok(match code.ok_or_else(|| misuse(format!("{} is no fsc_content", view.content)))? {
        Plain => Content::Plain,
        Tensor => Content::Tensor,
        Peaks => Content::Peaks,
        Fod => Content::Fod,
        Vectors => Content::Vectors,
        // SAFETY: a scan has a b-value and a direction for each component.
        Dwi => Content::Dwi(unsafe {
            let b_values = slice(view.b_values, view.components, "b_values")?;
            Gradients::checked(b_values, slice(view.directions.cast(), view.components, "directions")?)?
        }),
        // SAFETY: there are `segment_count` segments, each with its name.
        Labels => Content::Labels(unsafe {
            let take = |segment: &SegmentView| {
                let [red, green, blue, alpha] = segment.colour;
                let (name, colour) =
                    (text(segment.name, "a segment's name")?, (alpha > 0).then_some([red, green, blue]));
                Ok(Segment {
                    name: name.to_owned(),
                    value: segment.value,
                    layer: segment.layer,
                    colour,
                    original: None,
                })
            };
            slice(view.segments, view.segment_count, "segments")?.iter().map(take).collect::<Result<_>>()?
        }),
    })
}

fn show_volume(volume: &Volume, store: &mut Store) -> VolumeView {
    let (mut b_values, mut directions, mut segments) = (null(), null(), Vec::new());
    let content = match volume.content() {
        Content::Plain => ContentCode::Plain,
        Content::Tensor => ContentCode::Tensor,
        Content::Peaks => ContentCode::Peaks,
        Content::Fod => ContentCode::Fod,
        Content::Vectors => ContentCode::Vectors,
        Content::Dwi(gradients) => {
            b_values = gradients.b_values.as_ptr();
            directions = store.hold(gradients.directions.iter().flatten().copied().collect());
            ContentCode::Dwi
        }
        Content::Labels(known) => {
            segments.extend(known.iter().map(|segment| SegmentView {
                name: store.text(&segment.name),
                value: segment.value,
                layer: segment.layer,
                colour: segment.colour.map_or([0; 4], |[red, green, blue]| [red, green, blue, u8::MAX]),
            }));
            ContentCode::Labels
        }
    };
    VolumeView {
        struct_size: size_of::<VolumeView>(),
        grid: GridView::of(volume.grid()),
        components: volume.components(),
        value_type: NumberType::Float32 as i32,
        content: content as i32,
        values: volume.values().as_ptr().cast(),
        value_count: volume.values().len(),
        strides: Layout::dense_strides(volume.grid().size()),
        b_values,
        directions,
        segment_count: segments.len(),
        segments: store.hold(segments),
    }
}
