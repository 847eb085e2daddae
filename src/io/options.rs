//! What a file cannot say about itself, and the choices that an extension leaves open.

use std::sync::LazyLock;

use crate::data::DataKind;
use crate::options::{Options, Param, choice, options};
use crate::tracts::cosine::Basis;

choice! { pub(crate) enum VolumeKind { Auto = "auto", Dwi = "dwi", Tensor = "tensor", Peaks = "peaks", Fod = "fod" } }
choice! { pub(crate) enum BScaling { Squared = "squared", None = "none" } }
choice! { pub(crate) enum TensorLayout { Auto = "auto", Fsl = "fsl", Ants = "ants", Mrtrix = "mrtrix" } }
choice! { pub(crate) enum VectorFrame { World = "world", Fsl = "fsl", Voxel = "voxel" } }
choice! { pub(crate) enum TransformConvention { Auto = "auto", Itk = "itk", Ras = "ras", Positions = "positions" } }
choice! { pub(crate) enum VtkSpace { Auto = "auto", Ras = "ras", Lps = "lps" } }
choice! { pub(crate) enum VtkVersion { V42 = "4.2", V51 = "5.1" } }
choice! {
    pub(crate) enum Storage { Binary = "binary", Compressed = "compressed", Base64 = "base64", Text = "text" }
}

options! {
    /// What an input cannot say about itself.
    pub(crate) struct ReadOptions {
        /// What the volume holds, where its file does not say.
        kind: VolumeKind = Param::choice("Kind of volume", VolumeKind::Auto),
        /// The scan's b-values, if they are not in its header or in a .bval file beside it.
        bval: Option<String> = Param::file("b-value file"),
        /// The scan's gradient directions in FSL's convention, if they are not in its header or in a .bvec file beside it.
        bvec: Option<String> = Param::file("b-vector file"),
        /// The scan's gradients in MRtrix3's convention: x, y and z in world RAS, then b.
        grad: Option<String> = Param::file("Gradient table file"),
        /// What a vector in a gradient file means if its length is clearly not 1: b is scaled by the squared length, or not at all.
        b_scaling: BScaling = Param::choice("Scale b by vector length", BScaling::Squared),
        /// Flips or swaps the gradients' axes as the file has them: -x,y,z negates the first, and y,x,z swaps two.
        fix_gradients: Option<String> = Param::text("Gradient correction"),
        /// The series to take from a DICOM study, by number, by description or as T1, where the choice is open. Of two
        /// diffusion series the first is the scan, and the second its reversed twin.
        series: Vec<String> = Param::list("DICOM series"),
        /// The program whose order and frame a NIfTI tensor has; with auto the file must say.
        tensor_layout: TensorLayout = Param::choice("Tensor layout", TensorLayout::Auto),
        /// The frame of peaks or vectors in a NIfTI file: world RAS as in MRtrix3, the voxel axes as FSL counts them, or the plain voxel axes as in DIPY.
        vector_frame: VectorFrame = Param::choice("Frame of vectors", VectorFrame::World),
        /// In a mask of probabilities or other graded values, the least value that is inside; 0.5 for probabilities if not given.
        mask_threshold: Option<f64> = Param::number("Threshold of graded masks", None, 0.0..=1e9),
        /// A table of label numbers and names from Slicer, FreeSurfer, MRtrix3, FSL, BIDS or AAL, if none lies beside the labels.
        label_names: Option<String> = Param::file("Label names file"),
        /// The array of whole numbers that gives each streamline's bundle, in a file that has no named groups.
        bundle_array: Option<String> = Param::text("Array of bundle labels"),
        /// The image that a trk file was made on, for an old one whose header has no voxel-to-world matrix.
        trk_image: Option<String> = Param::file("Image file of an old trk"),
        /// The frame of VTK streamlines whose file declares none; auto takes RAS, with a warning.
        vtk_space: VtkSpace = Param::choice("Frame of untagged VTK", VtkSpace::Auto),
        /// What a warp or bare matrix holds, from target to source: ITK's displacements in LPS; displacements or a matrix in RAS, as from MRtrix3 or NiftyReg; or positions in RAS, as from SPM.
        transform_convention: TransformConvention = Param::choice("Convention of a transform", TransformConvention::Auto),
        /// For a matrix from FSL's FLIRT: the image that was its -in.
        flirt_in: Option<String> = Param::file("FLIRT input image file"),
        /// For a matrix from FSL's FLIRT: the image that was its -ref.
        flirt_ref: Option<String> = Param::file("FLIRT reference image file"),
    }
}

