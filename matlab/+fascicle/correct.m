function varargout = correct(varargin)
%FASCICLE.CORRECT Take head motion, eddy currents and dropped slices out of a diffusion scan.
%   [RESULTS, SUMMARY] = fascicle.correct(INPUT, NAME, VALUE, ...)
%
%   With a reversed scan or a T1 the distortion goes too, and the scan is laid
%   on the T1.
%
%   Arguments
%     INPUT
%         The scan as it left the scanner. A file, or a volume with b_values and
%         directions.
%
%   Options
%     'reverse'
%         A scan of the same session with the opposite phase encoding, to undo
%         the distortion by. One unweighted volume is enough. A file, or a
%         volume.
%     'anatomy'
%         A T1 of the same head, whole or skull-stripped. The results are then
%         in its frame. A file, or a volume.
%
%   Results
%     RESULTS.dwi
%         The corrected scan, with its gradients turned as the head turned.
%     RESULTS.motion
%         For each volume, its motion and dropped slices.
%     RESULTS.field
%         If distortion was undone: how many mm along the phase axis the scan
%         showed each voxel from its place.
%     RESULTS.to_anatomy
%         With an anatomical image: the rigid transform that took the scan into
%         its frame.
%     RESULTS.picture
%         A PNG of slices to judge the result by: the distortion before and
%         after, and the white matter's edge.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A folder to write the usual results into.
%     'dwi', 'motion', 'field', 'to_anatomy', 'picture'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'dwi'}, in place of the usual ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'phase_axis'
%         The axis of the image along which the phase was encoded; its sign is
%         not needed. auto takes it from the sidecar or the reversed scan, and
%         otherwise takes the one from front to back. One of 'auto', 'i', 'j',
%         'k', 'i-', 'j-', 'k-'; the default is 'auto'.
%     'rigid_only'
%         Only move the scan onto the anatomical image. Otherwise, with no
%         reversed scan, it is also warped along the phase axis to undo its
%         distortion. True or false; the default is false.
%     'denoise'
%         Take noise out first, by principal components (MP-PCA). True or false;
%         the default is false.
%     'b0_threshold'
%         Volumes with a b-value up to this count as unweighted. A number from 0
%         to 1000 s/mm²; the default is 50.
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
%     'reference'
%         The image whose grid is written into trk and TRX, or that a
%         displacement field covers; trk needs one, unless the input has brought
%         its own. Text.
%     'threads'
%         Threads to use; 0 takes all that this process is allowed. Results do
%         not depend on it. A whole number from 0 to 1024; the default is 0.
%     'overwrite'
%         Let an output replace an input. True or false; the default is false.
%
%   See also fascicle.values.

% Written by matlab/generate.py from the library's declarations.
[varargout{1:nargout}] = fascicle.internal.call('correct', varargin);
end
