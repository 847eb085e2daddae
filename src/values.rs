//! Volumes, streamlines, transforms and tables that a Rust caller passes and receives in memory.

use crate::data::Data;
use crate::error::{Error, Result};
use crate::pipeline::{Request, Response};
use crate::space::{self, Affine, Content, Gradients, Grid, Map};
use crate::table;
use crate::tracts::{Group, Tracts};

/// What a [`Request`] takes and a [`Response`] gives in memory. Clones share their points and voxels.
#[expect(private_bounds, reason = "only the types of this module can be values")]
pub trait Value: Wrapper {}

trait Wrapper: Sized {
    fn wrap(data: &Data) -> Option<Self>;
    fn data(&self) -> Data;
}

macro_rules! values {
    ($($type:ident: $variant:ident),*) => {$(
        impl Value for $type {}

        impl Wrapper for $type {
            fn wrap(data: &Data) -> Option<Self> {
                if let Data::$variant(content) = data { Some(Self(content.clone())) } else { None }
            }

            fn data(&self) -> Data {
                Data::$variant(self.0.clone())
            }
        }
    )*};
}
values!(Volume: Volume, Streamlines: Tracts, Transform: Transform, Table: Table);

/// A text, such as the tree of `cluster`, the queries of `query`, or the record and the report of `run`.
impl Value for String {}

impl Wrapper for String {
    fn wrap(data: &Data) -> Option<Self> {
        if let Data::Text(text) = data { Some(text.clone()) } else { None }
    }

    fn data(&self) -> Data {
        Data::Text(self.clone())
    }
}

impl Request {
    /// Gives an input from memory.
    pub fn give(&mut self, name: &str, value: &impl Value) -> Result<&mut Self> {
        self.set_data(name, None, value.data()).map(|()| self)
    }

    /// As [`Self::give`], under the label that `NAME=FILE` would give it, as a map for `measure` has.
    pub fn give_named(&mut self, name: &str, label: &str, value: &impl Value) -> Result<&mut Self> {
        self.set_data(name, Some(label), value.data()).map(|()| self)
    }
}

impl Response {
    /// An output that was kept in memory; see [`Request::keep`].
    pub fn get<T: Value>(&self, name: &str) -> Result<T> {
        let kept = self.results.iter().find(|(own, _)| *own == name.replace('-', "_"));
        let (_, data) =
            kept.ok_or_else(|| Error::usage(format!("no output \"{name}\" was kept"), "Ask for it with keep"))?;
        T::wrap(data).ok_or_else(|| Error::usage(format!("the output \"{name}\" has another type"), "Ask for that"))
    }
}

/// An image, a diffusion scan, or what was fitted to one.
#[derive(Debug, Clone)]
pub struct Volume(space::Volume);

impl Volume {
    /// `values` holds one or more whole images, in each of which the first axis runs fastest. `voxel_to_world` is the
    /// top three rows of the matrix that takes indices, from 0, to world RAS millimetres, as a NIfTI sform does.
    pub fn new(size: [usize; 3], voxel_to_world: [[f64; 4]; 3], values: Vec<f32>) -> Result<Self> {
        space::Volume::new(Grid::new(size, Affine::from_rows(voxel_to_world))?, values, Content::Plain).map(Self)
    }

    /// The same images as a diffusion scan. Each has a b-value in s/mm², and a direction in world RAS, which is not
    /// the frame of a `.bvec` file.
    pub fn with_gradients(&self, b_values: &[f64], directions: &[[f64; 3]]) -> Result<Self> {
        self.0.with_content(Content::Dwi(Gradients::checked(b_values, directions)?)).map(Self)
    }

    /// The b-value and direction of each image, as in [`Self::with_gradients`]; none unless it is a scan. Those of a
    /// corrected scan have turned with the head.
    pub fn gradients(&self) -> Vec<(f64, [f64; 3])> {
        let Content::Dwi(table) = self.0.content() else { return Vec::new() };
        table
            .b_values
            .iter()
            .zip(&table.directions)
            .map(|(b_value, direction)| (*b_value, (*direction).into()))
            .collect()
    }

    /// Voxels along each axis.
    pub fn size(&self) -> [usize; 3] {
        self.0.grid().size()
    }

    /// As in [`Self::new`].
    pub fn voxel_to_world(&self) -> [[f64; 4]; 3] {
        self.0.grid().to_world().rows()
    }

    /// As in [`Self::new`]. Tensors are six images: xx, xy, xz, yy, yz and zz, in mm²/s.
    pub fn values(&self) -> &[f32] {
        self.0.values()
    }
}

/// Streamlines in world RAS millimetres, with their named bundles.
#[derive(Debug, Clone)]
pub struct Streamlines(Tracts);

impl Streamlines {
    /// Copies the lines, whose points must be finite.
    ///
    /// ```
    /// let rod = fascicle::Streamlines::new([[[0.0, 0.0, 0.0], [0.0, 0.0, 40.0]]])?.with_bundle("rod", vec![0])?;
    /// let measures: fascicle::Table = fascicle::Request::new("measure")?.give("input", &rod)?.run(&mut ())?.get("output")?;
    /// assert_eq!(measures.numbers("length_mm"), Some(vec![40.0]));
    /// # Ok::<(), fascicle::Error>(())
    /// ```
    pub fn new<L: AsRef<[[f32; 3]]>>(lines: impl IntoIterator<Item = L>) -> Result<Self> {
        let tracts = Tracts::from_lines(lines);
        tracts.check_finite().map(|()| Self(tracts))
    }

