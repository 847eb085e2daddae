//! Where a bundle breaks off, and its stumps on either side.

use super::Direction;
use super::corridor::Guide;
use super::walker::Yield;
use crate::space::{Point, Region};
use crate::tracts::Status;

/// Of a bundle's guides, the share that must break off at a lesion. Healthy bundles lose fewer to any one place.
const SHARE_AT_LESION: f32 = 0.2;
/// Without a lesion to account for it, the share that must break off within [`ONE_PLACE_MM`] of each other.
const SHARE_ELSEWHERE: f32 = 0.5;
const ONE_PLACE_MM: f32 = 12.0;

pub(crate) struct Interruption {
    pub place: Point,
    /// The share of the bundle that breaks off there.
    pub share: f32,
    pub is_at_lesion: bool,
    /// Streamlines from an end of the bundle up to the break.
    pub stumps: Vec<Vec<Point>>,
}

impl Interruption {
    /// Takes the stumps out of `yields`, which has one item for each guide.
    pub(super) fn find(
        guides: &[Guide],
        yields: &mut [Yield],
        lesion: Option<&Region>,
        status: Status,
    ) -> Option<Self> {
        let broken = || (0..guides.len()).filter(|guide| yields[*guide].lines.is_empty());
        let in_lesion = |guide: usize| {
            let inside =
                guides[guide].points.iter().filter(|point| lesion.is_some_and(|lesion| lesion.contains(point.cast())));
            Some((guide, middle(inside.copied())?))
        };
        let between_stumps = |guide: usize| {
            let [first, second] = yields[guide].stumps.each_ref();
            Some((guide, middle([*first.last()?, *second.first()?].into_iter().map(Direction::from))?))
        };
        let share = |breaks: &[(usize, Direction)]| breaks.len() as f32 / guides.len().max(1) as f32;
        let mut breaks: Vec<_> = broken().filter_map(in_lesion).collect();
        let is_at_lesion = share(&breaks) >= SHARE_AT_LESION;
        if !is_at_lesion {
            let all: Vec<_> = broken().filter_map(between_stumps).collect();
            let near =
                |place: Direction| all.iter().copied().filter(move |other| (other.1 - place).norm() < ONE_PLACE_MM);
            breaks = near(all.iter().max_by_key(|each| near(each.1).count())?.1).collect();
            if status == Status::Found || share(&breaks) < SHARE_ELSEWHERE {
                return None;
            }
        }
        let stumps = breaks.iter().flat_map(|(guide, _)| std::mem::take(&mut yields[*guide].stumps));
        let stumps: Vec<_> = stumps.filter(|stump| !stump.is_empty()).collect();
        Some(Self {
            // Without any, the bundle is absent.
            stumps: Some(stumps).filter(|stumps| !stumps.is_empty())?,
            place: middle(breaks.iter().map(|each| each.1))?.into(),
            share: share(&breaks),
            is_at_lesion,
        })
    }
}

fn middle(points: impl Iterator<Item = Direction>) -> Option<Direction> {
    let (sum, count) = points.fold((Direction::zeros(), 0.0), |(sum, count), point| (sum + point, count + 1.0));
    (count > 0.0).then(|| sum / count)
}
