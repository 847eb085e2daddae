function varargout = smooth(varargin)
%FASCICLE.SMOOTH Take the noise out of a multi-fibre volume by kernel regression.
%   [OUTPUT, SUMMARY] = fascicle.smooth(INPUT, NAME, VALUE, ...)
%
%   Arguments
%     INPUT
%         Peaks, or a bedpostx folder. A file, or a volume.
%
%   Options
%     'bandwidth'
%         The distance at which a neighbour's weight has fallen to 1/e; one
%         voxel if not given. A number from 0.01 to 50 mm.
%     'method'
%         linear weighs neighbours by distance alone; bilateral gives less to
%         those whose fibres differ, which keeps the borders between bundles.
%         One of 'bilateral', 'linear'; the default is 'bilateral'.
%
%   Results
%     OUTPUT
%         Three values a fibre, in world RAS, as long as its fraction.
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
%     'mask'
%         The voxels to read and fill; those with a fibre if not given. A file,
%         or a volume.
%     'bilateral_angle'
%         In the bilateral form, the angle between fibres at which a neighbour's
%         weight has fallen to 1/e. A number from 1 to 90 degrees; the default
%         is 25.
%     'penalty'
%         What a further fibre must take off the mean squared sine of the angles
%         to be kept. Higher gives fewer. A number from 0 to 0.7; the default is
%         0.05.
%     'max_fibres'
%         The most fibres in a voxel of the result. A whole number from 1 to 3;
%         the default is 3.
%     'min_share'
%         A fibre with less than this share of its voxel's fibres together is
%         not kept. A number from 0 to 0.33; the default is 0.12.
%     'vector_frame'
%         The frame of peaks or vectors in a NIfTI file: world RAS as in
%         MRtrix3, the voxel axes as FSL counts them, or the plain voxel axes as
%         in DIPY. One of 'world', 'fsl', 'voxel'; the default is 'world'.
%     'mask_threshold'
%         In a mask of probabilities or other graded values, the least value
%         that is inside; 0.5 for probabilities if not given. A number from 0 to
%         1000000000.
%     'label_names'
%         A table of label numbers and names from Slicer, FreeSurfer, MRtrix3,
%         FSL, BIDS or AAL, if none lies beside the labels. Text.
%     'threads'
%         Threads to use; 0 takes all that this process is allowed. Results do
%         not depend on it. A whole number from 0 to 1024; the default is 0.
%     'overwrite'
%         Let an output replace an input. True or false; the default is false.
%
%   See also fascicle.values.

% Written by matlab/generate.py from the library's declarations.
[varargout{1:nargout}] = fascicle.internal.call('smooth', varargin);
end
