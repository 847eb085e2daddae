//! MRtrix3's images: `.mif`, `.mif.gz`, and `.mih` with one data file.

use std::collections::BTreeMap;

use super::gradients::{GradientTable, apply_lengths};
use super::strides::list_last;
use super::{Declared, Image, content};
use crate::error::{Error, InFile, Result};
use crate::io::access::Reading;
use crate::io::numbers::{Encoding, Number, NumberType};
use crate::io::options::{TensorLayout, VolumeKind};
use crate::io::source::{Source, damaged, quoted};
use crate::io::{limits, text};
use crate::space::{Affine, Content, Grid, Matrix, Vector};

/// Each key with its lines.
struct Header(BTreeMap<String, Vec<String>>);

#[derive(Clone, Copy)]
struct Axis {
    /// Its place in the header.
    index: usize,
    length: usize,
    is_reversed: bool,
}

impl Header {
    fn read(source: &mut Source) -> Result<Self> {
        let (start, mut keys) = (source.bound(), BTreeMap::<_, Vec<_>>::new());
        if source.line()?.is_none_or(|line| line.trim() != "mrtrix image") {
            return Err(damaged("this is no MRtrix3 image: it does not start with \"mrtrix image\""));
        }
        while let Some(line) = source.line()?.filter(|line| line.trim() != "END") {
            limits::within(start - source.bound(), limits::HEADER_BYTES, "bytes of header")?;
            if let Some((key, value)) = line.split('#').next().unwrap_or_default().split_once(':') {
                keys.entry(key.trim().to_lowercase()).or_default().push(value.trim().to_owned());
            }
        }
        Ok(Self(keys))
    }

    fn lines(&self, key: &str) -> &[String] {
        self.0.get(key).map_or(&[], Vec::as_slice)
    }

    fn line(&self, key: &str) -> Result<&str> {
        self.lines(key).last().map(String::as_str).ok_or_else(|| damaged(format!("the header has no \"{key}\"")))
    }

    fn unsound(&self, key: &str) -> Error {
        damaged(format!("the header's \"{key}\" cannot be {}", quoted(&self.lines(key).join(" "))))
    }

    fn numbers(&self, key: &str) -> Result<Vec<f64>> {
        text::numbers(&self.lines(key).join(" ")).ok_or_else(|| self.unsound(key))
    }

    /// From the fastest in the file to the slowest, and at least three.
    fn axes(&self) -> Result<Vec<Axis>> {
        let (lengths, layout) = (self.line("dim")?.split(','), self.line("layout")?.split(',').map(str::trim));
        let count = limits::within(lengths.clone().count() as u64, limits::AXES, "axes")?;
        let mut ranked = BTreeMap::new();
        for (index, (length, rank)) in lengths.zip(layout.clone()).enumerate() {
            let length = length.trim().parse().ok().filter(|length| *length > 0).ok_or_else(|| self.unsound("dim"))?;
            let axis = Axis { index, length, is_reversed: rank.starts_with('-') };
            ranked.insert(rank.trim_start_matches(['+', '-']).parse::<u8>().map_err(|_| self.unsound("layout"))?, axis);
        }
        if ranked.len() != count || layout.count() != count {
            return Err(self.unsound("layout"));
        }
        Ok(ranked.into_values().chain((count..3).map(|index| Axis { index, length: 1, is_reversed: false })).collect())
    }

    /// The grid has its axes as they are stored, as in the NIfTI file that MRtrix3 would write. A bvec file counts
    /// along those.
    fn grid(&self, axes: &[Axis], reading: &Reading) -> Result<Grid> {
        let spatial: Vec<_> = axes.iter().filter(|axis| axis.index < 3).collect();
        self.line("vox")?;
        let sizes = self.numbers("vox")?;
        let spacing = Vector::from_fn(|axis, _| sizes.get(axis).copied().unwrap_or(1.0));
        let mut to_header = Affine { linear: Matrix::zeros(), shift: Vector::zeros() };
        let mut middle = Vector::zeros();
        for (column, Axis { index, length, is_reversed }) in spatial.iter().enumerate() {
            let reach = (length - 1) as f64 * spacing[*index];
            to_header.linear[(*index, column)] = if *is_reversed { -spacing[*index] } else { spacing[*index] };
            to_header.shift[*index] = if *is_reversed { reach } else { 0.0 };
            middle[*index] = reach / 2.0;
        }
        let to_world = match self.numbers("transform")?.as_chunks() {
            (&[x, y, z] | &[x, y, z, _], []) => Affine::from_rows([x, y, z]),
            ([], []) => {
                reading.warn("the header has no transform, so LEFT AND RIGHT ARE UNKNOWN. It was centred, with RAS axes as in MRtrix3");
                Affine { linear: Matrix::identity(), shift: -middle }
            }
            _ => return Err(self.unsound("transform")),
        };
        reading.note("frame", "world RAS from the header's transform");
        Grid::new([0, 1, 2].map(|axis| spatial[axis].length), to_header.then(&to_world))
    }
}

