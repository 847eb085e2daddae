% Options in each of the ways that they can be given.
scan = fascicle.read('dwi.nii.gz');
fitted = fascicle.fit(scan, 'results', {'tensor', 'fa'});
assert(isequal(sort(fieldnames(fitted)), {'fa'; 'tensor'}));

[tracts, summary] = fascicle.track(fitted.tensor, 'SeedCount', 200, 'min-length', int8(10), 'step', 0.5, 'mask', []);
assert(summary.seeds == 200 && summary.streamlines == numel(tracts.counts));
assert(abs(norm(tracts.points(2, :) - tracts.points(1, :)) - 0.5) < 1e-3);

seed = double(tracts.points(round(tracts.counts(1) / 2), :));
seeded = fascicle.track(fitted.tensor, 'seed_points', seed, 'min_length', 10);
assert(isscalar(seeded.counts) && min(sum(abs(seeded.points - seed), 2)) < 1e-3);

nowhere = struct('boxes', struct('centre', [500 0 0], 'radius', [1 1 1]));
around = struct('boxes', struct('centre', seed, 'radius', [2 2 2]));
avoiding = @(boxes) fascicle.track(fitted.tensor, 'seed_points', seed, 'min_length', 10, 'exclude_box', boxes);
count = @(boxes) numel(fascicle.lines(avoiding(boxes)));
assert(count(nowhere) == 1 && count({around, nowhere}) == 0 && count([nowhere, around]) == 0);

fascicle.write(fitted.fa, 'fa.nii.gz');
measures = fascicle.measure('truth.trx', 'map', struct('A', fitted.fa, 'B', 'fa.nii.gz'), 'map', 'C=fa.nii.gz');
assert(all(measures.A_mean > 0.2) && norm([measures.B_mean, measures.C_mean] - measures.A_mean) < 1e-5);

moved = fascicle.transform({[1 2 3; 4 5 6]}, 'transform', {diag([2 2 2 1]), [eye(3), [1; 0; 0]; 0 0 0 1]});
assert(isequal(moved.points, [3 4 6; 9 10 12]));
back = fascicle.transform(moved, 'transform', [eye(3), [1; 0; 0]; 0 0 0 1], 'inverse', true);
assert(isequal(back.points, [2 4 6; 8 10 12]));

setenv('HOME', pwd());
fascicle.write(moved, '~/at home.tck');
assert(exist('at home.tck', 'file') == 2);

setenv('FASCICLE_TEMPLATE', fullfile(pwd(), 'template.trx'));
[summary, results] = fascicle.atlas('show', 'results', 'tracts');
assert(summary.streamlines == numel(results.tracts.counts));
assert(isequal(fascicle.atlas(), summary));

% A cohort as one table, and as a table for each subject.
subjects = struct('subject', {{'s.1'; 's.2'; 's.3'; 's.4'}}, 'age', [1; 2; 3; 4]);
cohort = struct('subject', {subjects.subject}, 'bundle', {{'a'; 'a'; 'a'; 'a'}}, 'fa_mean', [1; 3; 2; 4]);
each = arrayfun(@(fa) {struct('bundle', {{'a'}}, 'fa_mean', fa)}, cohort.fa_mean);
for given = {cohort, struct('name', subjects.subject, 'data', each)}
    found = fascicle.stats(given{1}, 'subjects', subjects, 'effect', 'age');
    assert(abs(found.statistics.estimate - 0.8) < 1e-6);
end
