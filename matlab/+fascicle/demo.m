function varargout = demo(varargin)
%FASCICLE.DEMO Try the whole path on a generated scan with its own template.
%   [RESULTS, SUMMARY] = fascicle.demo(NAME, VALUE, ...)
%
%   It needs no data and no network.
%
%   Options
%     'lesion'
%         A tumour, stroke or cavity. It does not steer the registration, and
%         streamlines through it are kept. Guided tracking finds how far it has
%         pushed the bundles aside. A file, or a volume.
%     'only'
%         The bundles to give: names, short names such as CST_L, patterns with
%         *, or the sets surgical, major, motor, language and visual. The whole
%         template is still fitted. Without it, all of them. Text, or a cell
%         array of it.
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
%         All streamlines, with a group for each bundle.
%     RESULTS.bundles
%         A folder with a file for each bundle. Only if 'results' names it.
%     RESULTS.bundle_maps
%         A folder with a volume for each bundle: how surely each voxel belongs
%         to it. Its outline lies at 0.5. Only if 'results' names it.
%     RESULTS.transform
%         The transform that takes the template onto the subject.
%     RESULTS.inverse_transform
%         The transform that takes the subject onto the template. Only if
%         'results' names it.
%     RESULTS.moved_template
%         The template's own streamlines, moved onto the subject. Only if
%         'results' names it.
%     RESULTS.measures
%         A row for each bundle.
%     RESULTS.profiles
%         The maps along each bundle.
%     RESULTS.report
%         A page for any browser.
%     RESULTS.fa
%         The FA map.
%     RESULTS.record
%         The inputs, settings, figures, warnings and timings.
%     RESULTS.stumps
%         For each interrupted bundle, if there is any, the streamlines from its
%         ends up to the break.
%     RESULTS.corridors
%         The template's lines as they guided the tracking, with the push of a
%         lesion. They are no result. Only if 'results' names it.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A folder to write the usual results into.
%     'tracts', 'bundles', 'bundle_maps', 'transform', 'inverse_transform',
%     'moved_template', 'measures', 'profiles', 'report', 'fa', 'record',
%     'stumps', 'corridors'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'tracts'}, in place of the usual ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'method'
%         How bundles are modelled. mixture follows fans and can find a bundle
%         missing; ufibre is the method of Xu et al. (2009) as published; watson
%         registers as mixture does, then classifies by position and direction.
%         One of 'mixture', 'ufibre', 'watson'; the default is 'mixture'.
%     'parts'
%         Divide each bundle into this many parts that match across subjects, in
%         the point array part. A whole number from 1 to 100.
%     'compact'
%         Store only the named streamlines, by those of their points that keep
%         them within half a millimetre, and no file for each bundle. Measures
%         are taken before that. True or false; the default is false.
%     'template_weight'
%         For ufibre, the paper's C, fixed through all iterations: how far a
%         bundle is held to the moved template, from 0, where it follows the
%         subject's streamlines alone, to 1. A number from 0 to 1; the default
%         is 0.5.
%     'trim'
%         A mask under the name of a bundle, such as CST_L. The bundle loses its
%         streamlines that enter the mask. A file, or a volume. Give several,
%         with their names, as struct('NAME', value, ...), or as a struct array
%         of name and data.
%     'tracking'
%         guided tracks each bundle for itself, and tests it against chance.
%         whole-brain names the streamlines of the whole brain, which finds a
%         bundle's core alone; it is taken with seeds of your own, ufibre or
%         watson. One of 'guided', 'whole-brain'; the default is 'guided'.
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
%     'bundle_seeds'
%         Further seeds inside each bundle that is asked for, to fill out thin
%         ones. Counts then no longer compare between bundles. Guided tracking
%         aims at so many more streamlines. A whole number from 0 to 1000000;
%         the default is 0.
%     'point_tensors'
%         Store the tensor and FA at every point, for Slicer to colour and
%         measure by. Peaks have none. True or false; the default is false.
%     'profile_points'
%         Points in each bundle's profile. A whole number from 2 to 1000; the
%         default is 100.
%     'volume_voxel'
%         The edge of the voxels that a bundle's volume is counted in. Without
%         it, those of the first map are used, or else those of the streamlines'
%         own image, or else 1 mm. A number from 0.05 to 10 mm.
%     'report_title'
%         The report's heading. Without it, the report names no person and no
%         file. Text.
%     'no_file_names'
%         Leave the names of files out of the record of the run. Their checksums
%         stay. True or false; the default is false.
%     'mask_threshold'
%         In a mask of probabilities or other graded values, the least value
%         that is inside; 0.5 for probabilities if not given. A number from 0 to
%         1000000000.
%     'label_names'
%         A table of label numbers and names from Slicer, FreeSurfer, MRtrix3,
%         FSL, BIDS or AAL, if none lies beside the labels. Text.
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
[varargout{1:nargout}] = fascicle.internal.call('demo', varargin);
end
