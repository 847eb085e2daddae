function varargout = atlas(varargin)
%FASCICLE.ATLAS Show or install the template that is used when none is named.
%   [SUMMARY, RESULTS] = fascicle.atlas(ACTION, NAME, VALUE, ...)
%
%   Installing is the only thing in Fascicle that uses the network.
%
%   Arguments
%     ACTION
%         With show, it tells where the template is and which bundles it has.
%         With install, it downloads the HCP1065 atlas (3 MB, CC BY-SA 4.0) and
%         checks it. One of 'show', 'install'; the default is 'show'.
%
%   Options
%     'from'
%         What to install in place of that download: a copy of
%         ICBM152_adult.tt.gz with its .txt file beside it, the folder or web
%         address that holds both, or a template of your own. Text.
%
%   Results
%     RESULTS.tracts
%         The template's streamlines. Only if 'results' names it.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'tracts'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'tracts'}, in place of the usual ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'sha256'
%         The SHA-256 sum that a template of your own must have. One from a web
%         address, or a .tt.gz file, needs it. Text.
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
[varargout{1:nargout}] = fascicle.internal.call('atlas', varargin);
end
