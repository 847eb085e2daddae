function varargout = fuse(varargin)
%FASCICLE.FUSE Average the multi-fibre volumes of several subjects, keeping crossing fibres apart.
%   [OUTPUT, SUMMARY] = fascicle.fuse(INPUT, NAME, VALUE, ...)
%
%   Arguments
%     INPUT
%         Each subject's peaks or bedpostx folder. A file, or a volume. Give
%         several in a cell array.
%
%   Options
%     'transform'
%         One for each subject, in their order, taking its points onto the
%         atlas; none if they are aligned. A file, or a transform. Give several
%         in a cell array.
%     'reference'
%         An image on whose grid the result lies; the first input's if not
%         given. A file, or a volume.
%     'voxel_size'
%         The edge of the result's voxels; those of the reference or the input
%         if not given. A number from 0.1 to 20 mm.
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
%     'inverse'
%         Apply the inverse of each transform. True or false; the default is
%         false.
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
%     'transform_convention'
%         What a warp or bare matrix holds, from target to source: ITK's
%         displacements in LPS; displacements or a matrix in RAS, as from
%         MRtrix3 or NiftyReg; or positions in RAS, as from SPM. One of 'auto',
%         'itk', 'ras', 'positions'; the default is 'auto'.
%     'flirt_in'
%         For a matrix from FSL's FLIRT: the image that was its -in. Text.
%     'flirt_ref'
%         For a matrix from FSL's FLIRT: the image that was its -ref. Text.
%     'threads'
%         Threads to use; 0 takes all that this process is allowed. Results do
%         not depend on it. A whole number from 0 to 1024; the default is 0.
%     'overwrite'
%         Let an output replace an input. True or false; the default is false.
%
%   See also fascicle.values.

% Written by matlab/generate.py from the library's declarations.
[varargout{1:nargout}] = fascicle.internal.call('fuse', varargin);
end
