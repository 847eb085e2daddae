//! The pairs of regions that have a bundle.

const NONE: u32 = u32::MAX;

pub(super) struct Bundles {
    /// The earlier region comes first, and a bundle's centre line runs from it.
    pub pairs: Vec<[usize; 2]>,
    regions: usize,
    /// The bundle of each ordered pair of regions.
    numbers: Vec<u32>,
}

impl Bundles {
    /// `joined` holds pairs of different regions, in either order and with repeats.
    pub fn of(regions: usize, joined: impl Iterator<Item = [u32; 2]>) -> Self {
        let mut seen = vec![false; regions * regions];
        joined.for_each(|[a, b]| seen[a.min(b) as usize * regions + a.max(b) as usize] = true);
        let pairs: Vec<_> = (0..seen.len()).filter(|at| seen[*at]).map(|at| [at / regions, at % regions]).collect();
        let mut numbers = vec![NONE; seen.len()];
        for (number, [a, b]) in (0..).zip(&pairs) {
            (numbers[a * regions + b], numbers[b * regions + a]) = (number, number);
        }
        Self { pairs, regions, numbers }
    }

    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    #[inline(always)]
    pub fn joining(&self, from: u32, to: u32) -> Option<u32> {
        Some(self.numbers[from as usize * self.regions + to as usize]).filter(|number| *number != NONE)
    }
}
