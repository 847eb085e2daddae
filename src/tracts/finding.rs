//! What guided tracking concluded about a bundle. It travels in the arrays of the bundle's group.

use super::{Array, Group};
use crate::space::Point;

/// The line array that is 1 where a template guided the streamline.
pub(crate) const GUIDED_ARRAY: &str = "guided";
const STATUS: &str = "status";
const EVIDENCE: &str = "evidence";
const INTERRUPTION: &str = "interrupted_at";

/// The numbers are those of the group array `status`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Found = 1,
    Weak = 2,
    NotFound = 3,
    OutsideScan = 4,
}

impl Status {
    pub const ALL: [Self; 4] = [Self::Found, Self::Weak, Self::NotFound, Self::OutsideScan];

    pub fn name(self) -> &'static str {
        ["found", "weak", "not found", "outside the scan"][self as usize - 1]
    }

    pub fn is_drawn(self) -> bool {
        self <= Self::Weak
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Finding {
    pub status: Status,
    /// The share of the template's bundle that the scan bears out beyond chance.
    pub evidence: f32,
    pub interrupted_at: Option<Point>,
}

impl Finding {
    pub fn arrays(&self) -> Vec<Array> {
        let mut arrays =
            vec![Array::new(STATUS, 1, vec![self.status as i32]), Array::new(EVIDENCE, 1, vec![self.evidence])];
        arrays.extend(self.interrupted_at.map(|place| Array::new(INTERRUPTION, 3, place.to_vec())));
        arrays
    }

    /// `None` for a group that guided tracking did not make.
    pub fn of(group: &Group) -> Option<Self> {
        let values = |name: &str, count: usize| {
            group.data.iter().find(|array| array.name == name && array.values.len() == count).map(|array| &array.values)
        };
        let code = values(STATUS, 1)?.get(0);
        Some(Self {
            status: Status::ALL.into_iter().find(|status| f64::from(*status as i32) == code)?,
            evidence: values(EVIDENCE, 1)?.get(0) as f32,
            interrupted_at: values(INTERRUPTION, 3).map(|values| std::array::from_fn(|axis| values.get(axis) as f32)),
        })
    }
}
