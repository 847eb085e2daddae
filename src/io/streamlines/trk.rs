//! TrackVis's trk. Its points are millimetres along the voxel axes of its own voxel order, from the grid's corner.

use super::labels::{BUNDLE, first_bundles};
use crate::error::{Error, Result};
use crate::io::access::{Reading, Writing, grid_of};
use crate::io::numbers::{Encoding, Fields, NumberType, put};
use crate::io::source::{damaged, quoted};
use crate::io::{limits, text};
use crate::space::{Affine, Grid, Matrix, Vector, to_point, to_vector};
use crate::tracts::{Array, Tracts};

const MAGIC: &[u8] = b"TRACK";
const HEADER_BYTES: usize = 1000;
const NAME_BYTES: usize = 20;
const MOST_NAMES: usize = 10;

/// Where the fields lie. Ten names follow each count.
mod at {
    pub const SIZE: usize = 6;
    pub const SPACING: usize = 12;
    pub const SCALARS: usize = 36;
    pub const PROPERTIES: usize = 238;
    pub const TO_WORLD: usize = 440;
    pub const VOXEL_ORDER: usize = 948;
    pub const COUNT: usize = 988;
    pub const VERSION: usize = 992;
    pub const HEADER_BYTES: usize = 996;
}

pub(super) fn read(reading: &Reading) -> Result<Tracts> {
    let mut source = reading.open()?;
    let bytes = source.array::<HEADER_BYTES>()?;
    let header = ([Encoding::Little, Encoding::Big].into_iter().map(|encoding| Fields { bytes: &bytes, encoding }))
        .find(|header| {
            bytes.starts_with(MAGIC) && header.number::<i64>(at::HEADER_BYTES, NumberType::I32) == HEADER_BYTES as i64
        })
        .ok_or_else(|| damaged("this is no trk file: it does not start with a TrackVis header"))?;
    reading.note("format", format!("TrackVis trk, version {}", header.number::<i32>(at::VERSION, NumberType::I32)));
    let (to_world, reference) = placement(&header, reading)?;
    let width = |offset| {
        usize::try_from(header.number::<i32>(offset, NumberType::I16)).map_err(|_| damaged("a count is negative"))
    };
    let (scalar_width, property_width) = (width(at::SCALARS)?, width(at::PROPERTIES)?);
    // Zero stands for a count that the writer did not know.
    let count = header.number::<i64>(at::COUNT, NumberType::I32).max(0) as usize;
    let [whole, real] = [NumberType::I32, NumberType::F32].map(|number| number.stored(header.encoding));
    source.admit(whole, count as u64)?;
    let [mut coordinates, mut scalars, mut properties, mut record] = [const { Vec::<f32>::new() }; 4];
    let (mut offsets, mut length) = (vec![0], Vec::<i64>::new());
    let most_points =
        (source.remaining().unwrap_or(0) as usize / real.number.bytes()).saturating_sub(count) / (3 + scalar_width);
    limits::reserve(&mut coordinates, 3 * most_points)?;
    while !source.is_at_end()? {
        length.clear();
        source.append(whole, 1, &mut length)?;
        let points = u64::try_from(length[0]).map_err(|_| damaged("a streamline has a negative number of points"))?;
        if scalar_width == 0 {
            source.append(real, 3 * points, &mut coordinates)?;
        } else {
            record.clear();
            source.append(real, (3 + scalar_width as u64) * points, &mut record)?;
            limits::grow(&mut coordinates, 3 * points as usize, usize::MAX)?;
            limits::grow(&mut scalars, scalar_width * points as usize, usize::MAX)?;
            for point in record.chunks_exact(3 + scalar_width) {
                coordinates.extend_from_slice(&point[..3]);
                scalars.extend_from_slice(&point[3..]);
            }
        }
        source.append(real, property_width as u64, &mut properties)?;
        limits::grow(&mut offsets, 1, usize::MAX)?;
        offsets.push(coordinates.len() as i64 / 3);
    }
    if count > 0 && count != offsets.len() - 1 {
        return Err(damaged(format!(
            "the header counts {count} streamlines, but the file holds {}",
            offsets.len() - 1
        )));
    }
    super::move_points(&mut coordinates, &to_world);
    let mut tracts = super::assemble(coordinates, offsets)?;
    tracts.point_data = split(&scalars, scalar_width, &bytes[at::SCALARS..], "scalars");
    tracts.line_data = split(&properties, property_width, &bytes[at::PROPERTIES..], "properties");
    tracts.reference = reference;
    Ok(tracts)
}