pub(super) fn read<T: Number>(reading: &Reading) -> Result<Image<T>> {
    let mut source = reading.open()?;
    let start = source.bound();
    let header = Header::read(&mut source)?;
    let mut axes = header.axes()?;
    let grid = header.grid(&axes, reading)?;
    let mut lists: Vec<Axis> = axes.iter().copied().filter(|axis| axis.index >= 3 && axis.length > 1).collect();
    lists.sort_by_key(|axis| axis.index);
    let components = lists.iter().fold(1_u64, |product, axis| product.saturating_mul(axis.length as u64));
    let count = grid.voxel_count() as u64 * limits::within(components, limits::COMPONENTS, "volumes")? as u64;
    let header_bytes = start - source.bound();
    let mut values: Vec<T> = stored_values(&header, source, header_bytes, count, reading)?;
    for list in &lists {
        let place = axes.iter().position(|axis| axis.index == list.index).unwrap_or_default();
        values = list_last(values, list.length, axes[..place].iter().map(|axis| axis.length).product())?;
        if axes.remove(place).is_reversed {
            values.reverse();
            let image = values.len() / list.length;
            values.chunks_mut(image).for_each(<[T]>::reverse);
        }
    }
    match header.numbers("scaling")?[..] {
        [] | [0.0, 1.0] => {}
        [offset, scale] => values.iter_mut().for_each(|value| *value = T::from_real(offset + scale * value.real())),
        _ => return Err(header.unsound("scaling")),
    }
    let declared = match lists[..] {
        [fourth, fifth] => Declared::of_lists(fourth.length, fifth.length),
        [_] => declared(&header, &mut values, &grid, reading)?,
        _ => Declared::Nothing,
    };
    Ok(Image { grid, values, declared })
}

fn stored_values<T: Number>(
    header: &Header,
    mut source: Source,
    header_bytes: u64,
    count: u64,
    reading: &Reading,
) -> Result<Vec<T>> {
    let datatype = header.line("datatype")?.to_lowercase();
    reading.note("format", format!("MRtrix3 image, {datatype}"));
    let encoding = if datatype.ends_with("be") { Encoding::Big } else { Encoding::Little };
    let number = NumberType::named(datatype.trim_end_matches("be").trim_end_matches("le"));
    if number.is_none() && datatype != "bit" {
        return Err(Error::input(
            format!("its datatype {} is complex or unknown", quoted(&datatype)),
            "Give an image of real numbers",
        ));
    }
    let file = header.line("file")?;
    if header.lines("file").len() > 1 {
        return Err(Error::input("its voxels lie in several files", "Join them into one .mif file with mrconvert"));
    }
    let with_offset = file.rsplit_once(' ').and_then(|(name, offset)| Some((name.trim(), offset.parse::<u64>().ok()?)));
    let path = match with_offset.unwrap_or((file, 0)) {
        (".", offset) => {
            source.skip(offset.checked_sub(header_bytes).ok_or_else(|| header.unsound("file"))?)?;
            reading.path.to_owned()
        }
        (name, offset) => {
            let path = reading.path.with_file_name(name);
            source = Source::open_at(reading.of(&path).path, offset, reading.context).in_file(&path)?;
            path
        }
    };
    let values = match number {
        Some(number) => source.values(number.stored(encoding), count).in_file(&path)?,
        None => {
            let bytes: Vec<u8> = source.values(NumberType::U8.stored(encoding), count.div_ceil(8)).in_file(&path)?;
            let mut bits = Vec::new();
            limits::reserve(&mut bits, count as usize)?;
            bits.extend((0..count as usize).map(|at| T::from_whole((bytes[at / 8] >> (7 - at % 8) & 1).into())));
            bits
        }
    };
    source.finish().map(|_| values)
}

/// Apart from gradients, the header says nothing of the content. But what MRtrix3 makes is in its own conventions.
fn declared<T: Number>(header: &Header, values: &mut [T], grid: &Grid, reading: &Reading) -> Result<Declared> {
    let (scheme, components) = (header.numbers("dw_scheme")?, values.len() / grid.voxel_count());
    // Only labels are read in another precision.
    if T::TYPE != NumberType::F32 {
        return Ok(Declared::Nothing);
    }
    let values: &mut [f32] = bytemuck::cast_slice_mut(values);
    // Older releases hand a scan's gradients on to what is made from it.
    if content::are_harmonics(values, grid) {
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        return Ok(Declared::Content(Content::Fod));
    }
    if let (rows, []) = scheme.as_chunks::<4>()
        && rows.len() == components
    {
        let (b_values, vectors) = rows.iter().map(|[x, y, z, b]| (*b, Vector::new(*x, *y, *z))).unzip();
        let mut table = GradientTable { b_values, vectors, axes: Matrix::identity() };
        if !super::gradients::are_named(reading.options) {
            reading.note("gradients", "from the header, in world RAS");
            apply_lengths(&mut table, reading);
        }
        return Ok(Declared::Gradients(table));
    }
    if !scheme.is_empty() {
        reading.warn(format!(
            "the header's {} gradients do not suit its {components} volumes, and were left out",
            scheme.len() / 4
        ));
    }
    let was_made_by = |command: &str| {
        header
            .lines("command_history")
            .iter()
            .any(|line| line.split(' ').next().is_some_and(|first| first.ends_with(command)))
    };
    Ok(if reading.options.kind != VolumeKind::Auto && reading.options.kind != VolumeKind::Tensor {
        Declared::Nothing
    } else if components.is_multiple_of(3) && (was_made_by("sh2peaks") || was_made_by("fixel2peaks")) {
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        Declared::Content(Content::Peaks)
    } else if components == 6 && content::fitting_layout(values) == Some(TensorLayout::Mrtrix) {
        Declared::Layout(TensorLayout::Mrtrix)
    } else {
        Declared::Nothing
    })
}
