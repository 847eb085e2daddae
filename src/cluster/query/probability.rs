//! Equation 7 of Wassermann et al. (2010): the product, over a query's regions, of a node's tract probability in each.
//!
//! As printed it grows with the node. Here each factor is normalised as in the paper's equation 5, by the norms of the
//! map and of the region, so it runs from 0 to 1 and falls when a node spreads elsewhere.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::parcellation::{Parcellation, Test};
use crate::cluster::{Field, Prior, Tensors, Tree, grid_around};
use crate::context::Context;
use crate::error::Result;
use crate::space::Grid;
use crate::tracts::Tracts;

/// The defaults of `map`, whose probability this is.
const RADIUS_MM: f64 = 10.0;
const BANDWIDTH: f64 = 1.0;
/// Coarse, since every node has a map; a streamline's certainty is still a voxel or two wide.
const VOXEL_MM: f64 = 4.0;
const LEAVES_A_BATCH: usize = 1024;

/// The summed certainty of some streamlines, in the voxels that have any.
struct Map {
    streamlines: usize,
    /// In rising order of the voxels.
    sums: Vec<(usize, f32)>,
}

impl Map {
    fn of_line(tracts: &Tracts, line: usize, whole: &Grid, context: &Context) -> Result<Self> {
        let (alone, tensors) = (Tracts::from_lines([tracts.line(line)]), Tensors::None);
        let grid = grid_around(alone.points().iter().copied(), RADIUS_MM, VOXEL_MM)?;
        let values = Field::Certainty.render(&alone, &Prior::for_maps(RADIUS_MM, &tensors), &grid, context)?;
        let filled = values.into_iter().enumerate().filter(|(_, value)| *value > 0.0);
        let sums = filled.filter_map(|(voxel, value)| Some((whole.nearest(grid.centre(voxel))?, value))).collect();
        Ok(Self { streamlines: 1, sums })
    }

    fn absorb(&mut self, other: Self) {
        self.streamlines += other.streamlines;
        self.sums.extend(other.sums);
        self.sums.sort_by_key(|(voxel, _)| *voxel);
        self.sums.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            earlier.1 += if is_same { later.1 } else { 0.0 };
            is_same
        });
    }
}

/// The regions of the queries, on the grid of the maps.
struct Regions {
    /// For each voxel, the parcels in it with their share of it.
    shares: Vec<Vec<(usize, f64)>>,
    /// For each parcel, in voxels.
    volumes: Vec<f64>,
    /// For each query, the parcels of each region that it must reach.
    queries: Vec<Vec<Vec<usize>>>,
}

impl Regions {
    fn new(parcellation: &Parcellation, tests: &[Vec<Test>], grid: &Grid) -> Self {
        let (mut found, mut volumes) = (BTreeMap::new(), vec![0.0; parcellation.len()]);
        let share = parcellation.voxel_volume() / VOXEL_MM.powi(3);
        for (parcel, centre) in parcellation.voxels() {
            volumes[parcel] += share;
            grid.nearest(centre).into_iter().for_each(|voxel| *found.entry((voxel, parcel)).or_default() += share);
        }
        let mut shares = vec![Vec::new(); grid.voxel_count()];
        found.into_iter().for_each(|((voxel, parcel), share)| shares[voxel].push((parcel, share)));
        let queries = tests.iter().map(|tests| tests.iter().filter_map(Test::region).collect()).collect();
        Self { shares, volumes, queries }
    }

    /// For each query, the geometric mean of its factors.
    fn scores(&self, map: &Map) -> Vec<f32> {
        let (mut within, mut squares) = (vec![0.0; self.volumes.len()], 0.0);
        for (voxel, sum) in &map.sums {
            let probability = Field::probability(sum / map.streamlines as f32, BANDWIDTH);
            squares += probability * probability;
            self.shares[*voxel].iter().for_each(|(parcel, share)| within[*parcel] += share * probability);
        }
        let factor = |parcels: &Vec<usize>| {
            let total = |values: &[f64]| parcels.iter().map(|parcel| values[*parcel]).sum::<f64>();
            (total(&within) / (squares * total(&self.volumes)).sqrt().max(f64::MIN_POSITIVE)).min(1.0)
        };
        let mean = |regions: &Vec<_>| regions.iter().map(factor).product::<f64>().powf((regions.len() as f64).recip());
        self.queries.iter().map(|regions| mean(regions) as f32).collect()
    }
}

/// For each node, its score against each query; none for a node outside the tree.
pub(super) fn score_nodes(
    tracts: &Tracts,
    tree: &Tree,
    parcellation: &Parcellation,
    tests: &[Vec<Test>],
    context: &Context,
) -> Result<Vec<Vec<f32>>> {
    let order = tree.bottom_up();
    let mut scores = vec![Vec::new(); tracts.len() + tree.branches().count()];
    if order.is_empty() {
        return Ok(scores);
    }
    let leaves: Vec<usize> = order.iter().copied().filter(|node| *node < tracts.len()).collect();
    let grid = grid_around(leaves.iter().flat_map(|line| tracts.line(*line)).copied(), RADIUS_MM, VOXEL_MM)?;
    context.allow_for(grid.voxel_count() * size_of::<Vec<()>>())?;
    let regions = Regions::new(parcellation, tests, &grid);
    let (counter, quiet) = (context.counter(order.len()), context.part(0.0, 0.0, "Searching"));
    let (mut batches, mut ready, mut open) = (leaves.chunks(LEAVES_A_BATCH), Vec::new(), Vec::<Map>::new());
    for node in order {
        if node >= tracts.len() {
            let smaller = open.pop();
            open.last_mut().zip(smaller).into_iter().for_each(|(larger, smaller)| larger.absorb(smaller));
        } else {
            if ready.is_empty() {
                let lines = batches.next().unwrap_or_default().par_iter().rev();
                ready = lines.map(|line| Map::of_line(tracts, *line, &grid, &quiet)).collect::<Result<_>>()?;
            }
            open.extend(ready.pop());
        }
        scores[node] = open.last().map(|map| regions.scores(map)).unwrap_or_default();
        counter.add(1)?;
    }
    Ok(scores)
}
