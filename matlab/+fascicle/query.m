function varargout = query(varargin)
%FASCICLE.QUERY Find the cluster that best fits the regions which a tract passes through.
%   [OUTPUT, SUMMARY, RESULTS] = fascicle.query(INPUT, 'labels', LABELS, NAME,
%   VALUE, ...)
%
%   Arguments
%     INPUT
%         The streamlines to search, usually a whole brain. A file, or
%         streamlines.
%     'labels'
%         The parcellation that the queries name. A file, or a volume.
%
%   Options
%     'queries'
%         The tracts, as text. Without it, the major tracts for the AAL
%         parcellation. A file, or a value.
%     'transform'
%         Takes the regions onto the streamlines, as that of bundle or run does
%         for a parcellation in MNI space. A file, or a transform.
%     'only'
%         The tracts of the queries to look for, by name or pattern; all if not
%         given. Text, or a cell array of it.
%     'method'
%         How streamlines are compared: gp by how much they overlap, which also
%         suits pieces of a tract; cosine by the discrepancy of their cosine
%         series, which is faster and compares them from end to end. One of
%         'gp', 'cosine'; the default is 'gp'.
%
%   Results
%     OUTPUT
%         The streamlines that were found, with one group a tract.
%     RESULTS.tree
%         The whole merge tree as JSON, to use again. Only if 'results' names
%         it.
%     RESULTS.bundles
%         A folder with a file for each bundle. Only if 'results' names it.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A file to write OUTPUT to. Its extension chooses the format.
%     'tree', 'bundles'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'tree'}, in place of the usual ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'through'
%         In place of a query file: one tract that passes through all of these
%         regions. Text, or a cell array of it.
%     'score'
%         How a node is judged: joint asks its streamlines to meet all
%         conditions at once; separate multiplies the shares that meet each one,
%         and suits tracts that were tracked in pieces; probability is equation
%         7 of Wassermann et al. (2010), which multiplies the tract probability
%         in each region and takes a single node. One of 'joint', 'separate',
%         'probability'; the default is 'joint'.
%     'nodes'
%         The most nodes that make up a tract. A fan can lie in several; each
%         must raise the score clearly. A whole number from 1 to 100; the
%         default is 4.
%     'min_score'
%         A tract whose best node scores less than this is not found. If not
%         given, 0.4 for joint, 0.1 for separate and 0.05 for probability. A
%         number from 0 to 1.
%     'reach'
%         A streamline that misses a region by no more than this counts half. A
%         number from 0 to 20 mm; the default is 4.
%     'radius'
%         For gp, the distance at which a streamline's blur ends. Half of it is
%         gone at a third of this. A number from 2 to 100 mm; the default is 24.
%     'product'
%         For gp, the inner product: plain as Wassermann et al. (2010) merge by;
%         normalised, so that length does not count; or oriented, which is
%         normalised and also discounts overlap where streamlines cross. One of
%         'oriented', 'normalised', 'plain'; the default is 'oriented'.
%     'shape_degree'
%         For cosine, the degree of the series that are compared. A whole number
%         from 0 to 19; the default is 5.
%     'exact_limit'
%         The tree is exact up to this many streamlines; of more, close
%         neighbours are merged first. Memory grows with its square. If not
%         given, 5000 for gp and 2000 for cosine. A whole number from 200 to
%         20000.
%     'from_tree'
%         The tree that cluster saved for these streamlines. A file, or a value.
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
%     'tensor_layout'
%         The program whose order and frame a NIfTI tensor has; with auto the
%         file must say. One of 'auto', 'fsl', 'ants', 'mrtrix'; the default is
%         'auto'.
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
[varargout{1:nargout}] = fascicle.internal.call('query', varargin);
end
