//! Points and boxes across the boundary.

use std::mem::MaybeUninit;

use super::data::{DataHandle, holding, make};
use super::pointers::{Store, fill, sized, slice};
use super::status::{ErrorHandle, Status, guard};
use crate::data::Data;
use crate::error::{Error, Result};
use crate::space::{Markups, Matrix, OrientedBox, Vector};

/// A box in world RAS millimetres.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct BoxView {
    pub centre: [f64; 3],
    /// Half its size along each of its axes.
    pub radius: [f64; 3],
    /// Row by row, a matrix whose columns are its axes: unit vectors at right angles.
    pub axes: [f64; 9],
}

/// Points and boxes that a user placed: seeds, and regions to pass or avoid.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct MarkupsView {
    /// sizeof(fsc_markups)
    pub struct_size: usize,
    /// x, y and z of each point, in world RAS millimetres.
    pub points: *const f64,
    pub point_count: usize,
    pub boxes: *const BoxView,
    pub box_count: usize,
}

/// Copies points and boxes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_from_markups(
    markups: *const MarkupsView,
    data: Option<&mut MaybeUninit<Option<Box<DataHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    // SAFETY: the header asks for as many points and boxes as the counts say.
    make(data, error, || unsafe {
        let view = sized(markups, "markups")?;
        let boxes = slice(view.boxes, view.box_count, "boxes")?.iter().map(take_box).collect::<Result<_>>()?;
        Ok(Data::Markups(Markups { points: take_points(view.points, view.point_count, "points")?, boxes }))
    })
}

/// Views points and boxes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_get_markups(
    data: Option<&DataHandle>,
    view: *mut MarkupsView,
    error: Option<&mut ErrorHandle>,
) -> Status {
    guard(error, || {
        let (handle, markups) = holding!(data, Markups);
        let shown = handle.view(|store| MarkupsView {
            struct_size: size_of::<MarkupsView>(),
            points: show_points(markups.points.iter().copied(), store),
            point_count: markups.points.len(),
            boxes: store.hold(markups.boxes.iter().map(show_box).collect()),
            box_count: markups.boxes.len(),
        });
        // SAFETY: the header asks for a struct with its size set.
        unsafe { fill(view, shown) }
    })
}

/// # Safety
/// `points` is null or leads to three numbers for each of `count` points.
pub(super) unsafe fn take_points(points: *const f64, count: usize, what: &str) -> Result<Vec<Vector>> {
    // SAFETY: as this function's.
    let points = unsafe { slice(points.cast::<[f64; 3]>(), count, what) }?;
    if !points.as_flattened().iter().all(|value| value.is_finite()) {
        return Err(Error::input(format!("one of the {what} is not finite"), "Remove it"));
    }
    Ok(points.iter().map(|point| Vector::from(*point)).collect())
}

pub(super) fn show_points(points: impl Iterator<Item = Vector>, store: &mut Store) -> *const f64 {
    store.hold(points.map(<[f64; 3]>::from).collect()).cast()
}

fn take_box(view: &BoxView) -> Result<OrientedBox> {
    // Slicer passes six digits.
    const ROUNDING: f64 = 1e-3;
    let axes = Matrix::from_row_slice(&view.axes);
    let finite = view.centre.iter().chain(&view.radius).all(|value| value.is_finite());
    let square = (axes.tr_mul(&axes) - Matrix::identity()).norm() < ROUNDING;
    if !finite || !square || view.radius.iter().any(|radius| *radius < 0.0) {
        let cure = "Give a finite centre, radii of 0 or more, and unit axes at right angles";
        return Err(Error::input("a box has no proper shape", cure));
    }
    Ok(OrientedBox { centre: view.centre.into(), axes, radius: view.radius.into() })
}

fn show_box(oriented: &OrientedBox) -> BoxView {
    let axes = std::array::from_fn(|index| oriented.axes[(index / 3, index % 3)]);
    BoxView { centre: oriented.centre.into(), radius: oriented.radius.into(), axes }
}
