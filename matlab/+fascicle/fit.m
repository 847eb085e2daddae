function varargout = fit(varargin)
%FASCICLE.FIT Find the brain in a diffusion scan and fit tensors or crossing fibres, with maps of anisotropy and diffusivity.
%   [RESULTS, SUMMARY] = fascicle.fit(INPUT, NAME, VALUE, ...)
%
%   Arguments
%     INPUT
%         The diffusion-weighted scan. A file, or a volume with b_values and
%         directions.
%
%   Options
%     'model'
%         One tensor in each voxel of a scan, and for crossing fibres also
%         sticks, or csd (constrained spherical deconvolution); auto takes
%         sticks on a rich scan. One of 'auto', 'tensor', 'sticks', 'csd'; the
%         default is 'tensor'.
%     'method'
%         Weighted (wls, as MRtrix3) or ordinary (ols, as FSL) least squares for
%         the tensor. One of 'wls', 'ols'; the default is 'wls'.
%
%   Results
%     RESULTS.tensor
%         The diffusion tensors, in mm²/s.
%     RESULTS.brain_mask
%         The voxels that were fitted.
%     RESULTS.fa
%         Fractional anisotropy, from 0 to 1.
%     RESULTS.md
%         The mean eigenvalue, in mm²/s.
%     RESULTS.ad
%         The largest eigenvalue, in mm²/s.
%     RESULTS.rd
%         The mean of the other two, in mm²/s.
%     RESULTS.v1
%         The first eigenvector, in world RAS.
%     RESULTS.peaks
%         With sticks or csd: three values a fibre, in world RAS, as long as its
%         fraction or the FOD's amplitude.
%     RESULTS.fod
%         With csd: spherical harmonics in MRtrix3's basis.
%     RESULTS.used_response
%         With csd: the signal of one fibre, in MRtrix3's format.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A folder to write the usual results into.
%     'tensor', 'brain_mask', 'fa', 'md', 'ad', 'rd', 'v1', 'peaks', 'fod',
%     'used_response'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'tensor'}, in place of the usual ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'mask'
%         Where to work; a scan's brain is found if not given. A file, or a
%         volume.
%     'b0_threshold'
%         Volumes with a b-value up to this count as unweighted. A number from 0
%         to 1000 s/mm²; the default is 50.
%     'max_fibres'
%         The most sticks in a voxel; if not given, 3 with 45 or more gradient
%         directions and 2 otherwise. A whole number from 1 to 3.
%     'min_share'
%         A stick with less than this share of its voxel's sticks together is
%         not kept. A number from 0 to 0.5; the default is 0.12.
%     'order'
%         The highest degree of the FOD's spherical harmonics, an even number.
%         Without it 6, or 8 from 45 directions. A whole number from 2 to 12.
%     'response'
%         For csd, the signal of one fibre in MRtrix3's format, with a row for
%         each shell. Without it, the scan's own. A file, or a value.
%     'bval'
%         The scan's b-values, if they are not in its header or in a .bval file
%         beside it. Text.
%     'bvec'
%         The scan's gradient directions in FSL's convention, if they are not in
%         its header or in a .bvec file beside it. Text.
%     'grad'
%         The scan's gradients in MRtrix3's convention: x, y and z in world RAS,
%         then b. Text.
%     'b_scaling'
%         What a vector in a gradient file means if its length is clearly not 1:
%         b is scaled by the squared length, or not at all. One of 'squared',
%         'none'; the default is 'squared'.
%     'fix_gradients'
%         Flips or swaps the gradients' axes as the file has them: -x,y,z
%         negates the first, and y,x,z swaps two. Text.
%     'series'
%         The series to take from a DICOM study, by number, by description or as
%         T1, where the choice is open. Of two diffusion series the first is the
%         scan, and the second its reversed twin. Text, or a cell array of it.
%     'mask_threshold'
%         In a mask of probabilities or other graded values, the least value
%         that is inside; 0.5 for probabilities if not given. A number from 0 to
%         1000000000.
%     'label_names'
%         A table of label numbers and names from Slicer, FreeSurfer, MRtrix3,
%         FSL, BIDS or AAL, if none lies beside the labels. Text.
%     'output_tensor_layout'
%         The order and frame of tensors written as NIfTI; auto is mrtrix. One
%         of 'auto', 'fsl', 'ants', 'mrtrix'; the default is 'auto'.
%     'threads'
%         Threads to use; 0 takes all that this process is allowed. Results do
%         not depend on it. A whole number from 0 to 1024; the default is 0.
%     'overwrite'
%         Let an output replace an input. True or false; the default is false.
%
%   See also fascicle.values.

% Written by matlab/generate.py from the library's declarations.
[varargout{1:nargout}] = fascicle.internal.call('fit', varargin);
end
