function varargout = measure(varargin)
%FASCICLE.MEASURE Measure the size of each bundle or region, and any maps within it.
%   [OUTPUT, SUMMARY, RESULTS] = fascicle.measure(INPUT, NAME, VALUE, ...)
%
%   It also gives left-right asymmetry, profiles along bundles and their
%   distance to a lesion. A bundle that was not found has empty cells.
%
%   Arguments
%     INPUT
%         Streamlines, with one group a bundle. A file, or streamlines.
%
%   Options
%     'map'
%         An image to average, such as FA; its name starts its columns. A file,
%         or a volume. Give several, with their names, as struct('NAME', value,
%         ...), or as a struct array of name and data.
%     'lesion'
%         A mask to measure each bundle's distance to. A file, or a volume.
%
%   Results
%     OUTPUT
%         A row for each bundle, part or region.
%     RESULTS.profiles
%         A row for each point of each bundle. Only if 'results' names it.
%     RESULTS.central_fibres
%         One streamline for each bundle: the mean of its own, with their
%         covariance at each of 30 points. Only if 'results' names it.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A file to write OUTPUT to. Its extension chooses the format.
%     'profiles', 'central_fibres'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'profiles'}, in place of the usual
%         ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'labels'
%         A label image whose regions to measure in place of bundles. A file, or
%         a volume.
%     'template'
%         The template that named the bundles. Profiles follow its centre lines,
%         and so match across subjects. A file, or streamlines with groups.
%     'transform'
%         Takes the template, or else the installed atlas, onto the subject. A
%         file, or a transform.
%     'profile_points'
%         Points in each bundle's profile. A whole number from 2 to 1000; the
%         default is 100.
%     'volume_voxel'
%         The edge of the voxels that a bundle's volume is counted in. Without
%         it, those of the first map are used, or else those of the streamlines'
%         own image, or else 1 mm. A number from 0.05 to 10 mm.
%     'parts'
%         A point array of whole numbers that divides bundles into parts. Each
%         part then has a row. Text.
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
%     'mask_threshold'
%         In a mask of probabilities or other graded values, the least value
%         that is inside; 0.5 for probabilities if not given. A number from 0 to
%         1000000000.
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
[varargout{1:nargout}] = fascicle.internal.call('measure', varargin);
end
