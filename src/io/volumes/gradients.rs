//! Gradient tables: FSL's bval and bvec, MRtrix3's four columns, or a header's own, turned once into world RAS.

use std::path::{Path, PathBuf};

use super::correction::correction;
use super::gradient_sidecars;
use crate::error::{Error, InFile, Result};
use crate::io::access::{Reading, Writing};
use crate::io::axes::fsl_axes;
use crate::io::format::{beside, file_name, with_ending};
use crate::io::options::{BScaling, ReadOptions};
use crate::io::{bids, number_rows, text};
use crate::space::{Gradients, Grid, Matrix, TableFrame, Vector};
use crate::table::to_decimals;

pub(super) const BVAL: [&str; 5] = [".bval", ".bvals", ".bval.txt", "_bval.txt", ".nii.bval"];
pub(super) const BVEC: [&str; 5] = [".bvec", ".bvecs", ".bvec.txt", "_bvec.txt", ".nii.bvec"];
/// Rounding to two decimals changes a unit vector's length by less than this.
pub(super) const UNIT_TOLERANCE: f64 = 0.02;
/// Volumes below this share of the largest b often carry a vector that means nothing.
pub(super) const WEAK_SHARE: f64 = 0.05;

/// A table in its own axes. Only the vectors' directions count.
#[derive(Clone)]
pub(super) struct GradientTable {
    pub b_values: Vec<f64>,
    pub vectors: Vec<Vector>,
    /// Takes the table's axes to world RAS.
    pub axes: Matrix,
}

/// The text files that hold a scan's gradients.
#[derive(Clone)]
pub(super) struct GradientFiles {
    pub b_values: Option<PathBuf>,
    pub vectors: Option<PathBuf>,
    /// MRtrix3's convention, not FSL's.
    pub in_world: bool,
}

impl GradientFiles {
    /// Those that the user named, or else those beside the image. Those of an FSL subject or a BIDS dataset count too.
    pub fn find(image: &Path, options: &ReadOptions) -> Self {
        let find = |given: &Option<String>, endings: &[&str], in_folder: &str| {
            let of_folder = || Some(image.with_file_name(in_folder)).filter(|path| path.is_file());
            let of_folder = || of_folder().filter(|_| file_name(image).starts_with("data."));
            let inherited = || bids::inherited(image, endings[0]).filter(|_| beside(image, &[".b"]).is_none());
            given.as_ref().map(PathBuf::from).or_else(|| beside(image, endings)).or_else(of_folder).or_else(inherited)
        };
        let (b_values, fsl) = (find(&options.bval, &BVAL, "bvals"), find(&options.bvec, &BVEC, "bvecs"));
        let world =
            options.grad.as_ref().map(PathBuf::from).or_else(|| beside(image, &[".b"]).filter(|_| fsl.is_none()));
        Self { b_values, in_world: world.is_some(), vectors: world.or(fsl) }
    }
}

pub(in crate::io) fn are_named(options: &ReadOptions) -> bool {
    options.bval.is_some() || options.bvec.is_some() || options.grad.is_some()
}

/// The gradients of a scan of `volumes` volumes: from files that the user named, its header, or files beside it.
pub(super) fn resolve(reading: &Reading, own: Option<GradientTable>, grid: &Grid, volumes: usize) -> Result<Gradients> {
    let options = reading.options;
    if options.grad.is_some() && options.bvec.is_some() {
        return Err(Error::usage("both --grad and --bvec give the directions", "Give one of them"));
    }
    let table = match own {
        Some(table) if !are_named(options) => {
            gradient_sidecars::warn_of(&table, "the header", reading, grid);
            table
        }
        own => {
            let mut files = GradientFiles::find(reading.path, options);
            if !are_named(options) {
                files = gradient_sidecars::choose(files, reading, grid, volumes);
            }
            let table = from_files(&files, reading, own, grid, volumes)?;
            tell_of_files(table, &files, reading, grid)
        }
    };
    if let Some(text) = &options.fix_gradients {
        reading.note("correction", format!("the table's axes are taken as {text}"));
    }
    let frame = TableFrame { correction: correction(options)?, axes: table.axes };
    let to_world = frame.axes * frame.correction;
    let largest = table.b_values.iter().copied().fold(0.0, f64::max);
    let mut directions = Vec::new();
    for (index, (b, vector)) in table.b_values.iter().zip(&table.vectors).enumerate() {
        let is_finite = vector.norm().is_finite();
        if !b.is_finite() || *b < 0.0 || (!is_finite && *b > WEAK_SHARE * largest) {
            let [x, y, z] = (*vector).into();
            let cause = format!("volume {} has b = {b} and the direction ({x}, {y}, {z})", index + 1);
            return Err(Error::input(cause, "Correct the gradient table"));
        }
        directions.push((to_world * vector).try_normalize(1e-9).filter(|_| is_finite).unwrap_or_else(Vector::zeros));
    }
    Ok(Gradients { b_values: table.b_values, directions, frame: Some(frame) })
}

