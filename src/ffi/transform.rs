//! Transforms across the boundary, step by step.

use std::mem::MaybeUninit;
use std::ptr::null;

use super::data::{DataHandle, holding, make};
use super::markups::{show_points, take_points};
use super::pointers::{Store, fill, misuse, sized, slice};
use super::status::{ErrorHandle, Status, guard};
use super::volume::{to_affine, to_matrix};
use crate::data::Data;
use crate::error::{Error, Result};
use crate::space::{Affine, Map, Spline, Step, Transform};

/// What one step of a transform is, and so which of its members count.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StepKind {
    /// `matrix`
    Affine = 0,
    /// The thin-plate spline that takes each of `sources` to its partner in `targets`.
    Spline = 1,
    /// `field`
    Field = 2,
}

/// One map of points, from world RAS millimetres to the same.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct StepView {
    /// An fsc_step_kind.
    pub kind: i32,
    /// Not 0 if points go through the map backwards. An affine step from the library never has it set.
    pub inverted: i32,
    /// Row by row; the last row is 0 0 0 1.
    pub matrix: [f64; 16],
    /// x, y and z of each landmark.
    pub sources: *const f64,
    pub targets: *const f64,
    pub landmark_count: usize,
    /// A volume of three components: the displacement that is added to a point there.
    pub field: *const DataHandle,
}

/// A transform moves points, through its steps in their order. (ITK's files hold the opposite, resampling, direction.)
#[repr(C)]
#[derive(Clone, Copy)]
pub struct TransformView {
    /// sizeof(fsc_transform)
    pub struct_size: usize,
    pub steps: *const StepView,
    /// 0 for the identity.
    pub step_count: usize,
}

/// Copies a transform. It shares its fields, whose handles may then be freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_from_transform(
    transform: *const TransformView,
    data: Option<&mut MaybeUninit<Option<Box<DataHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    // SAFETY: the header asks for `step_count` steps, each with the members of its kind.
    make(data, error, || unsafe {
        let view = sized(transform, "transform")?;
        let steps = slice(view.steps, view.step_count, "steps")?.iter().map(|step| take_step(step));
        Ok(Data::Transform(Transform { steps: steps.collect::<Result<_>>()? }))
    })
}

/// Views a transform.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_get_transform(
    data: Option<&DataHandle>,
    view: *mut TransformView,
    error: Option<&mut ErrorHandle>,
) -> Status {
    guard(error, || {
        let (handle, transform) = holding!(data, Transform);
        // The view has no kind of step for B-splines.
        let viewable = |step: &Step| match &step.map {
            Map::BSpline(spline) => Ok(Step { map: Map::Field(spline.to_field()?), ..*step }),
            _ => Ok(step.clone()),
        };
        let steps = transform.steps.iter().map(viewable).collect::<Result<Vec<_>>>()?;
        let shown = handle.view(|store| {
            let steps = steps.iter().map(|step| show_step(step, store)).collect();
            TransformView {
                struct_size: size_of::<TransformView>(),
                steps: store.hold(steps),
                step_count: transform.steps.len(),
            }
        });
        // SAFETY: the header asks for a struct with its size set.
        unsafe { fill(view, shown) }
    })
}

/// Moves `count` points, each x, y and z in world RAS millimetres, in place; backwards if `inverse` is not 0.
/// The command "transform" moves streamlines and volumes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_move_points(
    transform: Option<&DataHandle>,
    inverse: i32,
    points: *mut f64,
    count: usize,
    error: Option<&mut ErrorHandle>,
) -> Status {
    guard(error, || {
        let (_, transform) = holding!(transform, Transform);
        let transform = if inverse == 0 { transform.clone() } else { transform.inverse() };
        // SAFETY: the header asks for `count` points.
        for (index, point) in unsafe { take_points(points, count, "points") }?.into_iter().enumerate() {
            // SAFETY: that point was just read from here, and the header asks for it to be writable.
            unsafe { points.cast::<[f64; 3]>().add(index).write(transform.apply(point).into()) };
        }
        Ok(())
    })
}

unsafe fn take_step(step: &StepView) -> Result<Step> {
    let kind = [StepKind::Affine, StepKind::Spline, StepKind::Field].into_iter().find(|kind| *kind as i32 == step.kind);
    let map = match kind.ok_or_else(|| misuse(format!("{} is no fsc_step_kind", step.kind)))? {
        StepKind::Affine => {
            let affine = to_affine(&step.matrix)?;
            affine.inverse().ok_or_else(|| Error::input("the matrix is singular or not finite", "Check it"))?;
            Map::Affine(affine)
        }
        // SAFETY: a spline has `landmark_count` sources and as many targets.
        StepKind::Spline => unsafe {
            let sources = take_points(step.sources, step.landmark_count, "sources")?;
            Map::Spline(Spline::through(&sources, &take_points(step.targets, step.landmark_count, "targets")?)?.into())
        },
        StepKind::Field => {
            // SAFETY: the field is null or a live handle.
            let (_, field) = holding!(unsafe { step.field.as_ref() }, Volume);
            if field.components() != 3 || !field.values().iter().all(|value| value.is_finite()) {
                return Err(Error::input("the field is not three finite values in each voxel", "Check it"));
            }
            Map::Field(field.clone())
        }
    };
    Ok(Step { map, inverted: step.inverted != 0 })
}

fn show_step(step: &Step, store: &mut Store) -> StepView {
    let blank = |kind: StepKind| StepView {
        kind: kind as i32,
        inverted: step.inverted.into(),
        matrix: to_matrix(&Affine::identity()),
        sources: null(),
        targets: null(),
        landmark_count: 0,
        field: null(),
    };
    match &step.map {
        Map::Affine(affine) => {
            let forwards = affine.inverse().filter(|_| step.inverted).unwrap_or(*affine);
            StepView { matrix: to_matrix(&forwards), inverted: 0, ..blank(StepKind::Affine) }
        }
        Map::Spline(spline) => StepView {
            sources: show_points(spline.centres().iter().copied(), store),
            targets: show_points(spline.centres().iter().map(|centre| spline.apply(*centre)), store),
            landmark_count: spline.centres().len(),
            ..blank(StepKind::Spline)
        },
        Map::BSpline(_) => unreachable!("a B-spline is shown as a field"),
        Map::Field(field) => {
            StepView { field: store.hold(vec![DataHandle::new(Data::Volume(field.clone()))]), ..blank(StepKind::Field) }
        }
    }
}
