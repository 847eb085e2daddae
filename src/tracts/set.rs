//! A set of streamlines with its arrays and named groups.

use std::ops::Range;

use super::{Array, with_numbers};
use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::space::{Grid, Point};

/// A named bundle or cluster. Groups may overlap, and an empty one is a bundle that was not found.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Group {
    pub name: String,
    /// Indices of streamlines.
    pub members: Vec<u32>,
    /// Values for the group as a whole, one item each.
    pub data: Vec<Array>,
}

impl Group {
    pub fn new(name: impl Into<String>, members: Vec<u32>) -> Self {
        Self { name: name.into(), members, data: Vec::new() }
    }

    /// Every streamline of `tracts`.
    pub fn whole(name: impl Into<String>, tracts: &Tracts) -> Self {
        Self::new(name, (0..tracts.len() as u32).collect())
    }
}

/// Cloning shares the buffers.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tracts {
    points: Buffer<Point>,
    offsets: Buffer<i64>,
    pub point_data: Vec<Array>,
    pub line_data: Vec<Array>,
    pub groups: Vec<Group>,
    /// The image that the streamlines were made on, which trk needs and TRX records.
    pub reference: Option<Grid>,
}

impl Tracts {
    /// `offsets` has one entry more than there are streamlines, rising from 0 to the number of points.
    pub fn new(points: impl Into<Buffer<Point>>, offsets: impl Into<Buffer<i64>>) -> Result<Self> {
        let (points, offsets) = (points.into(), offsets.into());
        if offsets.first() != Some(&0) || offsets.last() != Some(&(points.len() as i64)) || !offsets.is_sorted() {
            let cause = format!("the streamline offsets do not rise from 0 to the {} points", points.len());
            return Err(Error::input(cause, "Export the streamlines again"));
        }
        if offsets.len() > u32::MAX as usize {
            return Err(Error::input("there are over four billion streamlines", "Split them into several files"));
        }
        Ok(Self::unchecked(points, offsets))
    }

    fn unchecked(points: Buffer<Point>, offsets: Buffer<i64>) -> Self {
        Self { points, offsets, point_data: Vec::new(), line_data: Vec::new(), groups: Vec::new(), reference: None }
    }

    pub fn from_lines<L: AsRef<[Point]>>(lines: impl IntoIterator<Item = L>) -> Self {
        let (mut points, mut offsets) = (Vec::new(), vec![0]);
        for line in lines {
            points.extend_from_slice(line.as_ref());
            offsets.push(points.len() as i64);
        }
        Self::unchecked(points.into(), offsets.into())
    }

    /// A group for each name, with its lines.
    pub fn from_bundles(bundles: impl IntoIterator<Item = (String, Vec<Vec<Point>>)>) -> Self {
        let (mut lines, mut groups) = (Vec::new(), Vec::new());
        for (name, own) in bundles {
            groups.push(Group::new(name, (lines.len() as u32..).take(own.len()).collect()));
            lines.extend(own);
        }
        Self { groups, ..Self::from_lines(lines) }
    }

    pub fn on_grid(self, grid: Grid) -> Self {
        Self { reference: Some(grid), ..self }
    }

    /// Checks the arrays and groups of streamlines that came from outside.
    pub fn validate(&self) -> Result<()> {
        let cure = "Export the streamlines again";
        for (arrays, items, what) in
            [(&self.point_data, self.points.len(), "points"), (&self.line_data, self.len(), "streamlines")]
        {
            let fits = |array: &&Array| {
                array.components > 0 && array.components.checked_mul(items) == Some(array.values.len())
            };
            if let Some(array) = arrays.iter().find(|array| !fits(array)) {
                let cause =
                    format!("the array \"{}\" has {} values for {items} {what}", array.name, array.values.len());
                return Err(Error::input(cause, cure));
            }
        }
        match self.groups.iter().find(|group| group.members.iter().any(|member| *member as usize >= self.len())) {
            Some(group) => {
                Err(Error::input(format!("the group \"{}\" names a streamline that is not there", group.name), cure))
            }
            None => Ok(()),
        }
    }