pub(super) fn from_files(
    files: &GradientFiles,
    reading: &Reading,
    own: Option<GradientTable>,
    grid: &Grid,
    volumes: usize,
) -> Result<GradientTable> {
    let missing = |what: &str, ending: &str| {
        let expected = file_name(&with_ending(reading.path, ending));
        Error::input(
            format!("the image has no {what}, in its header or in {expected} beside it"),
            "Name the files with --bval and --bvec, or with --grad",
        )
    };
    let b_values = || match (&files.b_values, &own) {
        (Some(path), _) => Ok(read_table(path, volumes, &[1], "b-values").in_file(path)?.concat()),
        (None, Some(own)) => Ok(own.b_values.clone()),
        (None, None) => Err(missing("b-values", BVAL[0])),
    };
    let Some(path) = &files.vectors else {
        let own = own.clone().ok_or_else(|| missing("gradient directions", BVEC[0]))?;
        return Ok(GradientTable { b_values: b_values()?, ..own });
    };
    let rows = read_table(path, volumes, if files.in_world { &[4, 3] } else { &[3] }, "directions").in_file(path)?;
    // No component of a direction comes near this, and every useful b-value in s/mm² passes it.
    const LEAST_B: f64 = 50.0;
    let has_b_in = |column: usize| rows.iter().any(|row| row.len() == 4 && row[column] > LEAST_B);
    if has_b_in(0) && !has_b_in(3) {
        let cause = "the b-values come first, as in DSI Studio's or Camino's tables, whose frames are their own";
        return Err(Error::input(cause, "Give x, y, z and b in world RAS, or the .bval and .bvec files").in_file(path));
    }
    let own_b = rows.iter().map(|row| row.get(3).copied()).collect::<Option<Vec<_>>>();
    Ok(GradientTable {
        b_values: own_b.filter(|_| reading.options.bval.is_none()).map_or_else(b_values, Ok)?,
        vectors: rows.iter().map(|row| Vector::new(row[0], row[1], row[2])).collect(),
        axes: if files.in_world { Matrix::identity() } else { fsl_axes(grid) },
    })
}

/// Says which files the table came from, and settles the lengths of its vectors.
fn tell_of_files(mut table: GradientTable, files: &GradientFiles, reading: &Reading, grid: &Grid) -> GradientTable {
    if let Some(path) = files.b_values.as_ref().filter(|_| !files.in_world || reading.options.bval.is_some()) {
        reading.of(path);
    }
    let Some(path) = &files.vectors else { return table };
    let convention = match (files.in_world, grid.to_world().linear.determinant() > 0.0) {
        (true, _) => "in world RAS, as MRtrix3 has them",
        (false, true) => "along the voxel axes with the first negated, as FSL has them on a right-handed grid",
        (false, false) => "along the voxel axes, as FSL has them",
    };
    reading.note("gradients", format!("{}, {convention}", path.display()));
    if files.in_world && file_name(path).to_lowercase().contains("bvec") {
        reading.of(path).warn(
            "it is named like FSL's directions, but --grad takes them in world RAS, so TRACTS MAY BE MIRRORED. If they \
             are FSL's, give them as --bvec",
        );
    }
    apply_lengths(&mut table, &reading.of(path));
    table
}

