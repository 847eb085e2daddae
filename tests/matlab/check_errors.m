% Every mistake is an error with an identifier, which says where the mistake is.
usage = @(cause, action) refuses('fascicle:badUsage', cause, action);
value = @(cause, given) usage(cause, @() fascicle.convert(given));

refuses('fascicle:io', 'absent %d.trx', @() fascicle.read('absent %d.trx'));
refuses('fascicle:badInput', 'not finite', @() fascicle.convert({[0 0 0; NaN 0 0]}));
refuses('fascicle:badInput', 'fascicle atlas install', @() fascicle.bundle('truth.trx'));
usage('"step"', @() fascicle.track('dwi.nii.gz', 'stpe', 1));
usage('"mask"', @() fascicle.track('dwi.nii.gz', 'maks', struct('values', 1)));
usage('step cannot be', @() fascicle.track('dwi.nii.gz', 'step', NaN));
usage('one value', @() fascicle.track('dwi.nii.gz', 'step', [1 2]));
usage('pairs', @() fascicle.track('dwi.nii.gz', 'step'));
usage('needs input', @() fascicle.track());
usage('needs input', @() fascicle.track('step', 1));
usage('is an output', @() fascicle.bundle('truth.trx', 'transform', true));
usage('"fa"', @() fascicle.fit('dwi.nii.gz', 'results', 'fb'));
usage('progress must', @() fascicle.fit('dwi.nii.gz', 'progress', 'yes'));
usage('char(0)', @() fascicle.read(['truth.trx' char(0) 'x']));
usage('one row', @() fascicle.read(['ab'; 'cd']));
usage('bare array', @() fascicle.fit(ones(4, 4, 4, 7)));
usage('No group', @() fascicle.lines(fascicle.read('truth.trx'), 'other'));

value('input{2} must be a matrix of 3 columns', {ones(2, 3), ones(3, 2)});
value('input.points{1} must be numbers', struct('points', {{'abc'}}));
value('real and not sparse', struct('points', {{sparse(ones(2, 3))}}));
value('real and not sparse', struct('points', {{1i * ones(2, 3)}}));
value('file name or one struct', @sin);
good = struct('points', ones(4, 3), 'counts', [2 2]);
value('add up', setfield(good, 'counts', [2 1]));
value('input.counts must hold whole numbers', setfield(good, 'counts', [5 -1]));
value('input.point_data.fa must have 4 rows', setfield(good, 'point_data', struct('fa', ones(2, 4))));
for members = {0, 3, 1.5, NaN}
    value('whole numbers from 1 to 2', setfield(good, 'groups', struct('name', 'a', 'members', members)));
end
value('find()', setfield(good, 'groups', struct('name', 'a', 'members', [true true])));
value('members is missing', setfield(good, 'groups', struct('name', 'a')));

scan = struct('values', ones(2, 2, 2, 7), 'affine', eye(4), 'b_values', ones(7, 1), 'directions', ones(7, 3));
value('input.affine must be a 4-by-4', rmfield(scan, 'affine'));
value('transpose', setfield(scan, 'affine', [eye(3), zeros(3, 1); 1 2 3 1]));
value('must hold 7 numbers', setfield(scan, 'b_values', ones(6, 1)));
value('input.directions must be a matrix of 3 columns', setfield(scan, 'directions', ones(3, 7)));
value('a row for each b-value', rmfield(scan, 'directions'));
value('four dimensions', setfield(scan, 'values', ones(2, 2, 2, 2, 2)));
value('one of plain', setfield(scan, 'content', 'other'));
value('as long as', struct('a', [1 2], 'b', 1));
value('a row for each source', struct('steps', struct('kind', 'spline', 'sources', ones(5, 3), 'targets', ones(4, 3))));

% A fault inside the library leaves it usable, and so does unloading it.
refuses('fascicle:internal', 'fault', @() fascicle.internal.library('call', 'fault', {}, @(text, fraction) [], []));
clear('functions');
tracts = fascicle.convert(good);
assert(isequal(tracts.counts, [2; 2]));