    /// Adds a bundle. Its members are indices of streamlines, from 0.
    pub fn with_bundle(mut self, name: &str, members: Vec<u32>) -> Result<Self> {
        self.0.groups.push(Group::new(name, members));
        self.0.validate().map(|()| self)
    }

    /// The points of each streamline.
    pub fn lines(&self) -> impl ExactSizeIterator<Item = &[[f32; 3]]> {
        self.0.lines()
    }

    /// The name and members of each bundle or cluster. One that was not found has no members.
    pub fn bundles(&self) -> impl ExactSizeIterator<Item = (&str, &[u32])> {
        self.0.groups.iter().map(|group| (group.name.as_str(), group.members.as_slice()))
    }
}

/// A map of points in world RAS millimetres, such as `register` finds.
#[derive(Debug, Clone)]
pub struct Transform(space::Transform);

impl Transform {
    /// From the top three rows of a 4x4 matrix.
    pub fn affine(rows: [[f64; 4]; 3]) -> Result<Self> {
        let affine = Some(Affine::from_rows(rows)).filter(|affine| affine.inverse().is_some());
        let singular = || Error::input("the matrix is singular or not finite", "Give it row by row");
        affine.map(|affine| Self(Map::Affine(affine).into())).ok_or_else(singular)
    }

    /// Where it takes a point.
    pub fn apply(&self, point: [f64; 3]) -> [f64; 3] {
        self.0.apply(point.into()).into()
    }

    /// The way back.
    pub fn inverse(&self) -> Self {
        Self(self.0.inverse())
    }
}

/// Measures, a matrix or statistics.
#[derive(Debug, Clone)]
pub struct Table(table::Table);

impl Table {
    /// The titles.
    pub fn columns(&self) -> &[String] {
        &self.0.columns
    }

    /// A column, with NaN wherever a cell is missing or no number; `None` if there is no such title.
    pub fn numbers(&self, title: &str) -> Option<Vec<f64>> {
        Some(self.texts(title)?.iter().map(|text| text.parse().unwrap_or(f64::NAN)).collect())
    }

    /// A column as text, which is empty where a cell is missing; `None` if there is no such title.
    pub fn texts(&self, title: &str) -> Option<Vec<String>> {
        let column = self.0.column(title)?;
        Some(self.0.rows.iter().map(|row| row[column].text().into_owned()).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{self as fascicle, ErrorKind};

    #[test]
    fn the_example_of_values_in_memory_runs() {
        mod example {
            use super::fascicle;
            include!("../examples/in_memory.rs");
            pub const MAIN: fn() -> fascicle::Result<()> = main;
        }
        example::MAIN().unwrap();
    }

    #[test]
    fn values_go_from_one_command_to_the_next() -> Result<()> {
        let rod = Streamlines::new([[[0.0; 3], [0.0, 0.0, 40.0]]])?.with_bundle("rod", vec![0])?;
        let doubling = Transform::affine([[2.0, 0.0, 0.0, 1.0], [0.0, 2.0, 0.0, 0.0], [0.0, 0.0, 2.0, 0.0]])?;
        assert_eq!(doubling.inverse().apply([3.0, 2.0, 2.0]), [1.0; 3]);
        let moved = Request::new("transform")?.give("input", &rod)?.give("transform", &doubling)?.run(&mut ())?;
        let measured = Request::new("measure")?.give("input", &moved.get::<Streamlines>("output")?)?.run(&mut ())?;
        let table: Table = measured.get("output")?;
        assert_eq!((table.texts("bundle"), table.numbers("length_mm")), (Some(vec!["rod".into()]), Some(vec![80.0])));
        assert_eq!(measured.get::<Volume>("output").unwrap_err().kind(), ErrorKind::Usage);
        assert_eq!(measured.get::<Table>("profiles").unwrap_err().kind(), ErrorKind::Usage);
        Ok(())
    }

    #[test]
    fn a_tree_is_taken_back_and_a_scan_tells_its_gradients() -> Result<()> {
        let rods = Streamlines::new([0.0, 1.0, 50.0].map(|x| [[x, 0.0, 0.0], [x, 0.0, 40.0]]))?;
        let mut request = Request::new("cluster")?;
        let tree: String = request.give("input", &rods)?.clone().keep("tree")?.run(&mut ())?.get("tree")?;
        let cut: Streamlines = request.give("from_tree", &tree)?.set("clusters", "2")?.run(&mut ())?.get("output")?;
        assert_eq!(cut.bundles().map(|(_, members)| members.len()).collect::<Vec<_>>(), [2, 1]);
        let images = Volume::new([1; 3], Affine::identity().rows(), vec![9.0, 3.0])?;
        let scan = images.with_gradients(&[0.0, 1000.0], &[[0.0; 3], [0.0, 2.0, 0.0]])?;
        assert_eq!((images.gradients(), scan.gradients()), (vec![], vec![(0.0, [0.0; 3]), (1000.0, [0.0, 1.0, 0.0])]));
        Ok(())
    }

    #[test]
    fn unfit_values_are_refused() {
        let rows = Affine::identity().rows();
        assert!(Volume::new([2; 3], rows, vec![0.0; 7]).is_err());
        assert!(Volume::new([2; 3], rows, vec![0.0; 16]).unwrap().with_gradients(&[0.0], &[[0.0; 3]]).is_err());
        assert!(Streamlines::new([[[f32::NAN; 3]]]).is_err());
        assert!(Streamlines::new([[[0.0; 3]]]).unwrap().with_bundle("rod", vec![1]).is_err());
        assert!(Transform::affine([[0.0; 4]; 3]).is_err());
    }
}
