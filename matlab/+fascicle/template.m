function varargout = template(varargin)
%FASCICLE.TEMPLATE Build a template from the bundles of several subjects, in their mean shape.
%   [OUTPUT, SUMMARY, RESULTS] = fascicle.template(INPUT, NAME, VALUE, ...)
%
%   It also adds your own bundles to a template, or saves one as a fitted model.
%
%   Arguments
%     INPUT
%         The named bundles of each subject. With a template to add to, a file
%         without names is one bundle, named after the file. A file, or
%         streamlines. Give several in a cell array.
%
%   Options
%     'add_to'
%         A template that the inputs' bundles join. They must lie in its space,
%         unless a transform is given. A file, or streamlines with groups.
%     'transform'
%         The transform from that template onto the inputs, as bundle gives it:
%         one for all, or one for each. A file, or a transform. Give several in
%         a cell array.
%
%   Results
%     OUTPUT
%         The bundles with their fitted model, which .trx, .vtp and .vtk keep.
%     RESULTS.transforms
%         A folder with the transform from each input into the new template.
%         Only if 'results' names it.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A file to write OUTPUT to. Its extension chooses the format.
%     'transforms'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'transforms'}, in place of the usual
%         ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'name_after'
%         Names the bundles of each input first, so that the inputs may be plain
%         tractograms of the whole brain. A file, or streamlines with groups.
%     'model'
%         How far the subjects are made alike before their bundles are pooled.
%         One of 'rigid', 'affine', 'nonrigid'; the default is 'nonrigid'.
%     'max_streamlines'
%         The most streamlines that one input gives to one bundle, so that no
%         subject outweighs the others. A whole number from 1 to 100000000; the
%         default is 400.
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
%     'transform_convention'
%         What a warp or bare matrix holds, from target to source: ITK's
%         displacements in LPS; displacements or a matrix in RAS, as from
%         MRtrix3 or NiftyReg; or positions in RAS, as from SPM. One of 'auto',
%         'itk', 'ras', 'positions'; the default is 'auto'.
%     'flirt_in'
%         For a matrix from FSL's FLIRT: the image that was its -in. Text.
%     'flirt_ref'
%         For a matrix from FSL's FLIRT: the image that was its -ref. Text.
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
[varargout{1:nargout}] = fascicle.internal.call('template', varargin);
end
