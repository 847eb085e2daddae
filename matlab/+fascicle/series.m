function varargout = series(varargin)
%FASCICLE.SERIES Fit a cosine series to each streamline, and average the series of each bundle.
%   [OUTPUT, SUMMARY, RESULTS] = fascicle.series(INPUT, NAME, VALUE, ...)
%
%   Arguments
%     INPUT
%         Streamlines, with or without bundles. A file, or streamlines.
%
%   Results
%     OUTPUT
%         Each streamline as its series gives it, with its error.
%     RESULTS.averages
%         One streamline for each bundle, or one for all. Only if 'results'
%         names it.
%     RESULTS.coefficients
%         A row for each streamline. Only if 'results' names it.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A file to write OUTPUT to. Its extension chooses the format.
%     'averages', 'coefficients'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'averages'}, in place of the usual
%         ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'bundle_array'
%         The array of whole numbers that gives each streamline's bundle, in a
%         file that has no named groups. Text.
%     'trk_image'
%         The image that a trk file was made on, for an old one whose header has
%         no voxel-to-world matrix. Text.
%     'vtk_space'
%         The frame of VTK streamlines whose file declares none; auto takes RAS,
%         with a warning. One of 'auto', 'ras', 'lps'; the default is 'auto'.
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
[varargout{1:nargout}] = fascicle.internal.call('series', varargin);
end