/// The map from stored points to the world, and the grid if the header places one.
fn placement(header: &Fields, reading: &Reading) -> Result<(Affine, Option<Grid>)> {
    let size: [f64; 3] = header.numbers(at::SIZE, NumberType::I16);
    let spacing = Vector::from(header.numbers::<f64, 3>(at::SPACING, NumberType::F32));
    if !spacing.iter().all(|side| side.is_finite() && *side > 0.0) {
        return Err(damaged(format!("the voxel size {:?} is impossible", spacing.as_slice())));
    }
    let [x, y, z, last] = [0, 1, 2, 3].map(|row| header.numbers::<f64, 4>(at::TO_WORLD + 16 * row, NumberType::F32));
    let is_placed = last[3] != 0.0 && header.number::<i32>(at::VERSION, NumberType::I32) != 1;
    let placed = if is_placed { Some(Affine::from_rows([x, y, z])) } else { placed_by_image(size, reading)? };
    let to_world = placed.unwrap_or_else(Affine::identity);
    to_world.inverse().ok_or_else(|| damaged("the voxel-to-world matrix is singular or not finite"))?;
    let mut order = text::field(&header.bytes[at::VOXEL_ORDER..][..3]).to_uppercase();
    if order.is_empty() {
        reading.warn("the header has no voxel order, so TrackVis's default, LPS, was taken. Check left and right");
        order = "LPS".to_owned();
    }
    let own_order = crate::io::orientation(&to_world);
    reading.note("frame", format!("voxel order {order} from the grid's corner, through a matrix that is {own_order}"));
    let reorder = reordering(&order, &own_order, size)
        .ok_or_else(|| damaged(format!("the voxel order {} does not name three axes", quoted(&order))))?;
    let reference = Grid::new(size.map(|side| side as usize), to_world).ok().filter(|_| placed.is_some());
    Ok((to_voxels(spacing).then(&reorder).then(&to_world), reference))
}

/// For a header without a matrix.
fn placed_by_image(size: [f64; 3], reading: &Reading) -> Result<Option<Affine>> {
    let Some(path) = &reading.options.trk_image else {
        reading.warn(
            "the header has no voxel-to-world matrix, so positions are VOXEL INDICES, NOT MILLIMETRES, as in nibabel. \
             Name its image with --trk-image",
        );
        return Ok(None);
    };
    reading.context.heed("trk_image");
    let grid = grid_of(path.as_ref(), reading.context)?;
    if grid.size().map(|side| side as f64) != size {
        let cause = format!("it was made on {size:?} voxels, and {path} has {:?}", grid.size());
        return Err(Error::input(cause, "Name the image that was tracked"));
    }
    Ok(Some(*grid.to_world()))
}

fn to_voxels(spacing: Vector) -> Affine {
    Affine { linear: Matrix::from_diagonal(&spacing.map(f64::recip)), shift: Vector::repeat(-0.5) }
}

/// From the voxel order of the points to that of the matrix. Where axes are permuted this follows nibabel, which
/// writes nearly all such files.
fn reordering(stored: &str, own: &str, size: [f64; 3]) -> Option<Affine> {
    let world_axis = |letter: u8| b"LRPAIS".iter().position(|known| *known == letter).map(|place| place / 2);
    let mut rows = [[0.0; 4]; 3];
    for (axis, letter) in stored.bytes().take(3).enumerate() {
        let other = own.bytes().position(|own| world_axis(own) == world_axis(letter))?;
        (rows[axis][other], rows[axis][3]) =
            if own.as_bytes()[other] == letter { (1.0, 0.0) } else { (-1.0, size[axis] - 1.0) };
    }
    Some(Affine::from_rows(rows)).filter(|affine| affine.inverse().is_some())
}

/// Interleaved values as arrays. A name may be followed by a zero and its number of components.
fn split(values: &[f32], width: usize, count_and_names: &[u8], unnamed: &str) -> Vec<Array> {
    let (mut arrays, mut start) = (Vec::new(), 0);
    let named = count_and_names[2..].chunks(NAME_BYTES).take(MOST_NAMES).map(|field| {
        let components = field.split(|byte| *byte == 0).nth(1).and_then(|digits| text::field(digits).parse().ok());
        (text::field(field), components.unwrap_or(1))
    });
    for (name, components) in named.filter(|(name, _)| !name.is_empty()).chain([(unnamed.to_owned(), width)]) {
        let end = width.min(components.saturating_add(start));
        if end > start {
            let picked: Vec<_> = values.chunks_exact(width).flat_map(|item| &item[start..end]).copied().collect();
            arrays.push(Array::new(name, end - start, picked));
        }
        start = end;
    }
    arrays
}

