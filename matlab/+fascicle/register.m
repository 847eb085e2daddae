function varargout = register(varargin)
%FASCICLE.REGISTER Find the transform between two images or two tractograms.
%   [OUTPUT, SUMMARY, RESULTS] = fascicle.register(INPUT, NAME, VALUE, ...)
%
%   A group of either is brought into its own mean shape.
%
%   Arguments
%     INPUT
%         The image or streamlines to move; or a group of either, with no fixed
%         one. A file, or streamlines or a volume. Give several in a cell array.
%
%   Options
%     'fixed'
%         What the input is laid onto. A file, or streamlines or a volume.
%     'model'
%         What may change: rigid for one person's scans, affine adds size and
%         shear, and nonrigid a smooth deformation, which for streamlines is a
%         thin-plate spline. auto is rigid for two images of one head, and
%         otherwise nonrigid. One of 'auto', 'rigid', 'affine', 'nonrigid'; the
%         default is 'auto'.
%
%   Results
%     OUTPUT
%         The transform that takes the input onto the fixed one. For a group
%         this and the other outputs are folders, with a file for each input.
%     RESULTS.inverse_transform
%         The transform the other way. Only if 'results' names it.
%     RESULTS.moved
%         The input after the transform; an image is on the fixed grid. Only if
%         'results' names it.
%     RESULTS.picture
%         A PNG of slices through both images, to judge the result by. Only if
%         'results' names it.
%     RESULTS.mean
%         For a group of images, their average in their mean shape: a template
%         that favours none of them. Only if 'results' names it.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A file to write OUTPUT to. Its extension chooses the format.
%     'inverse_transform', 'moved', 'picture', 'mean'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'inverse_transform'}, in place of the
%         usual ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'moving_mask'
%         Only this part of the moving image is compared. A file, or a volume.
%     'fixed_mask'
%         Only this part of the fixed image is compared. A file, or a volume.
%     'stiffness'
%         How firmly the deformation of an image resists detail. A number from
%         0.5 to 100; the default is 1.
%     'kind'
%         What the volume holds, where its file does not say. One of 'auto',
%         'dwi', 'tensor', 'peaks', 'fod'; the default is 'auto'.
%     'bval'
%         The scan's b-values, if they are not in its header or in a .bval file
%         beside it. Text.
%     'bvec'
%         The scan's gradient directions in FSL's convention, if they are not in
%         its header or in a .bvec file beside it. Text.
%     'grad'
%         The scan's gradients in MRtrix3's convention: x, y and z in world RAS,
%         then b. Text.
%     'b_scaling'
%         What a vector in a gradient file means if its length is clearly not 1:
%         b is scaled by the squared length, or not at all. One of 'squared',
%         'none'; the default is 'squared'.
%     'fix_gradients'
%         Flips or swaps the gradients' axes as the file has them: -x,y,z
%         negates the first, and y,x,z swaps two. Text.
%     'series'
%         The series to take from a DICOM study, by number, by description or as
%         T1, where the choice is open. Of two diffusion series the first is the
%         scan, and the second its reversed twin. Text, or a cell array of it.
%     'tensor_layout'
%         The program whose order and frame a NIfTI tensor has; with auto the
%         file must say. One of 'auto', 'fsl', 'ants', 'mrtrix'; the default is
%         'auto'.
%     'vector_frame'
%         The frame of peaks or vectors in a NIfTI file: world RAS as in
%         MRtrix3, the voxel axes as FSL counts them, or the plain voxel axes as
%         in DIPY. One of 'world', 'fsl', 'voxel'; the default is 'world'.
%     'label_names'
%         A table of label numbers and names from Slicer, FreeSurfer, MRtrix3,
%         FSL, BIDS or AAL, if none lies beside the labels. Text.
%     'bundle_array'
%         The array of whole numbers that gives each streamline's bundle, in a
%         file that has no named groups. Text.
%     'trk_image'
%         The image that a trk file was made on, for an old one whose header has
%         no voxel-to-world matrix. Text.
%     'vtk_space'
%         The frame of VTK streamlines whose file declares none; auto takes RAS,
%         with a warning. One of 'auto', 'ras', 'lps'; the default is 'auto'.
%     'transform_convention'
%         What a warp or bare matrix holds, from target to source: ITK's
%         displacements in LPS; displacements or a matrix in RAS, as from
%         MRtrix3 or NiftyReg; or positions in RAS, as from SPM. One of 'auto',
%         'itk', 'ras', 'positions'; the default is 'auto'.
%     'flirt_in'
%         For a matrix from FSL's FLIRT: the image that was its -in. Text.
%     'flirt_ref'
%         For a matrix from FSL's FLIRT: the image that was its -ref. Text.
%     'mask_threshold'
%         In a mask of probabilities or other graded values, the least value
%         that is inside; 0.5 for probabilities if not given. A number from 0 to
%         1000000000.
%     'reference'
%         The image whose grid is written into trk and TRX, or that a
%         displacement field covers; trk needs one, unless the input has brought
%         its own. Text.
%     'storage'
%         How streamlines are stored: compressed applies to .trx and .vtp,
%         base64 to .vtp, text to .vtk and .vtp. One of 'binary', 'compressed',
%         'base64', 'text'; the default is 'binary'.
%     'vtk_version'
%         The version of a legacy .vtk output; MRtrix3 and older programs read
%         only 4.2. One of '4.2', '5.1'; the default is '4.2'.
%     'degree'
%         The degree of the cosine series that stand for streamlines, as in a
%         .tcs output. A whole number from 0 to 99; the default is 19.
%     'output_tensor_layout'
%         The order and frame of tensors written as NIfTI; auto is mrtrix. One
%         of 'auto', 'fsl', 'ants', 'mrtrix'; the default is 'auto'.
%     'threads'
%         Threads to use; 0 takes all that this process is allowed. Results do
%         not depend on it. A whole number from 0 to 1024; the default is 0.
%     'overwrite'
%         Let an output replace an input. True or false; the default is false.
%
%   See also fascicle.values.

% Written by matlab/generate.py from the library's declarations.
[varargout{1:nargout}] = fascicle.internal.call('register', varargin);
end