/// One row for each volume, of one of these widths, whichever way round the file has them.
fn read_table(path: &Path, volumes: usize, widths: &[usize], what: &str) -> Result<Vec<Vec<f64>>> {
    let mut rows = number_rows::parse(&text::read(path)?)?;
    if widths == [1] && rows.iter().any(|row| row.len() != rows[0].len()) {
        rows = vec![rows.concat()];
    }
    // Some scanners' tables start with their length.
    if widths != [1] && rows.len() == volumes + 1 && rows[0] == [volumes as f64] {
        rows.remove(0);
    }
    let (height, width) = (rows.len(), rows.first().map_or(0, Vec::len));
    let cure = "Check that the table is whole and belongs to this scan";
    if let Some(index) = rows.iter().position(|row| row.len() != width) {
        let cause = format!("row {} has {} numbers and the first has {width}", index + 1, rows[index].len());
        return Err(Error::input(format!("{cause}, for the image's {volumes} volumes"), cure));
    }
    // A square table is taken as its own program writes it: FSL by rows of one axis, MRtrix3 by rows of one volume.
    if widths.contains(&height) && width == volumes && !(height == width && widths.contains(&4)) {
        return Ok((0..volumes).map(|volume| rows.iter().map(|row| row[volume]).collect()).collect());
    }
    if (widths.contains(&width) && height == volumes) || (widths == [1] && width * height == volumes && width > 4) {
        return Ok(rows);
    }
    let cause = match (widths.contains(&height), widths.contains(&width)) {
        (true, _) => format!("there are {width} {what}"),
        (_, true) => format!("there are {height} {what}"),
        _ => format!("{height} rows of {width} numbers are no list of {what}"),
    };
    Err(Error::input(format!("{cause}, and the image has {volumes} volumes"), cure))
}

pub(super) fn apply_lengths(table: &mut GradientTable, reading: &Reading) {
    reading.context.heed("b_scaling");
    let largest = table.b_values.iter().copied().fold(0.0, f64::max);
    let is_odd =
        |b: f64, length: f64| b > WEAK_SHARE * largest && length > 0.0 && (length - 1.0).abs() > UNIT_TOLERANCE;
    let mut odd = 0;
    for (b, vector) in table.b_values.iter_mut().zip(&table.vectors).filter(|(b, vector)| is_odd(**b, vector.norm())) {
        odd += 1;
        if reading.options.b_scaling == BScaling::Squared {
            *b *= vector.norm_squared();
        }
    }
    if odd > 0 {
        let rule = match reading.options.b_scaling {
            BScaling::Squared => "were scaled by the squared length. If they are right as given, add --b-scaling none",
            BScaling::None => "were kept as given. To scale them by the squared length, add --b-scaling squared",
        };
        reading.warn(format!("{odd} gradient vectors are not of unit length, and their b-values {rule}"));
    }
}

/// Stages the bval and bvec files beside an image.
pub(super) fn write_fsl(gradients: &Gradients, grid: &Grid, writing: &Writing) -> Result<()> {
    const DECIMALS: i32 = 8;
    let row = |values: &mut dyn Iterator<Item = f64>| {
        values.map(|value| to_decimals(value, DECIMALS).to_string()).collect::<Vec<_>>().join(" ") + "\n"
    };
    let to_table = fsl_axes(grid).try_inverse().unwrap_or_else(Matrix::identity);
    let in_table = |direction: &Vector| (to_table * direction).try_normalize(0.0).unwrap_or_else(Vector::zeros);
    let vectors =
        [0, 1, 2].map(|axis| row(&mut gradients.directions.iter().map(|direction| in_table(direction)[axis])));
    for (ending, text) in [(BVAL[0], row(&mut gradients.b_values.iter().copied())), (BVEC[0], vectors.concat())] {
        let path = with_ending(writing.path, ending);
        // An image that is converted in place shares these files with its source.
        if !(writing.staging.is_input(&path) && says_the_same(&path, &text)) {
            writing.of(&path).bytes(text)?;
        }
    }
    Ok(())
}

fn says_the_same(path: &Path, text: &str) -> bool {
    const ROUNDING: f64 = 1e-4;
    let numbers = |text: &str| number_rows::parse(text).unwrap_or_default().concat();
    let (old, new) = (text::read(path).map(|old| numbers(&old)).unwrap_or_default(), numbers(text));
    old.len() == new.len() && old.iter().zip(&new).all(|(old, new)| (old - new).abs() < ROUNDING)
}
