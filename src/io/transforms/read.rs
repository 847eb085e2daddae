//! Reading ITK transforms.

use super::{B_SPLINE, COMPOSITE, Entry, FIELD, OLD_B_SPLINE, SPLINE, linear, matrix, other_frame};
use crate::error::{Error, Result};
use crate::io::access::Reading;
use crate::io::axes::lps;
use crate::io::matlab::Variable;
use crate::io::source::{damaged, quoted};
use crate::io::{limits, number_rows, text};
use crate::space::{Affine, BSpline, Grid, Map, Matrix, Spline, Step, Transform, Vector, Volume};

pub(in crate::io) fn read_text(reading: &Reading) -> Result<Transform> {
    let text = text::read(reading.path)?;
    if let Some(bare) = matrix::parse(&text) {
        return matrix::transform(bare, &text, reading);
    }
    reading.note("format", "ITK transform, text");
    let mut entries: Vec<Entry> = Vec::new();
    for (number, line) in text::content_lines(&text) {
        let unsound = || not_itk(&format!("line {number}, {}, is not part of an ITK transform", quoted(line)));
        let (key, value) = line.split_once(':').ok_or_else(unsound)?;
        let numbers = || Ok::<_, Error>(number_rows::parse(value).map_err(|_| unsound())?.concat());
        match (key.trim(), entries.last_mut()) {
            ("Transform", _) => entries.push(Entry { class: value.trim().to_owned(), ..Entry::default() }),
            ("Parameters", Some(entry)) => entry.parameters = numbers()?,
            ("FixedParameters", Some(entry)) => entry.fixed = numbers()?,
            _ => return Err(unsound()),
        }
        limits::within(entries.len() as u64, limits::STEPS, "transforms")?;
    }
    chain(&entries, reading)
}

pub(in crate::io) fn read_matlab(reading: &Reading) -> Result<Transform> {
    // FLIRT's matrices have this extension too, and so may ITK's text. The binary form has a zero among its first bytes.
    if reading
        .open()?
        .array::<4>()
        .is_ok_and(|start| !start.contains(&0) || matches!(start, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]))
    {
        return read_text(reading);
    }
    reading.note("format", "ITK transform, binary");
    let (mut source, mut entries) = (reading.open()?, Vec::<Entry>::new());
    let not_binary = |_| not_itk("this is no binary ITK transform, or it is cut");
    while let Some(Variable { name, stored, count }) = Variable::next(&mut source).map_err(not_binary)? {
        let values = source.values(stored, count)?;
        match entries.last_mut().filter(|_| name == "fixed") {
            Some(entry) => entry.fixed = values,
            None => entries.push(Entry { class: name, parameters: values, fixed: Vec::new() }),
        }
        limits::within(entries.len() as u64, limits::STEPS, "transforms")?;
    }
    chain(&entries, reading)
}

fn not_itk(cause: &str) -> Error {
    Error::input(
        cause,
        "Give a transform that Slicer, ANTs or ITK wrote, or a matrix of four columns from FSL or MRtrix3",
    )
}

pub(super) fn chain(entries: &[Entry], reading: &Reading) -> Result<Transform> {
    let entries = match entries {
        [] => return Err(not_itk("it holds no transform")),
        // This is all that ITK writes of a composite in a .mat file.
        [only] if only.class.starts_with(COMPOSITE) => {
            return Err(Error::input("it holds a composite transform without its parts", "Save it as .tfm or .h5"));
        }
        [first, rest @ ..] if first.class.starts_with(COMPOSITE) => rest,
        [_] => entries,
        [spline, bulk] if spline.class.contains(OLD_B_SPLINE) => {
            let [Step { map: Map::Affine(back), inverted: false }] = inverse_of(bulk, Affine::identity())?.steps[..]
            else {
                return Err(damaged("what follows the B-spline is no linear transform"));
            };
            return inverse_of(spline, back.inverse().unwrap_or(back));
        }
        _ => {
            let cause = format!("it lists {} separate transforms, and is no composite", entries.len());
            return Err(Error::input(cause, "Save the one that is meant in a file of its own"));
        }
    };
    reading
        .note("direction", "the file holds the resampling direction in LPS; points move by its inverse, as in Slicer");
    // A composite applies its last entry first, so its inverse starts with the first.
    entries.iter().try_fold(Transform::default(), |chain, entry| {
        reading.context.check()?;
        Ok(chain.then(inverse_of(entry, Affine::identity())?))
    })
}

