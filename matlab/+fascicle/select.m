function varargout = select(varargin)
%FASCICLE.SELECT Keep streamlines by region, box, length, bundle name or likeness to a tract.
%   [OUTPUT, SUMMARY] = fascicle.select(INPUT, NAME, VALUE, ...)
%
%   They must meet every condition.
%
%   Arguments
%     INPUT
%         The streamlines to choose from. A file, or streamlines.
%
%   Options
%     'like'
%         A streamline to resemble; of several, their average. A file, or
%         streamlines.
%     'bundle'
%         Keep these bundles: names, short names such as CST_L, or patterns with
%         *. Text, or a cell array of it.
%     'min_length'
%         Keep streamlines of at least this length. A number from 0 to 10000 mm.
%     'max_length'
%         Keep streamlines of at most this length. A number from 0 to 10000 mm.
%     'discrepancy'
%         With a reference tract, keep streamlines whose root mean square
%         distance from it is at most this. A number from 0 to 1000 mm; the
%         default is 10.
%
%   Results
%     OUTPUT
%         The chosen streamlines, with their arrays and groups.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A file to write OUTPUT to. Its extension chooses the format.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'like_index'
%         Take the input's streamline of this number, counted from 0, as the
%         reference tract. A whole number from 0 to 2147483647.
%     'invert'
%         Keep the other streamlines instead. True or false; the default is
%         false.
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
[varargout{1:nargout}] = fascicle.internal.call('select', varargin);
end
