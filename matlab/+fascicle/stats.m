function varargout = stats(varargin)
%FASCICLE.STATS Test bundles, regions, profile points or connections across a cohort.
%   [RESULTS, SUMMARY] = fascicle.stats(INPUT, NAME, VALUE, ...)
%
%   Missing values are left out and counted, and the findings are coloured on
%   the template.
%
%   Arguments
%     INPUT
%         Each subject's table or folder from run, measure or connect, a folder
%         of those, or one table with a subject column. NAME=FILE names the
%         subject; otherwise the folder or file does. A file, or a table. Give
%         several, with their names, as struct('NAME', value, ...), or as a
%         struct array of name and data.
%
%   Options
%     'subjects'
%         A row for each subject, such as participants.tsv. A file, or a table.
%     'by'
%         What to take from folders: each bundle's measures, the points of its
%         profile, or the connections that connect found. One of 'bundle',
%         'point', 'connection'; the default is 'bundle'.
%     'test'
%         A linear model, Welch's test of two groups, a paired test, principal
%         component regression, cross-validated logistic classification,
%         scan-rescan repeatability, a mixed model for repeated visits, or one
%         patient against the normal range of all the others. One of 'linear',
%         'two-group', 'paired', 'pcr', 'classify', 'repeatability', 'mixed',
%         'normative'; the default is 'linear'.
%     'effect'
%         The column of the subject table to test, such as group or age; or the
%         interaction of two, as group:session. Text.
%     'patient'
%         For the normative test, the name of the scan to set against the
%         others. Text.
%     'covariates'
%         Columns of the subject table to allow for, such as age and sex. Text,
%         or a cell array of it.
%     'measure'
%         Columns of the results to analyse; if none is given, fa_mean, or count
%         for connections. Text, or a cell array of it.
%     'permutations'
%         Relabellings of the scans, from which come p-values corrected for the
%         whole family; 5000 is usual. A whole number from 0 to 1000000; the
%         default is 0.
%
%   Results
%     RESULTS.statistics
%         A row for each test.
%     RESULTS.summary
%         Counts of discoveries, the components, or the accuracy.
%     RESULTS.scans
%         A row for each scan, with the reason if it was left out.
%     RESULTS.painted
%         The template's bundles with the findings as point arrays.
%     RESULTS.report
%         A page for any browser.
%     SUMMARY
%         The figures, the files that were written and the warnings.
%
%   Files and progress
%     'output'
%         A folder to write the usual results into.
%     'statistics', 'summary', 'scans', 'painted', 'report'
%         A file to write that result to.
%     'results'
%         The results to return, such as {'statistics'}, in place of the usual
%         ones.
%     'progress'
%         True prints each stage. A function is called as f(fraction, stage),
%         and an error in it cancels the work.
%
%   More options
%     'template'
%         The bundles to colour with the findings. A file, or streamlines with
%         groups.
%     'levels'
%         The values of the effect to compare, the reference first. Without it,
%         all are used, in sorted order. Text, or a cell array of it.
%     'categorical'
%         Columns whose numbers are names, such as a site's. Text, or a cell
%         array of it.
%     'only'
%         Keep only the scans that fit each COLUMN=VALUE. Text, or a cell array
%         of it.
%     'id'
%         The column that names each subject's results. Without it,
%         participant_id, subject or the first is used. Text.
%     'person'
%         The column that tells which scans are of one person. Without it, names
%         such as sub-01_ses-2 tell. Text.
%     'alpha'
%         The false discovery rate to hold to, and with permutations the
%         family-wise error rate. A number from 1e-06 to 0.5; the default is
%         0.05.
%     'fdr'
%         Benjamini and Hochberg's q-values, or Benjamini and Yekutieli's, which
%         hold under any dependence. One of 'bh', 'by'; the default is 'bh'.
%     'cluster_p'
%         With permutations, neighbouring points or connections whose own p is
%         under this form a cluster. A number from 1e-06 to 0.2; the default is
%         0.01.
%     'components'
%         Principal components to regress on. A whole number from 1 to 100; the
%         default is 3.
%     'folds'
%         Folds of the cross-validation. A whole number from 2 to 1000; the
%         default is 5.
%     'penalty'
%         The weight of half the squared coefficients against the classifier's
%         summed log loss. A number from 1e-06 to 1000000000; the default is 1.
%     'seed'
%         Chooses the folds and the permutations. A whole number from 0 to
%         2147483647; the default is 0.
%     'report_title'
%         The report's heading. Without it, the report names no person and no
%         file. Text.
%     'label_names'
%         A table of label numbers and names from Slicer, FreeSurfer, MRtrix3,
%         FSL, BIDS or AAL, if none lies beside the labels. Text.
%     'bundle_array'
%         The array of whole numbers that gives each streamline's bundle, in a
%         file that has no named groups. Text.
%     'trk_image'
%         The image that a trk file was made on, for an old one whose header has
%         no voxel-to-world matrix. Text.
%     'vtk_space'
%         The frame of VTK streamlines whose file declares none; auto takes RAS,
%         with a warning. One of 'auto', 'ras', 'lps'; the default is 'auto'.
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
[varargout{1:nargout}] = fascicle.internal.call('stats', varargin);
end