    pub fn check_finite(&self) -> Result<()> {
        let points = self.points();
        // A fold has no early exit, so it vectorises.
        if points.as_flattened().iter().fold(true, |finite, value| finite & value.is_finite()) {
            return Ok(());
        }
        let first = points.iter().take_while(|point| point.iter().all(|value| value.is_finite())).count();
        Err(Error::input(format!("point {first}, counting from 0, is not finite"), "Remove it"))
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The memory of the points and their arrays, and of the few numbers that most steps keep for each streamline.
    pub fn bytes(&self) -> usize {
        const BYTES_A_LINE: usize = 64;
        let arrays = self.point_data.iter().map(|array| with_numbers!(&array.values, all => size_of_val(&all[..])));
        size_of_val(self.points()) + arrays.sum::<usize>() + self.len() * BYTES_A_LINE
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    pub fn offsets(&self) -> &[i64] {
        &self.offsets
    }

    /// Where one streamline lies in the points and the point data.
    #[inline]
    pub fn range(&self, index: usize) -> Range<usize> {
        let offsets = self.offsets();
        offsets[index] as usize..offsets[index + 1] as usize
    }

    #[inline]
    pub fn line(&self, index: usize) -> &[Point] {
        &self.points[self.range(index)]
    }

    pub fn lines(&self) -> impl ExactSizeIterator<Item = &[Point]> + Clone {
        let points = self.points();
        self.offsets.windows(2).map(move |ends| &points[ends[0] as usize..ends[1] as usize])
    }

    /// Adds a line array, in place of any of the same name.
    pub fn set_line_data(&mut self, array: Array) {
        self.line_data.retain(|other| other.name != array.name);
        self.line_data.push(array);
    }

    /// The same streamlines, arrays and groups with each point somewhere else.
    pub fn with_points(&self, points: Vec<Point>) -> Self {
        assert_eq!(points.len(), self.points.len());
        Self { points: points.into(), ..self.clone() }
    }

    /// The same streamlines, arrays and groups with only these points of each.
    pub fn thinned(&self, kept: &[Vec<usize>]) -> Self {
        let of_line = |(kept, start): (&Vec<usize>, &i64)| {
            kept.iter().map(|at| *start as usize + at).map(|point| point..point + 1).collect::<Vec<_>>()
        };
        let ranges: Vec<_> = kept.iter().zip(self.offsets()).flat_map(of_line).collect();
        let lines =
            kept.iter().zip(self.lines()).map(|(kept, line)| kept.iter().map(|at| line[*at]).collect::<Vec<_>>());
        let Self { points, offsets, .. } = Self::from_lines(lines);
        let point_data = self.point_data.iter().map(|array| array.gather(&ranges)).collect();
        Self { points, offsets, point_data, ..self.clone() }
    }

    /// These streamlines with their arrays, in this order, and no groups.
    pub fn gather(&self, members: &[u32]) -> Self {
        let lines: Vec<_> = members.iter().map(|member| *member as usize..*member as usize + 1).collect();
        let ranges: Vec<_> = lines.iter().map(|line| self.range(line.start)).collect();
        let mut points = Vec::with_capacity(ranges.iter().map(Range::len).sum());
        let mut offsets = vec![0];
        for range in &ranges {
            points.extend_from_slice(&self.points[range.clone()]);
            offsets.push(points.len() as i64);
        }
        Self {
            point_data: self.point_data.iter().map(|array| array.gather(&ranges)).collect(),
            line_data: self.line_data.iter().map(|array| array.gather(&lines)).collect(),
            reference: self.reference,
            ..Self::unchecked(points.into(), offsets.into())
        }
    }

    /// One after another, with the arrays that all of them have alike, and no groups.
    pub fn concat(parts: &[Self]) -> Self {
        let common = |arrays: fn(&Self) -> &[Array]| -> Vec<Array> {
            let joined = |first: &Array| {
                let named = parts.iter().map(|part| arrays(part).iter().find(|array| array.name == first.name));
                Array::concat(&named.collect::<Option<Vec<_>>>()?)
            };
            parts.first().map_or(&[][..], arrays).iter().filter_map(joined).collect()
        };
        let (mut points, mut offsets) = (Vec::with_capacity(parts.iter().map(|part| part.points.len()).sum()), vec![0]);
        for part in parts {
            offsets.extend(part.offsets[1..].iter().map(|end| points.len() as i64 + end));
            points.extend_from_slice(part.points());
        }
        Self {
            point_data: common(|part| &part.point_data),
            line_data: common(|part| &part.line_data),
            reference: parts.first().and_then(|part| part.reference),
            ..Self::unchecked(points.into(), offsets.into())
        }
    }

    /// All the streamlines. Groups of one name become one.
    pub fn join(parts: &[Self]) -> Self {
        let (mut joined, mut first) = (Self::concat(parts), 0);
        let mut places = std::collections::BTreeMap::new();
        for part in parts {
            for group in &part.groups {
                let place = *places.entry(&group.name).or_insert_with(|| {
                    joined.groups.push(Group { members: Vec::new(), ..group.clone() });
                    joined.groups.len() - 1
                });
                joined.groups[place].members.extend(group.members.iter().map(|member| first + member));
            }
            first += part.len() as u32;
        }
        joined
    }

    /// As [`Self::gather`], keeping every group with those of its members that remain.
    pub fn subset(&self, members: &[u32]) -> Self {
        let mut renumbered = vec![None; self.len()];
        for (new, old) in members.iter().enumerate() {
            renumbered[*old as usize] = Some(new as u32);
        }
        let narrow = |group: &Group| Group {
            name: group.name.clone(),
            members: group.members.iter().filter_map(|member| renumbered[*member as usize]).collect(),
            data: group.data.clone(),
        };
        Self { groups: self.groups.iter().map(narrow).collect(), ..self.gather(members) }
    }
}
