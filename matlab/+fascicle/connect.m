function varargout = connect(varargin)
%FASCICLE.CONNECT Bundle the whole brain by the pairs of regions that streamlines join, and give connection matrices.
%   [RESULTS, SUMMARY] = fascicle.connect(INPUT, 'labels', LABELS, NAME, VALUE,
%   ...)
%
%   It takes streamlines, those of a group, or a scan with its T1 and an atlas.
%
%   Arguments
%     INPUT
%         The whole-brain streamlines of one subject, or of each of a group.
%         Without them, the scan is tracked. A file, or streamlines. Give
%         several in a cell array.
%     'labels'
%         The grey-matter regions, a whole number each. A file, or a volume.
%
%   Options
%     'scan'
%         One subject's diffusion scan, which gives the streamlines, an FA map
%         and the image that a T1 is laid onto. A file, or a volume with
%         b_values and directions.
%     'regions'
%         The labels to use, by name, number or range, such as 1-90 for the
%         cerebrum in AAL. Without it, all but 0. Text, or a cell array of it.
%     't1'
%         The subject's T1 image, or one for each subject. It is registered to
%         the scan if there is one, and must otherwise lie where the streamlines
%         do. A file, or a volume. Give several in a cell array.
%     'labels_t1'
%         The T1 image that the labels were drawn on. Without it, they must lie
%         on the subject's T1. A file, or a volume.
%     'transform'
%         Takes the labels onto the subject, as those from bundle and register
%         do: one for all, or one for each. A file, or a transform. Give several
%         in a cell array.
%     'align'
%         How the labels reach the subject: they are there already (none), by
%         the given transform, through the T1, or by fitting a template of
%         bundles that lies in their space. With auto, by whichever of those is
%         given; failing that, streamlines are taken as they lie, and so is a
%         scan on the labels' grid, while any other scan gets the installed
%         template, which is in MNI space. One of 'auto', 'none', 'transform',
%         't1', 'template'; the default is 'auto'.
%     'method'
%         How streamlines are assigned: constrained weighs both where they end
%         and how they run, as published; balanced does so while each bundle
%         keeps the size that the ends give it, which repeats better; nearest
%         takes the regions nearest to their ends; cluster starts from those and
%         then looks only at how they run. One of 'balanced', 'constrained',
%         'nearest', 'cluster'; the default is 'balanced'.
%     'map'
%         An image, such as FA, to average along each bundle. For a group, give
%         each name once for each subject, in order. A file, or a volume. Give
%         several, with their names, as struct('NAME', value, ...), or as a
%         struct array of name and data.
%     'model'
%         Track through one tensor in each voxel, or follow crossing fibres by
%         sticks or csd (constrained spherical deconvolution). auto takes csd
%         for guided tracking, and otherwise sticks on a rich scan; it says
%         which. One of 'auto', 'tensor', 'sticks', 'csd'; the default is
%         'auto'.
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
%
%   Results
%     RESULTS.tracts
%         The first subject's streamlines, with a group for each pair of
%         regions. Only if 'results' names it.
%     RESULTS.counts
%         The matrix of counts, summed over a group.
%     RESULTS.lengths
%         The matrix of mean lengths in mm.
%     RESULTS.connections
%         A row for each bundle, with all its figures.
%     RESULTS.picture
%         The matrix of counts on a logarithmic scale.
%     RESULTS.files
%         Each subject's labelled streamlines as NAME.trx, a matrix for each
%         map, and in a group each subject's own matrices.
%     RESULTS.t1_to_scan
%         Slices by which to judge that registration.
%     RESULTS.atlas_to_t1
%         Slices by which to judge that registration.
%     RESULTS.subject_labels
%         The labels where they lie on the first subject. Only if 'results'
%         names it.
%     RESULTS.transforms
%         A folder with the transform from the labels onto each subject, a
%         group's splines included. Only if 'results' names it.
%     RESULTS.fa
%         The FA map of the scan. Only if 'results' names it.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A folder to write the usual results into.
%     'tracts', 'counts', 'lengths', 'connections', 'picture', 'files',
%     't1_to_scan', 'atlas_to_t1', 'subject_labels', 'transforms', 'fa'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'tracts'}, in place of the usual ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'template'
%         Named bundles in the labels' space, which are fitted to each subject
%         in place of a T1. A file, or streamlines with groups.
%     'group_method'
%         For several subjects: joint fits common bundles and a spline for each
%         subject together. The others are for comparison: separate bundles each
%         alone, aligned fits the splines after that, and pooled takes all as
%         one. One of 'joint', 'separate', 'aligned', 'pooled'; the default is
%         'joint'.
%     'region_sigma'
%         How far an end is expected to lie from its region. Regions over three
%         times as far are not considered. A number from 0.1 to 20 mm; the
%         default is 4.
%     'bundle_sigma'
%         How far a streamline is expected to run from the centre line of its
%         bundle. A number from 0.1 to 100 mm; the default is 4.
%     'iterations'
%         The fit ends sooner once under one streamline in 2000 changes its
%         bundle. A whole number from 1 to 10000; the default is 100.
%     'consistency'
%         In a group, a bundle is consistent if every subject has it and their
%         centre lines lie, on average, within this distance of the common one.
%         A number from 0 to 100 mm; the default is 5.
%     'consistent_only'
%         Keep only the bundles that are consistent across the group. True or
%         false; the default is false.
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
%     'bundle_array'
%         The array of whole numbers that gives each streamline's bundle, in a
%         file that has no named groups. Text.
%     'trk_image'
%         The image that a trk file was made on, for an old one whose header has
%         no voxel-to-world matrix. Text.
%     'vtk_space'
%         The frame of VTK streamlines whose file declares none; auto takes RAS,
%         with a warning. One of 'auto', 'ras', 'lps'; the default is 'auto'.
%     'label_names'
%         A table of label numbers and names from Slicer, FreeSurfer, MRtrix3,
%         FSL, BIDS or AAL, if none lies beside the labels. Text.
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
%     'threads'
%         Threads to use; 0 takes all that this process is allowed. Results do
%         not depend on it. A whole number from 0 to 1024; the default is 0.
%     'overwrite'
%         Let an output replace an input. True or false; the default is false.
%
%   See also fascicle.values.

% Written by matlab/generate.py from the library's declarations.
[varargout{1:nargout}] = fascicle.internal.call('connect', varargin);
end
