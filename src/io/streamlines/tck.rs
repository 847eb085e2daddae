//! MRtrix3's tck: a text header, then points in world RAS, with NaN after each streamline and infinity at the end.

use std::io::Read;

use crate::error::Result;
use crate::io::access::{Reading, Writing};
use crate::io::limits;
use crate::io::numbers::{Encoding, NumberType, Stored};
use crate::io::source::{Source, damaged, quoted};
use crate::space::Point;
use crate::tracts::Tracts;

const MAGIC: &str = "mrtrix tracks";

struct Header {
    stored: Stored,
    offset: u64,
    count: Option<usize>,
}

pub(super) fn read(reading: &Reading) -> Result<Tracts> {
    let header = read_header(reading)?;
    reading.note("format", format!("MRtrix3 tck, {}", header.stored.number.name()));
    reading.note("frame", "world RAS, as the format lays down");
    let mut source = reading.open()?;
    source.skip(header.offset)?;
    let point_bytes = 3 * header.stored.number.bytes() as u64;
    let (mut coordinates, mut offsets) = (Vec::new(), vec![0]);
    limits::reserve(&mut coordinates, (source.remaining().unwrap_or(0) / point_bytes * 3) as usize)?;
    let (mut bytes, mut batch, mut ended) = (Vec::new(), Vec::<f32>::new(), false);
    while !ended && !source.is_at_end()? {
        const BATCH_POINTS: u64 = 1 << 13;
        reading.context.check()?;
        bytes.clear();
        batch.clear();
        source.by_ref().take(BATCH_POINTS * point_bytes).read_to_end(&mut bytes)?;
        header.stored.decode(&bytes, &mut batch);
        limits::grow(&mut coordinates, batch.len() / 3 * 3, usize::MAX)?;
        limits::grow(&mut offsets, batch.len() / 3, usize::MAX)?;
        for run in batch.as_chunks::<3>().0.split_inclusive(|point| !point[0].is_finite()) {
            let mark = run[run.len() - 1][0];
            coordinates.extend_from_slice(run[..run.len() - usize::from(!mark.is_finite())].as_flattened());
            let points = coordinates.len() as i64 / 3;
            ended = mark.is_infinite();
            if mark.is_nan() || (ended && offsets.last() != Some(&points)) {
                offsets.push(points);
            }
            if ended {
                break;
            }
        }
    }
    source.finish()?;
    let found = offsets.len() - 1;
    match header.count {
        Some(count) if count > found || (count < found && !ended) => {
            return Err(damaged(format!("the header counts {count} streamlines, but the file holds {found}")));
        }
        Some(count) if count < found => {
            reading.warn(format!("the header counts {count} streamlines; all {found} were read"))
        }
        None if !ended => return Err(damaged("the file ends too early, without its end mark")),
        _ => {}
    }
    super::assemble(coordinates, offsets)
}

fn read_header(reading: &Reading) -> Result<Header> {
    let mut source = Source::at_most(reading.open()?.take(limits::HEADER_BYTES), limits::HEADER_BYTES, reading.context);
    if source.line()?.is_none_or(|line| line.trim() != MAGIC) {
        return Err(damaged(format!("this is no tck file: it does not start with \"{MAGIC}\"")));
    }
    let (mut datatype, mut offset, mut count) = (String::new(), None, None);
    loop {
        let line = source.line()?.ok_or_else(|| damaged("the header has no END"))?;
        match line.split_once(':').map(|(key, value)| (key.trim(), value.trim())) {
            None if line.trim() == "END" => break,
            Some(("datatype", value)) => datatype = value.to_ascii_lowercase(),
            Some(("file", value)) => offset = value.strip_prefix('.').and_then(|rest| rest.trim().parse().ok()),
            Some(("count", value)) => count = value.parse().ok(),
            _ => {}
        }
    }
    let stored = match datatype.as_str() {
        "float32le" | "float32" => NumberType::F32.stored(Encoding::Little),
        "float32be" => NumberType::F32.stored(Encoding::Big),
        "float64le" | "float64" => NumberType::F64.stored(Encoding::Little),
        "float64be" => NumberType::F64.stored(Encoding::Big),
        _ => return Err(damaged(format!("the datatype {} is not one that tck allows", quoted(&datatype)))),
    };
    let offset = offset.filter(|offset| *offset >= limits::HEADER_BYTES - source.bound());
    Ok(Header {
        stored,
        offset: offset.ok_or_else(|| damaged("the header does not say where the points start"))?,
        count,
    })
}

pub(super) fn write(tracts: &Tracts, writing: &Writing) -> Result<()> {
    const HEADER_BYTES: usize = 128;
    writing.loses("point data", tracts.point_data.iter().map(|array| &array.name), ".trx");
    writing.loses("line data", tracts.line_data.iter().map(|array| &array.name), ".trx");
    writing.loses("groups", tracts.groups.iter().map(|group| &group.name), ".trx");
    let is_finite = |point: &Point| point.iter().fold(true, |all, value| all & value.is_finite());
    let unfit = tracts.points().iter().filter(|point| !is_finite(point)).count();
    if unfit > 0 {
        writing.warn(format!("{unfit} points that are not finite were left out, since tck takes them for end marks"));
    }
    writing.stream(|out| {
        let header = format!("{MAGIC}\ndatatype: Float32LE\ncount: {}\nfile: . {HEADER_BYTES}\nEND\n", tracts.len());
        write!(out, "{header:\0<HEADER_BYTES$}")?;
        for line in tracts.lines() {
            writing.context.check()?;
            for run in line.split(|point| unfit > 0 && !is_finite(point)) {
                out.write_all(bytemuck::cast_slice(run))?;
            }
            out.write_all(bytemuck::cast_slice(&[f32::NAN; 3]))?;
        }
        Ok(out.write_all(bytemuck::cast_slice(&[f32::INFINITY; 3]))?)
    })
}