pub(super) fn write(tracts: &Tracts, writing: &Writing) -> Result<()> {
    let grid = tracts.reference.ok_or_else(|| {
        Error::input(
            "trk needs the image that the streamlines belong to",
            "Name it with --reference, or write .trx or .tck",
        )
    })?;
    let (Ok(count), true) = (i32::try_from(tracts.len()), grid.size().iter().all(|side| i16::try_from(*side).is_ok()))
    else {
        return Err(Error::input("trk cannot hold so many streamlines or so large a grid", "Write .trx"));
    };
    let (line_data, more_bundles) = first_bundles(tracts);
    let kept = if more_bundles.is_empty() { "number" } else { "first number" };
    let what = format!("names (the property \"{BUNDLE}\" has each streamline's {kept}) of the groups");
    writing.loses(&what, tracts.groups.iter().map(|group| &group.name), ".trx");
    // What is read back has passed through single precision.
    let rows = grid.to_world().rows().map(|row| row.map(|value| value as f32));
    let spacing = grid.spacing().map(|side| side as f32);
    let to_world = to_voxels(to_vector(spacing)).then(&Affine::from_rows(rows.map(|row| row.map(f64::from))));
    let to_stored = to_world.inverse().ok_or_else(|| Error::input("the reference grid is singular", "Name another"))?;
    let mut header = [0; HEADER_BYTES];
    put(&mut header, 0, MAGIC);
    put(&mut header, at::SIZE, &grid.size().map(|side| side as i16));
    put(&mut header, at::SPACING, &spacing);
    let scalars = name_arrays(&tracts.point_data, &mut header[at::SCALARS..], "point data", writing);
    let properties = name_arrays(&line_data, &mut header[at::PROPERTIES..], "line data", writing);
    put(&mut header, at::TO_WORLD, &[rows[0], rows[1], rows[2], [0.0, 0.0, 0.0, 1.0]]);
    put(&mut header, at::VOXEL_ORDER, crate::io::orientation(grid.to_world()).as_bytes());
    put(&mut header, at::COUNT, &[count, 2, HEADER_BYTES as i32]);
    writing.stream(|out| {
        out.write_all(&header)?;
        let (points, mut record) = (tracts.points(), Vec::new());
        for line in 0..tracts.len() {
            writing.context.check()?;
            record.clear();
            for point in tracts.range(line) {
                record.extend(to_point(to_stored.apply(to_vector(points[point]))));
                scalars.iter().for_each(|array| record.extend(item(array, point)));
            }
            properties.iter().for_each(|array| record.extend(item(array, line)));
            out.write_all(&(tracts.range(line).len() as i32).to_le_bytes())?;
            out.write_all(bytemuck::cast_slice(&record))?;
        }
        Ok(())
    })
}

fn item(array: &Array, index: usize) -> impl Iterator<Item = f32> {
    (index * array.components..(index + 1) * array.components).map(|at| array.values.get(at) as f32)
}

/// Fills in the count and names, and gives the arrays that fit.
fn name_arrays<'a>(arrays: &'a [Array], field: &mut [u8], what: &str, writing: &Writing) -> Vec<&'a Array> {
    const MOST_COMPONENTS: usize = i16::MAX as usize / MOST_NAMES;
    let (mut kept, mut lost, mut names) = (Vec::new(), Vec::new(), Vec::new());
    for array in arrays {
        let suffix = if array.components > 1 { format!("\0{}", array.components) } else { String::new() };
        let name = array.name.replace(char::is_control, " ");
        let name = name[..name.floor_char_boundary(NAME_BYTES - suffix.len())].to_owned();
        if kept.len() == MOST_NAMES
            || array.components > MOST_COMPONENTS
            || name.trim().is_empty()
            || names.contains(&name)
        {
            lost.push(&array.name);
            continue;
        }
        if name != array.name {
            writing.warn(format!("the array {:?} is named {name:?} there, for want of room", array.name));
        }
        put(field, 2 + kept.len() * NAME_BYTES, format!("{name}{suffix}").as_bytes());
        names.push(name);
        kept.push(array);
    }
    put(field, 0, &[kept.iter().map(|array| array.components as i16).sum::<i16>()]);
    writing.loses(what, lost, ".trx");
    let is_rounded = |array: &&&Array| {
        let differs = |value: f64| value.fract() == 0.0 && f64::from(value as f32) != value;
        (0..array.values.len()).any(|index| differs(array.values.get(index)))
    };
    writing.loses("exact whole numbers of", kept.iter().filter(is_rounded).map(|array| &array.name), ".trx");
    kept
}
