function varargout = regions(varargin)
%FASCICLE.REGIONS Divide white matter into small regions whose fibres run alike.
%   [OUTPUT, SUMMARY, RESULTS] = fascicle.regions(INPUT, NAME, VALUE, ...)
%
%   Arguments
%     INPUT
%         Peaks, or a bedpostx folder. A file, or a volume.
%
%   Options
%     'atlas'
%         Fibres in which to make the regions, which are then carried to the
%         input under the same numbers. A file, or a volume.
%     'transform'
%         Takes points of the atlas onto the input. A file, or a transform.
%     'method'
%         em shares each fibre among the regions of a Gaussian-Watson mixture,
%         hard gives it to the likeliest, and dp-means to the nearest in
%         distance and angle. One of 'em', 'hard', 'dp-means'; the default is
%         'em'.
%     'count'
%         How many regions to make; if not given, as many as the opening cost
%         calls for. A whole number from 1 to 5000.
%     'threshold'
%         Regions cover the voxels whose fibres' fractions come to more than
%         this; if not given, half of what is usual in the volume. A number from
%         0 to 1.
%
%   Results
%     OUTPUT
%         The number of each voxel's region, or 0.
%     RESULTS.table
%         A row for each region: its size, its Gaussian and Watson parameters,
%         and the mean of each map. Only if 'results' names it.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A file to write OUTPUT to. Its extension chooses the format.
%     'table'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'table'}, in place of the usual ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'mask'
%         The voxels of the input to label. A file, or a volume.
%     'map'
%         A map to average over each region, for the table. A file, or a volume.
%         Give several, with their names, as struct('NAME', value, ...), or as a
%         struct array of name and data.
%     'opening_cost'
%         A fibre opens a new region when its distance, with the cost of its
%         angle, is above this for all others. A number from 1 to 1000 mm; the
%         default is 25.
%     'angle_cost'
%         What a right angle between fibres adds to their distance. A number
%         from 0 to 1000 mm; the default is 15.
%     'smoothing'
%         How strongly each of a voxel's six neighbours draws it into its own
%         region; 0 for not at all. A number from 0 to 100; the default is 0.5.
%     'iterations'
%         The most rounds of expectation-maximisation. A whole number from 1 to
%         10000; the default is 40.
%     'seed'
%         The start of the random numbers. The same seed gives the same result.
%         A whole number from 0 to 2147483647; the default is 0.
%     'inverse'
%         Apply the inverse of each transform. True or false; the default is
%         false.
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
[varargout{1:nargout}] = fascicle.internal.call('regions', varargin);
end
