//! A row for each region of a label volume.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::maps::Maps;
use super::rows::{add_asymmetry, map_cells, map_columns, rounded};
use super::summary::summarise;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::space::{Content, Point, Volume, to_point};
use crate::table::{Cell, Table};

/// A layer, and a value in it.
type Label = (usize, i64);

/// Maps are read at the centres of the regions' voxels. A region that has a name and no voxel keeps its row, empty.
pub(crate) fn measure_regions(labels: &Volume, maps: &[(String, Volume)], context: &Context) -> Result<Table> {
    let (grid, sampler) = (labels.grid(), Maps::new(maps)?);
    let mut regions: BTreeMap<Label, (Option<&str>, Vec<Point>)> = BTreeMap::new();
    if let Content::Labels(segments) = labels.content() {
        for segment in segments.iter().filter(|segment| segment.value != 0) {
            regions.insert((segment.layer, segment.value), (Some(&segment.name), Vec::new()));
        }
    }
    for layer in 0..labels.components() {
        for (voxel, label) in labels.component(layer).iter().enumerate() {
            if label.is_finite() && label.fract() != 0.0 {
                return Err(Error::input(format!("the label {label} is no whole number"), "Give a label image"));
            } else if label.is_finite() && *label != 0.0 {
                regions.entry((layer, *label as i64)).or_default().1.push(to_point(grid.centre(voxel)));
            }
        }
    }
    let unnamed = |&(layer, value): &Label| match layer {
        0 => value.to_string(),
        _ => format!("{value} in layer {}", layer + 1),
    };
    let names: Vec<String> =
        regions.iter().map(|(key, (name, _))| name.map_or_else(|| unnamed(key), Into::into)).collect();
    let counter = context.counter(names.len());
    let regions: Vec<_> = regions.into_values().zip(&names).collect();
    let row = |((_, points), name): &((_, Vec<Point>), &String)| {
        let weights = vec![1.0; points.len()];
        let summaries: Vec<_> = sampler.sample(points).iter().map(|values| summarise(&[(values, &weights)])).collect();
        let count = Some(points.len()).filter(|count| *count > 0);
        let volume = count.map_or(f64::NAN, |count| count as f64 * grid.voxel_volume());
        let size: [Cell; 3] = [name.as_str().into(), count.into(), rounded(volume)];
        counter.add(1).map(|()| size.into_iter().chain(map_cells(&summaries)).collect())
    };
    let map_names: Vec<&str> = maps.iter().map(|(name, _)| name.as_str()).collect();
    let columns = ["region", "count", "volume_mm3"].map(String::from).into_iter().chain(map_columns(&map_names));
    let mut table = Table { columns: columns.collect(), rows: regions.par_iter().map(row).collect::<Result<_>>()? };
    add_asymmetry(&mut table, &names, &map_names)?;
    Ok(table)
}
