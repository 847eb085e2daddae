function varargout = track(varargin)
%FASCICLE.TRACK Follow streamlines through the whole brain, from regions and points, or along a template's bundles.
%   [OUTPUT, SUMMARY, RESULTS] = fascicle.track(INPUT, NAME, VALUE, ...)
%
%   Arguments
%     INPUT
%         A diffusion-weighted scan, tensors, peaks or fibre orientation
%         distributions. A file, or a volume whose content is dwi, tensor, peaks
%         or fod.
%
%   Options
%     'model'
%         What is fitted to a scan: one tensor in each voxel, or for crossing
%         fibres sticks or csd (constrained spherical deconvolution). usual is
%         the tensor, or csd with a template; auto takes sticks on a rich scan.
%         One of 'usual', 'auto', 'tensor', 'sticks', 'csd'; the default is
%         'usual'.
%     'seeds'
%         A mask or labels to seed in. A file, or a volume.
%     'seed_points'
%         Points to seed from. A file, or an n-by-3 matrix.
%     'seed_count'
%         How many seeds to spread. Those that give too short a streamline are
%         not replaced. Guided bundles have seeds of their own. A whole number
%         from 1 to 100000000; the default is 200000.
%     'angle'
%         The sharpest turn from one step to the next. A number from 0.1 to 90
%         degrees; the default is 45.
%     'stop'
%         A streamline ends where FA or its fibre's fraction falls under this;
%         if not given, FA 0.15, or a tenth of the volume's usual fraction. A
%         number from 0 to 1.
%     'min_length'
%         Shorter streamlines are dropped. A number from 0 to 2000 mm; the
%         default is 30.
%     'lesion'
%         A tumour, stroke or cavity. It does not steer the registration, and
%         streamlines through it are kept. Guided tracking finds how far it has
%         pushed the bundles aside. A file, or a volume.
%     'only'
%         The bundles to give: names, short names such as CST_L, patterns with
%         *, or the sets surgical, major, motor, language and visual. The whole
%         template is still fitted. Without it, all of them. Text, or a cell
%         array of it.
%
%   Results
%     OUTPUT
%         The streamlines, with the reason why each end stopped.
%     RESULTS.bundles
%         A folder with a file for each bundle. Only if 'results' names it.
%     RESULTS.bundle_maps
%         A folder with a volume for each bundle: how surely each voxel belongs
%         to it. Its outline lies at 0.5. Only if 'results' names it.
%     RESULTS.transform
%         The transform that takes the template onto the subject. Only if
%         'results' names it.
%     RESULTS.inverse_transform
%         The transform that takes the subject onto the template. Only if
%         'results' names it.
%     RESULTS.moved_template
%         The template's own streamlines, moved onto the subject. Only if
%         'results' names it.
%     RESULTS.stumps
%         For each interrupted bundle, if there is any, the streamlines from its
%         ends up to the break. Only if 'results' names it.
%     RESULTS.corridors
%         The template's lines as they guided the tracking, with the push of a
%         lesion. They are no result. Only if 'results' names it.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A file to write OUTPUT to. Its extension chooses the format.
%     'bundles', 'bundle_maps', 'transform', 'inverse_transform',
%     'moved_template', 'stumps', 'corridors'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'bundles'}, in place of the usual
%         ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'template'
%         Streamlines in named bundles. With it, each bundle is tracked for
%         itself and gets a group. A file, or streamlines with groups.
%     'mask'
%         Where to work; a scan's brain is found if not given. A file, or a
%         volume.
%     'fit_method'
%         Weighted (wls, as MRtrix3) or ordinary (ols, as FSL) least squares for
%         the tensor. One of 'wls', 'ols'; the default is 'wls'.
%     'b0_threshold'
%         Volumes with a b-value up to this count as unweighted. A number from 0
%         to 1000 s/mm²; the default is 50.
%     'max_fibres'
%         The most sticks in a voxel; if not given, 3 with 45 or more gradient
%         directions and 2 otherwise. A whole number from 1 to 3.
%     'min_share'
%         A stick with less than this share of its voxel's sticks together is
%         not kept. A number from 0 to 0.5; the default is 0.12.
%     'order'
%         The highest degree of the FOD's spherical harmonics, an even number.
%         Without it 6, or 8 from 45 directions. A whole number from 2 to 12.
%     'response'
%         For csd, the signal of one fibre in MRtrix3's format, with a row for
%         each shell. Without it, the scan's own. A file, or a value.
%     'seed_threshold'
%         With no seed region or points, seeds go wherever FA, or the sum of the
%         fibres' fractions, is above this; if not given, FA 0.25, or half of
%         the volume's usual fraction. A number from 0 to 1.
%     'seed_labels'
%         The labels of the seed region to use, by name or number; all if not
%         given. Text, or a cell array of it.
%     'seed_radius'
%         Spread the seed count over balls of this radius around the seed
%         points. At 0 each point is one seed. A number from 0 to 100 mm; the
%         default is 0.
%     'algorithm'
%         How each step is found: euler follows the direction at the current
%         point, rk2 that at the step's middle, tend lets the whole tensor
%         deflect the last step, and probabilistic strays at random to reach the
%         fans. One of 'euler', 'rk2', 'tend', 'probabilistic'; the default is
%         'rk2'.
%     'interpolation'
%         How fibres are found between voxels' centres: by kernel regression, or
%         from the nearest voxel. One of 'kernel', 'nearest'; the default is
%         'kernel'.
%     'spread'
%         How far a probabilistic streamline strays from the fibre, on top of
%         the disagreement between voxels. A number from 0 to 45 degrees; the
%         default is 10.
%     'step'
%         The distance between points. A number from 0.01 to 10 mm; the default
%         is 1.
%     'max_length'
%         A streamline ends when it is this long. A number from 0.1 to 2000 mm;
%         the default is 250.
%     'seed'
%         The start of the random numbers. The same seed gives the same result.
%         A whole number from 0 to 2147483647; the default is 0.
%     'smoothing'
%         The bandwidth of bilateral smoothing of fibres before tracking, 0 for
%         none. If not given, one voxel for sticks that are fitted here, and
%         none for peaks. A number from 0 to 10 mm.
%     'include'
%         A region that every streamline must touch. A file, or a volume. Give
%         several in a cell array.
%     'exclude'
%         A region that no streamline may touch. A file, or a volume. Give
%         several in a cell array.
%     'include_box'
%         Boxes that every streamline must touch. A file, or markups. Give
%         several in a cell array.
%     'exclude_box'
%         Boxes that no streamline may touch. A file, or markups. Give several
%         in a cell array.
%     'include_labels'
%         The labels of the regions to include, by name or number. A streamline
%         must touch each. Text, or a cell array of it.
%     'exclude_labels'
%         The labels of the regions to exclude, by name or number; all if not
%         given. Text, or a cell array of it.
%     'bundle_lines'
%         How many streamlines guided tracking aims at for each bundle. One that
%         the scan bears out poorly gets fewer. A whole number from 100 to
%         1000000; the default is 1000.
%     'point_tensors'
%         Store the tensor and FA at every point, for Slicer to colour and
%         measure by. Peaks have none. True or false; the default is false.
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
%     'threads'
%         Threads to use; 0 takes all that this process is allowed. Results do
%         not depend on it. A whole number from 0 to 1024; the default is 0.
%     'overwrite'
%         Let an output replace an input. True or false; the default is false.
%
%   See also fascicle.values.

% Written by matlab/generate.py from the library's declarations.
[varargout{1:nargout}] = fascicle.internal.call('track', varargin);
end
