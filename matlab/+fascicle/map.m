function varargout = map(varargin)
%FASCICLE.MAP Make the probability or density map of a bundle, or of a population.
%   [OUTPUT, SUMMARY, RESULTS] = fascicle.map(INPUT, NAME, VALUE, ...)
%
%   It also compares subjects' bundles.
%
%   Arguments
%     INPUT
%         A bundle; or one from each subject, all in one space, to average. A
%         file, or streamlines. Give several in a cell array.
%
%   Options
%     'reference'
%         The map takes its grid; without it, a box. A file, or a volume.
%     'quantity'
%         What a voxel holds: the tract probability, from 0 to 1; the mean of
%         the blurred streamlines; or the density, which is how many streamlines
%         enter it. One of 'probability', 'mean', 'density'; the default is
%         'probability'.
%     'bundle'
%         The bundles to map together, by name or pattern; all streamlines if
%         not given. Text, or a cell array of it.
%
%   Results
%     OUTPUT
%         The map, in which every input weighs the same.
%     RESULTS.similarities
%         The inner product and similarity of each pair of inputs, and of each
%         with their average. Only if 'results' names it.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A file to write OUTPUT to. Its extension chooses the format.
%     'similarities'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'similarities'}, in place of the usual
%         ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'from_tree'
%         The tree that cluster saved for these streamlines. A file, or a value.
%     'node'
%         The node of a saved tree to map. A whole number from 0 to 2147483647.
%     'radius'
%         The distance at which a streamline's blur ends. Half of it is gone at
%         a third of this. A number from 1 to 50 mm; the default is 10.
%     'bandwidth'
%         A smaller one draws the probability in towards the bundle's core. A
%         number from 0.01 to 100; the default is 1.
%     'voxel_size'
%         The size of the voxels, if there is no reference image. A number from
%         0.1 to 20 mm; the default is 1.
%     'tensor'
%         Tensors for the diffusion term of the Gaussian processes. Without any,
%         the term is left out. A file, or a volume.
%     'point_tensors'
%         Take the diffusion term from the tensors that the streamlines carry at
%         their points. True or false; the default is false.
%     'diffusion_length'
%         With tensors, how far diffusion spreads doubt along a streamline. A
%         number from 0.5 to 100 mm; the default is 10.
%     'bundle_array'
%         The array of whole numbers that gives each streamline's bundle, in a
%         file that has no named groups. Text.
%     'trk_image'
%         The image that a trk file was made on, for an old one whose header has
%         no voxel-to-world matrix. Text.
%     'vtk_space'
%         The frame of VTK streamlines whose file declares none; auto takes RAS,
%         with a warning. One of 'auto', 'ras', 'lps'; the default is 'auto'.
%     'tensor_layout'
%         The program whose order and frame a NIfTI tensor has; with auto the
%         file must say. One of 'auto', 'fsl', 'ants', 'mrtrix'; the default is
%         'auto'.
%     'threads'
%         Threads to use; 0 takes all that this process is allowed. Results do
%         not depend on it. A whole number from 0 to 1024; the default is 0.
%     'overwrite'
%         Let an output replace an input. True or false; the default is false.
%
%   See also fascicle.values.

% Written by matlab/generate.py from the library's declarations.
[varargout{1:nargout}] = fascicle.internal.call('map', varargin);
end
