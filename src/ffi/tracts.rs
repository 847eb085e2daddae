//! Streamlines across the boundary, laid out as VTK holds them.

use std::mem::MaybeUninit;

use libc::{c_char, c_void};

use super::data::{DataHandle, holding, make};
use super::numbers::{Lender, Loan, NumberType};
use super::pointers::{Store, fill, misuse, sized, slice, text};
use super::status::{ErrorHandle, Status, guard};
use super::volume::GridView;
use crate::data::Data;
use crate::error::Result;
use crate::memory;
use crate::space::Point;
use crate::tracts::{Array, Group, Numbers, Tracts};

/// Named numbers for each point, for each streamline, or for one group.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct ArrayView {
    pub name: *const c_char,
    /// An fsc_type. The library holds FLOAT32, FLOAT64, UINT8, INT32 and INT64, and copies the others into those.
    pub value_type: i32,
    /// Values for each item. Nine for each point are a tensor in world RAS, row by row, in mm^2/s.
    pub components: usize,
    /// Item after item.
    pub values: *const c_void,
    /// Items times components.
    pub value_count: usize,
}

/// A named bundle or cluster. Groups may overlap; an empty one is a bundle that was not found.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct GroupView {
    pub name: *const c_char,
    /// Indices of streamlines, from 0.
    pub members: *const u32,
    pub member_count: usize,
    /// Values for the group as a whole, one item each.
    pub arrays: *const ArrayView,
    pub array_count: usize,
}

/// Streamlines, laid out as the points and line offsets of a vtkPolyData whose connectivity is 0, 1, 2, ...
#[repr(C)]
#[derive(Clone, Copy)]
pub struct TractsView {
    /// sizeof(fsc_tracts)
    pub struct_size: usize,
    /// x, y and z of each point, in world RAS millimetres. All finite.
    pub points: *const f32,
    pub point_count: usize,
    /// `line_count` + 1 values that rise from 0 to `point_count`: streamline i has the points from offsets[i] up to,
    /// but without, offsets[i + 1].
    pub offsets: *const i64,
    pub line_count: usize,
    pub point_arrays: *const ArrayView,
    pub point_array_count: usize,
    pub line_arrays: *const ArrayView,
    pub line_array_count: usize,
    pub groups: *const GroupView,
    pub group_count: usize,
    /// The image that the streamlines were made on, which the trk format needs. May be null.
    pub reference: *const GridView,
}

/// Makes streamlines. With a `loan` the points, offsets and array values are borrowed; with null they are copied.
/// The structs, names and group members are always copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_from_tracts(
    tracts: *const TractsView,
    loan: Option<&Loan>,
    data: Option<&mut MaybeUninit<Option<Box<DataHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    let lender = Lender::new(loan);
    // SAFETY: the header states what each pointer of the struct leads to, and for how long.
    make(data, error, || unsafe { take_tracts(sized(tracts, "tracts")?, &lender) }.map(Data::Tracts))
}

/// Views streamlines without copying them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_get_tracts(
    data: Option<&DataHandle>,
    view: *mut TractsView,
    error: Option<&mut ErrorHandle>,
) -> Status {
    guard(error, || {
        let (handle, tracts) = holding!(data, Tracts);
        // SAFETY: the header asks for a struct with its size set.
        unsafe { fill(view, handle.view(|store| show_tracts(tracts, store))) }
    })
}

unsafe fn take_tracts(view: &TractsView, lender: &Lender) -> Result<Tracts> {
    // SAFETY: each pointer leads to as many items as its count says, which the loan, if any, keeps alive.
    unsafe {
        let points = slice(view.points.cast::<Point>(), view.point_count, "points")?;
        let offsets = match view.line_count {
            0 if view.offsets.is_null() => &[0],
            lines => slice(view.offsets, lines.saturating_add(1), "offsets")?,
        };
        let mut tracts = Tracts::new(lender.buffer(points)?, lender.buffer(offsets)?)?;
        tracts.check_finite()?;
        tracts.point_data = take_arrays(view.point_arrays, view.point_array_count, lender)?;
        tracts.line_data = take_arrays(view.line_arrays, view.line_array_count, lender)?;
        for group in slice(view.groups, view.group_count, "groups")? {
            let name = text(group.name, "a group's name")?;
            let data = take_arrays(group.arrays, group.array_count, lender)?;
            if data.iter().any(|array| array.components == 0 || array.values.len() != array.components) {
                return Err(misuse(format!("an array of the group \"{name}\" does not hold one item")));
            }
            let members = slice(group.members, group.member_count, "members")?.to_vec();
            tracts.groups.push(Group { data, ..Group::new(name, members) });
        }
        tracts.reference = view.reference.as_ref().map(GridView::checked).transpose()?;
        tracts.validate().map(|()| tracts)
    }
}