options! {
    /// The choices that an output's extension leaves open.
    pub(crate) struct WriteOptions {
        /// The image whose grid is written into trk and TRX, or that a displacement field covers; trk needs one, unless the input has brought its own.
        reference: Option<String> = Param::file("Reference image file"),
        /// How streamlines are stored: compressed applies to .trx and .vtp, base64 to .vtp, text to .vtk and .vtp.
        storage: Storage = Param::choice("Storage of streamlines", Storage::Binary),
        /// The version of a legacy .vtk output; MRtrix3 and older programs read only 4.2.
        vtk_version: VtkVersion = Param::choice("Legacy VTK version", VtkVersion::V42),
        /// The degree of the cosine series that stand for streamlines, as in a .tcs output.
        degree: usize = Param::integer("Degree of cosine series", 19, 0..=Basis::MAX_DEGREE as i64),
        /// The order and frame of tensors written as NIfTI; auto is mrtrix.
        output_tensor_layout: TensorLayout = Param::choice("Tensor layout to write", TensorLayout::Auto),
    }
}

fn named<T: Options>(names: &[&[&str]]) -> Vec<Param> {
    T::params().into_iter().filter(|param| names.concat().contains(&param.name)).collect()
}

/// For a command that reads a DICOM study by itself.
pub(crate) fn series_param() -> Param {
    named::<ReadOptions>(&[&["series"]]).remove(0)
}

/// Whether this is one of the options for reading and writing, and not a command's own of the same name.
/// A reader or writer that uses one must say so with `Context::heed`.
pub(crate) fn is_file_option(param: &Param) -> bool {
    static ALL: LazyLock<Vec<Param>> = LazyLock::new(|| [ReadOptions::params(), WriteOptions::params()].concat());
    ALL.iter().any(|option| (option.name, option.help) == (param.name, param.help))
}

/// The options that bear on reading an input of this kind.
pub(crate) fn read_params(kind: DataKind) -> Vec<Param> {
    const GRADIENTS: &[&str] = &["bval", "bvec", "grad", "b_scaling", "fix_gradients", "series"];
    named::<ReadOptions>(match kind {
        DataKind::File | DataKind::Spatial => {
            return ReadOptions::params().into_iter().filter(|param| param.name != "mask_threshold").collect();
        }
        DataKind::Dwi => &[GRADIENTS],
        DataKind::Diffusion => &[GRADIENTS, &["kind", "tensor_layout", "vector_frame"]],
        DataKind::Tensor => &[&["tensor_layout"]],
        DataKind::Peaks | DataKind::Vectors => &[&["vector_frame"]],
        DataKind::Labels => &[&["label_names"]],
        DataKind::Region => &[&["label_names", "mask_threshold"]],
        DataKind::Transform => &[&["transform_convention", "flirt_in", "flirt_ref"]],
        DataKind::Tracts | DataKind::Bundles => &[&["bundle_array", "trk_image", "vtk_space"]],
        DataKind::Template => &[&["bundle_array", "label_names", "trk_image", "vtk_space"]],
        _ => &[],
    })
}

/// The options that bear on writing an output of this kind.
pub(crate) fn write_params(kind: DataKind) -> Vec<Param> {
    named::<WriteOptions>(match kind {
        DataKind::Tracts | DataKind::Template | DataKind::Bundles => {
            &[&["reference", "storage", "vtk_version", "degree"]]
        }
        DataKind::Spatial => return WriteOptions::params(),
        DataKind::Transform => &[&["reference"]],
        DataKind::Tensor | DataKind::Diffusion => &[&["output_tensor_layout"]],
        _ => &[],
    })
}
