function varargout = export(varargin)
%FASCICLE.EXPORT Write bundles as DICOM for a navigation system or an archive.
%   [RESULTS, SUMMARY] = fascicle.export(INPUT, 'anatomy', ANATOMY, NAME, VALUE,
%   ...)
%
%   They go into the study and frame of reference of the T1, and are marked as
%   derived and for research use.
%
%   Arguments
%     INPUT
%         Named bundles that lie in the T1's frame. A file, or streamlines.
%     'anatomy'
%         The T1 as DICOM: the folder of its study or series, or one of its
%         files. Text.
%
%   Options
%     'as'
%         series is the T1 with the bundles burned in, which navigation systems
%         import as any image; seg is a Segmentation; tracts is Tractography
%         Results. One of 'series', 'seg', 'tracts'; the default is 'series'.
%     'only'
%         The bundles to export, by name, pattern or set; all that were found if
%         not given. Text, or a cell array of it.
%     'margin'
%         Widens each bundle of a series or segmentation by this much. A number
%         from 0 to 20 mm; the default is 0.
%
%   Results
%     RESULTS.dicom
%         The files of the new series.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A folder to write the usual results into.
%     'dicom'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'dicom'}, in place of the usual ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'outline'
%         Burn in only each bundle's edge, so that the anatomy within it stays
%         in sight. True or false; the default is false.
%     'record'
%         The run.json of the run that found the bundles, which tells whether
%         they lie in this T1's frame. It is found by itself for that run's
%         tracts.trx and bundles. A file, or a value.
%     'series'
%         The series to take from a DICOM study, by number, by description or as
%         T1, where the choice is open. Of two diffusion series the first is the
%         scan, and the second its reversed twin. Text, or a cell array of it.
%     'bundle_array'
%         The array of whole numbers that gives each streamline's bundle, in a
%         file that has no named groups. Text.
%     'trk_image'
%         The image that a trk file was made on, for an old one whose header has
%         no voxel-to-world matrix. Text.
%     'vtk_space'
%         The frame of VTK streamlines whose file declares none; auto takes RAS,
%         with a warning. One of 'auto', 'ras', 'lps'; the default is 'auto'.
%     'threads'
%         Threads to use; 0 takes all that this process is allowed. Results do
%         not depend on it. A whole number from 0 to 1024; the default is 0.
%     'overwrite'
%         Let an output replace an input. True or false; the default is false.
%
%   See also fascicle.values.

% Written by matlab/generate.py from the library's declarations.
[varargout{1:nargout}] = fascicle.internal.call('export', varargin);
end
