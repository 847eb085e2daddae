function varargout = phantom(varargin)
%FASCICLE.PHANTOM Generate the diffusion scan of an imaginary head whose bundles are known.
%   [RESULTS, SUMMARY] = fascicle.phantom(NAME, VALUE, ...)
%
%   It comes with a template in another pose and size, and serves for trying
%   commands, testing them and simulating cohorts.
%
%   Options
%     'seed'
%         Chooses the subject: the shape of the head, the FA of each bundle and
%         the noise. All share one template. A whole number from 0 to
%         2147483647; the default is 1.
%
%   Results
%     RESULTS.dwi
%         The scan, with its gradients.
%     RESULTS.template
%         Labelled streamlines to find the bundles with; the same for every
%         seed.
%     RESULTS.truth
%         Streamlines along the bundles that are in the scan.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A folder to write the usual results into.
%     'dwi', 'template', 'truth'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'dwi'}, in place of the usual ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'scan'
%         Another number gives the same subject with other noise. A whole number
%         from 1 to 1000; the default is 1.
%     'voxel_size'
%         The edge of a voxel. A number from 1 to 4 mm; the default is 2.5.
%     'directions'
%         Gradient directions at b = 1000, after one unweighted volume. A whole
%         number from 6 to 256; the default is 20.
%     'snr'
%         The unweighted signal of white matter over the standard deviation of
%         the noise. A number from 2 to 10000; the default is 30.
%     'omit'
%         Bundles that the subject lacks and the template has. Text, or a cell
%         array of it.
%     'weaken'
%         Bundles whose FA is lowered over one stretch. Text, or a cell array of
%         it.
%     'weaken_by'
%         The share of FA that the stretch loses. A number from 0 to 1; the
%         default is 0.15.
%     'weaken_from'
%         Where the stretch starts, as a share of the bundle's length in the
%         direction of its profile. A number from 0 to 1; the default is 0.4.
%     'weaken_to'
%         Where the stretch ends. A number from 0 to 1; the default is 0.6.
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
[varargout{1:nargout}] = fascicle.internal.call('phantom', varargin);
end
