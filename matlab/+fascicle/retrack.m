function varargout = retrack(varargin)
%FASCICLE.RETRACK Find bundles again in a moment, with another lesion, trim or region.
%   [RESULTS, SUMMARY] = fascicle.retrack(INPUT, NAME, VALUE, ...)
%
%   The corrected scan's fit, the registration and the settings of tracking are
%   those that run has kept.
%
%   Arguments
%     INPUT
%         The folder that run --keep-fit wrote, or the fit.json in it. A file,
%         or a value.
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
%     'trim'
%         A mask under the name of a bundle, such as CST_L. The bundle loses its
%         streamlines that enter the mask. A file, or a volume. Give several,
%         with their names, as struct('NAME', value, ...), or as a struct array
%         of name and data.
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
[varargout{1:nargout}] = fascicle.internal.call('retrack', varargin);
end