unsafe fn take_arrays(arrays: *const ArrayView, count: usize, lender: &Lender) -> Result<Vec<Array>> {
    // SAFETY: there are `count` arrays, each with its name and `value_count` values of its type.
    unsafe {
        let take = |array: &ArrayView| {
            macro_rules! values {
                ($type:ty) => {
                    slice(array.values.cast::<$type>(), array.value_count, "an array's values")?
                };
            }
            let values = match NumberType::from_code(array.value_type)? {
                NumberType::Float32 => Numbers::F32(lender.buffer(values!(f32))?),
                NumberType::Float64 => Numbers::F64(lender.buffer(values!(f64))?),
                NumberType::Uint8 => Numbers::U8(lender.buffer(values!(u8))?),
                NumberType::Int32 => Numbers::I32(lender.buffer(values!(i32))?),
                NumberType::Int64 => Numbers::I64(lender.buffer(values!(i64))?),
                NumberType::Int8 => Numbers::I32(memory::collect(values!(i8).iter().copied().map(i32::from))?.into()),
                NumberType::Int16 => Numbers::I32(memory::collect(values!(i16).iter().copied().map(i32::from))?.into()),
                NumberType::Uint16 => {
                    Numbers::I32(memory::collect(values!(u16).iter().copied().map(i32::from))?.into())
                }
                NumberType::Uint32 => {
                    Numbers::I64(memory::collect(values!(u32).iter().copied().map(i64::from))?.into())
                }
            };
            Ok(Array::new(text(array.name, "an array's name")?, array.components, values))
        };
        slice(arrays, count, "arrays")?.iter().map(take).collect()
    }
}

fn show_tracts(tracts: &Tracts, store: &mut Store) -> TractsView {
    let show_group = |group: &Group| GroupView {
        name: store.text(&group.name),
        members: group.members.as_ptr(),
        member_count: group.members.len(),
        arrays: show_arrays(&group.data, store),
        array_count: group.data.len(),
    };
    let groups = tracts.groups.iter().map(show_group).collect();
    TractsView {
        struct_size: size_of::<TractsView>(),
        points: tracts.points().as_ptr().cast(),
        point_count: tracts.points().len(),
        offsets: tracts.offsets().as_ptr(),
        line_count: tracts.len(),
        point_arrays: show_arrays(&tracts.point_data, store),
        point_array_count: tracts.point_data.len(),
        line_arrays: show_arrays(&tracts.line_data, store),
        line_array_count: tracts.line_data.len(),
        groups: store.hold(groups),
        group_count: tracts.groups.len(),
        reference: store.hold(tracts.reference.iter().map(GridView::of).collect()),
    }
}

fn show_arrays(arrays: &[Array], store: &mut Store) -> *const ArrayView {
    let show = |array: &Array| {
        let (value_type, values) = match &array.values {
            Numbers::F32(values) => (NumberType::Float32, values.as_ptr().cast()),
            Numbers::F64(values) => (NumberType::Float64, values.as_ptr().cast()),
            Numbers::U8(values) => (NumberType::Uint8, values.as_ptr().cast()),
            Numbers::I32(values) => (NumberType::Int32, values.as_ptr().cast()),
            Numbers::I64(values) => (NumberType::Int64, values.as_ptr().cast()),
        };
        ArrayView {
            name: store.text(&array.name),
            value_type: value_type as i32,
            components: array.components,
            values,
            value_count: array.values.len(),
        }
    };
    let views = arrays.iter().map(show).collect();
    store.hold(views)
}
