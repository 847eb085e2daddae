function varargout = bundle(varargin)
%FASCICLE.BUNDLE Name streamlines after a template, while registering it.
%   [OUTPUT, SUMMARY, RESULTS] = fascicle.bundle(INPUT, NAME, VALUE, ...)
%
%   A bundle that the streamlines do not show is reported as not found.
%
%   Arguments
%     INPUT
%         Streamlines of the whole brain. A file, or streamlines.
%
%   Options
%     'template'
%         Streamlines in named bundles, or a model from the template command.
%         Without it, the installed atlas. A file, or streamlines with groups.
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
%         Every input streamline in input order, with a group for each bundle
%         and the line arrays bundle and membership.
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
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A file to write OUTPUT to. Its extension chooses the format.
%     'bundles', 'bundle_maps', 'transform', 'inverse_transform',
%     'moved_template'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'bundles'}, in place of the usual
%         ones.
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
[varargout{1:nargout}] = fascicle.internal.call('bundle', varargin);
end
