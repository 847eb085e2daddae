% Crossing fibres, registration, templates, connectomes and shapes, from one value in memory to the next.
fitted = fascicle.fit('dwi.nii.gz', 'model', 'sticks');
smoothed = fascicle.smooth(fitted.peaks);
assert(isequal(size(smoothed.values, 1:3), size(fitted.peaks.values, 1:3)));
coarse = fascicle.resample(smoothed, 'voxel_size', 6);
assert(abs(norm(coarse.affine(1:3, 1)) - 6) < 1e-6);
fused = fascicle.fuse({coarse, coarse});
assert(isequal(size(fused.values), size(coarse.values)));
regions = fascicle.regions(fused, 'count', 12);
assert(max(regions.values(:)) > 6 && max(regions.values(:)) <= 12);

template = fascicle.read('template.trx');
shifted = template;
shifted.points(:, 1) = shifted.points(:, 1) + 9;
back = fascicle.register(shifted, 'fixed', template, 'model', 'rigid');
moved = fascicle.transform(shifted, 'transform', back);
assert(max(abs(moved.points(:) - template.points(:))) < 0.5);
pooled = fascicle.template({template, shifted}, 'model', 'rigid');
assert(abs(mean(pooled.points(:, 1)) - mean(template.points(:, 1)) - 4.5) < 0.5);

[~, summary] = fascicle.connect(template, 'labels', regions);
assert(summary.assigned > numel(template.counts) / 2);
clustered = fascicle.cluster(template, 'clusters', 5);
assert(numel(clustered.groups) == 5);
chosen = fascicle.select(template, 'only', 'CST_L');
wanted = template.groups(strcmp({template.groups.name}, 'CorticospinalTract_L'));
assert(isequal(chosen.counts, template.counts(wanted.members)));
density = fascicle.map(chosen, 'voxel_size', 3);
assert(abs(norm(density.affine(1:3, 1)) - 3) < 1e-6 && max(density.values(:)) > 0.5);
