//! Writing ITK transforms, in classes that Slicer reads. Stock ITK reads all of them but the spline.

use std::io::Write;

use super::approximate::{covering_grid, inverse_spline, sampled};
use super::{B_SPLINE, COMPOSITE, Entry, FIELD, SPLINE, other_frame};
use crate::error::{Error, Result};
use crate::io::access::Writing;
use crate::io::axes::{lps, voxel_axes};
use crate::io::format::{Format, cannot_write};
use crate::io::{matlab, volumes};
use crate::space::{Affine, Grid, Map, Spline, Step, Transform, Vector, Volume};

const SUFFIX: &str = "_double_3_3";
/// A smaller error is far below a voxel and is not worth a warning.
const NOTABLE_MM: f64 = 0.1;

pub(in crate::io) fn write(transform: &Transform, writing: &Writing) -> Result<()> {
    let resampling = merged(transform.inverse())?;
    let is_txt = writing.path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("txt"));
    match (Format::of_name(writing.path).or(is_txt.then_some(Format::ItkText)), &resampling.steps[..]) {
        (Some(Format::ItkText), steps) => {
            let entries = steps.iter().rev().map(|step| entry(step, writing)).collect::<Result<Vec<_>>>()?;
            writing.stream(|out| write_text(out, &entries))
        }
        (Some(Format::ItkMatlab), [Step { map: Map::Affine(affine), .. }]) => writing.stream(|out| {
            let entry = affine_entry(affine);
            matlab::write_column(out, &entry.class, &entry.parameters)?;
            matlab::write_column(out, "fixed", &entry.fixed)
        }),
        (Some(Format::ItkMatlab), _) => Err(cannot_write("a transform that is not linear", ".tfm, .nrrd or .nii.gz")),
        (Some(Format::Nifti | Format::NiftiPair | Format::Nrrd | Format::DetachedNrrd), _) => {
            volumes::write_displacements(&as_field(&resampling, writing)?, writing)
        }
        _ => Err(cannot_write("a transform", ".tfm, .mat, or .nrrd or .nii.gz for a displacement field")),
    }
}

/// With each run of affine steps as one that is not inverted, and at least one step.
fn merged(transform: Transform) -> Result<Transform> {
    let mut steps: Vec<Step> = Vec::new();
    for step in transform.steps {
        let Map::Affine(affine) = step.map else {
            steps.push(step);
            continue;
        };
        let affine = if step.inverted { affine.inverse() } else { Some(affine) }
            .ok_or_else(|| Error::input("the transform is singular", "Check the registration's inputs"))?;
        match steps.last_mut() {
            Some(Step { map: Map::Affine(before), .. }) => *before = before.then(&affine),
            _ => steps.push(Step { map: Map::Affine(affine), inverted: false }),
        }
    }
    Ok(if steps.is_empty() { Map::Affine(Affine::identity()).into() } else { Transform { steps } })
}

fn as_field(resampling: &Transform, writing: &Writing) -> Result<Volume> {
    if let [Step { map: Map::Field(field), inverted: false }] = &resampling.steps[..] {
        return Ok(field.clone());
    }
    let grid = match (writing.reference()?, &resampling.steps[..]) {
        (Some(grid), _) => grid,
        (None, [Step { map: Map::Field(field), inverted: false }, ..]) => *field.grid(),
        (None, _) => covering_grid(resampling)?,
    };
    let (field, error) = sampled(resampling, grid, writing.context)?;
    report(error, "displacement field", writing);
    Ok(field)
}

fn report(error: f64, stand_in: &str, writing: &Writing) {
    if error > NOTABLE_MM {
        writing.warn(format!(
            "this format cannot hold the transform exactly, and its {stand_in} is off by up to {error:.2} mm"
        ));
    }
}

fn entry(step: &Step, writing: &Writing) -> Result<Entry> {
    Ok(match &step.map {
        Map::Affine(affine) => affine_entry(affine),
        Map::Spline(spline) if !step.inverted => spline_entry(spline),
        Map::Spline(spline) => {
            let (inverse, error) = inverse_spline(spline, writing.context)?;
            report(error, "refitted spline", writing);
            spline_entry(&inverse)
        }
        Map::BSpline(spline) if !step.inverted && *spline.bulk() == Affine::identity() => {
            let along = |axis: usize| spline.coefficients().iter().map(move |knot| (lps() * knot)[axis]);
            let parameters = (0..3).flat_map(along).collect();
            Entry { class: format!("{B_SPLINE}{SUFFIX}"), parameters, fixed: grid_parameters(spline.grid()) }
        }
        Map::Field(_) | Map::BSpline(_) => field_entry(&as_field(&Transform { steps: vec![step.clone()] }, writing)?),
    })
}

fn affine_entry(affine: &Affine) -> Entry {
    let Affine { linear, shift } = other_frame(affine);
    let parameters = [linear.transpose().as_slice(), shift.as_slice()].concat();
    Entry { class: format!("AffineTransform{SUFFIX}"), parameters, fixed: vec![0.0; 3] }
}

fn in_lps(points: impl Iterator<Item = Vector>) -> Vec<f64> {
    points.flat_map(|point| <[f64; 3]>::from(lps() * point)).collect()
}

fn spline_entry(spline: &Spline) -> Entry {
    let centres = spline.centres().iter().copied();
    let images = centres.clone().map(|centre| spline.apply(centre));
    Entry { class: format!("{SPLINE}{SUFFIX}"), parameters: in_lps(centres), fixed: in_lps(images) }
}

fn field_entry(field: &Volume) -> Entry {
    let (grid, [x, y, z]) = (field.grid(), [0, 1, 2].map(|axis| field.component(axis)));
    let vectors = (0..grid.voxel_count()).map(|voxel| Vector::new(x[voxel].into(), y[voxel].into(), z[voxel].into()));
    Entry { class: format!("{FIELD}{SUFFIX}"), parameters: in_lps(vectors), fixed: grid_parameters(grid) }
}

fn grid_parameters(grid: &Grid) -> Vec<f64> {
    let (origin, by_rows) = (lps() * grid.to_world().shift, (lps() * voxel_axes(grid)).transpose());
    [&grid.size().map(|side| side as f64), origin.as_slice(), &grid.spacing(), by_rows.as_slice()].concat()
}

fn write_text(out: &mut dyn Write, entries: &[Entry]) -> Result<()> {
    writeln!(out, "#Insight Transform File V1.0")?;
    let is_composite = entries.len() > 1;
    if is_composite {
        writeln!(out, "#Transform 0\nTransform: {COMPOSITE}{SUFFIX}")?;
    }
    for (entry, number) in entries.iter().zip(usize::from(is_composite)..) {
        writeln!(out, "#Transform {number}\nTransform: {}", entry.class)?;
        for (key, values) in [("Parameters", &entry.parameters), ("FixedParameters", &entry.fixed)] {
            write!(out, "{key}:")?;
            values.iter().try_for_each(|value| write!(out, " {:?}", value + 0.0))?;
            writeln!(out)?;
        }
    }
    Ok(())
}
