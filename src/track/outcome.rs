//! What tracking gives: streamlines, why each end stopped, and what became of the other seeds.

use crate::error::Result;
use crate::memory;
use crate::space::Point;
use crate::tracts::{Array, Tracts};

/// Why an end stopped. The numbers are those of the line arrays `stop_first` and `stop_last`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stop {
    Threshold = 1,
    Angle = 2,
    Mask = 3,
    Length = 4,
    /// Of guided streamlines alone.
    BundleEnd = 5,
}

impl Stop {
    /// Those of whole-brain tracking.
    pub const ALL: [(Self, &str); 4] =
        [(Self::Threshold, "threshold"), (Self::Angle, "angle"), (Self::Mask, "mask"), (Self::Length, "length")];
    pub const ARRAYS: [&str; 2] = ["stop_first", "stop_last"];
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    pub seeds: usize,
    /// Seeds outside the mask or under the stopping threshold.
    pub not_started: usize,
    pub too_short: usize,
    /// Streamlines that missed a region to include, or touched one to exclude.
    pub filtered: usize,
    /// The ends of the streamlines kept, in the order of [`Stop::ALL`].
    pub stops: [usize; 4],
}

/// Streamlines as they are gathered.
#[derive(Default)]
pub(super) struct Harvest {
    points: Vec<Point>,
    ends: Vec<i64>,
    stops: Vec<[Stop; 2]>,
    pub tally: Tally,
}

impl Harvest {
    pub fn with_room(points: usize, tally: Tally) -> Self {
        Self { points: Vec::with_capacity(points), tally, ..Self::default() }
    }

    pub fn push(&mut self, line: &[Point], stops: [Stop; 2]) {
        self.points.extend_from_slice(line);
        self.ends.push(self.points.len() as i64);
        self.stops.push(stops);
    }

    pub fn absorb(&mut self, parts: Vec<Self>) -> Result<()> {
        // Exact growth keeps the address space near the data's size; the system moves large blocks without copying.
        memory::reserve(&mut self.points, parts.iter().map(|part| part.points.len()).sum())?;
        let lines = parts.iter().map(|part| part.ends.len()).sum();
        memory::reserve(&mut self.ends, lines + 1)?;
        memory::reserve(&mut self.stops, lines)?;
        for part in parts {
            let before = self.points.len() as i64;
            self.ends.extend(part.ends.iter().map(|end| before + end));
            self.points.extend(part.points);
            self.stops.extend(part.stops);
            self.tally.seeds += part.tally.seeds;
            self.tally.not_started += part.tally.not_started;
            self.tally.too_short += part.tally.too_short;
            self.tally.filtered += part.tally.filtered;
        }
        Ok(())
    }

    pub fn into_tracts(mut self) -> Result<(Tracts, Tally)> {
        self.ends.insert(0, 0);
        let mut tracts = Tracts::new(self.points, self.ends)?;
        for (end, name) in Stop::ARRAYS.into_iter().enumerate() {
            let codes: Vec<u8> = self.stops.iter().map(|stops| stops[end] as u8).collect();
            tracts.line_data.push(Array::new(name, 1, codes));
        }
        let ends = self.stops.as_flattened();
        self.tally.stops = Stop::ALL.map(|(reason, _)| ends.iter().filter(|stop| **stop == reason).count());
        Ok((tracts, self.tally))
    }
}