/// `bulk` is what a B-spline's displacements are added to.
fn inverse_of(entry: &Entry, bulk: Affine) -> Result<Transform> {
    let Entry { parameters, fixed, .. } = entry;
    let (class, sizes) = entry.class.split_once('_').unwrap_or((&entry.class, ""));
    if class.ends_with(B_SPLINE) && sizes.contains("_3_3_") {
        return Err(Error::input("the B-spline is not cubic", "Convert it to a displacement field"));
    }
    if !sizes.ends_with("_3_3") {
        return Err(Error::input(format!("{} is not three-dimensional", quoted(&entry.class)), "Give a 3-D transform"));
    }
    if !parameters.iter().chain(fixed).all(|value| value.abs() <= f64::from(f32::MAX)) {
        return Err(damaged("some parameters are not finite"));
    }
    // Slicer marks in this way a map that holds the other direction.
    let (class, is_inverse) = class.strip_prefix("Inverse").map_or((class, false), |class| (class, true));
    let inverse = match class {
        SPLINE => {
            Transform::from(Map::Spline(Spline::through(&points(parameters)?, &points(fixed)?)?.into())).inverse()
        }
        B_SPLINE | OLD_B_SPLINE => {
            // All the coefficients of one axis come before those of the next.
            let count = parameters.len() / 3;
            let coefficient = |knot: usize| lps() * Vector::from_fn(|axis, _| parameters[axis * count + knot]);
            let spline = BSpline::new(grid(fixed)?, (0..count).map(coefficient).collect(), bulk)?;
            Transform::from(Map::BSpline(spline.into())).inverse()
        }
        _ if class.ends_with(FIELD) => Transform::from(Map::Field(field(entry)?)).inverse(),
        _ => {
            let needs_centre =
                !["IdentityTransform", "TranslationTransform", "CenteredAffineTransform", "CenteredEuler3DTransform"]
                    .contains(&class);
            let affine = linear::affine(class, parameters, fixed).ok_or_else(|| {
                Error::input(
                    format!("{} with {} parameters is not read", quoted(class), parameters.len()),
                    "If the file is whole, convert the transform to a displacement field, as Slicer's Transforms module can",
                )
            })?;
            if needs_centre && fixed.len() < 3 {
                return Err(damaged("the file ends too early, without the centre of rotation"));
            }
            Map::Affine(other_frame(&affine).inverse().ok_or_else(|| damaged("the matrix is singular"))?).into()
        }
    };
    Ok(if is_inverse { inverse.inverse() } else { inverse })
}

fn points(lps_coordinates: &[f64]) -> Result<Vec<Vector>> {
    match lps_coordinates.as_chunks() {
        (points, []) => Ok(points.iter().map(|point| lps() * Vector::from(*point)).collect()),
        _ => Err(damaged(format!("{} numbers are no list of points", lps_coordinates.len()))),
    }
}

/// The fixed parameters are the size, origin, spacing and the direction matrix by rows.
fn grid(fixed: &[f64]) -> Result<Grid> {
    let (size, origin, spacing, direction) = match fixed.as_chunks::<3>() {
        (&[size, origin, spacing, x, y, z], []) => (size, origin, spacing, Matrix::from([x, y, z]).transpose()),
        // From before ITK's images had a direction.
        (&[size, origin, spacing], []) => (size, origin, spacing, Matrix::identity()),
        _ => return Err(damaged("a displacement field or B-spline needs 18 fixed parameters")),
    };
    let linear = lps() * direction * Matrix::from_diagonal(&spacing.into());
    Grid::new(size.map(|side| side as usize), Affine { linear, shift: lps() * Vector::from(origin) })
}

fn field(entry: &Entry) -> Result<Volume> {
    let grid = grid(&entry.fixed)?;
    let vectors = points(&entry.parameters)?;
    if vectors.len() != grid.voxel_count() {
        return Err(damaged(format!("there are {} displacements for {} voxels", vectors.len(), grid.voxel_count())));
    }
    super::approximate::field_of(grid, &vectors)
}
