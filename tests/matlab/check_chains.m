% Whatever one function returns, the next accepts, and it gives what its file would.
members = @(tracts) {tracts.groups.members};
head = fascicle.phantom('voxel_size', 4, 'directions', 12);
fitted = fascicle.fit(head);
tracked = fascicle.track(fitted, 'seed_count', 300);
assert(isequal(tracked, fascicle.track(fitted.tensor, 'seed_count', 300)));

[~, ~, more] = fascicle.cluster(tracked, 'clusters', 20, 'results', 'tree', 'tree', 'tree.json');
by_value = fascicle.cluster(tracked, 'from_tree', more.tree, 'clusters', 5);
assert(isequal(by_value, fascicle.cluster(tracked, 'from_tree', more, 'clusters', 5)));
assert(isequal(members(by_value), members(fascicle.cluster(tracked, 'from_tree', 'tree.json', 'clusters', 5))));
node = fascicle.map(tracked, 'from_tree', fascicle.read('tree.json'), 'node', 0, 'quantity', 'density');
assert(max(node.values(:)) == 1);

halves = struct('values', 1 + (cumsum(ones(size(fitted.fa.values))) > 19), 'affine', fitted.fa.affine);
found = fascicle.query(tracked, 'labels', halves, 'queries', sprintf('[across]\nends: 1\nends: 2\n'));
assert(strcmp(found.groups.name, 'across') && ~isempty(found.groups.members));

[named, ~, more] = fascicle.bundle(head.truth, 'template', head, 'results', {'bundles', 'transform'});
maps = struct('fa', fitted.fa);
measures = fascicle.measure(named, 'map', maps, 'template', head, 'transform', more);
from_folder = fascicle.measure(more.bundles, 'map', maps);
assert(isequal(from_folder.bundle, measures.bundle) && isequaln(from_folder.fa_mean, measures.fa_mean));

fascicle.write(measures, 'measures.csv');
again = fascicle.read('measures.csv');
assert(isequaln(again, measures) && isnumeric(again.fa_mean));
fascicle.write(sprintf('id,age,note,weight\n007,31.5,1a,N/A\n12,n/a,2,70\n'), 'people.csv');
people = fascicle.read('people.csv');
assert(isequal(people.id, {'007'; '12'}) && isequaln(people.age, [31.5; NaN]) && iscellstr(people.note));
assert(isequaln(people.weight, [NaN; 70]));

again.fa_mean = 1.1 * again.fa_mean;
repeats = fascicle.stats(struct('first', measures, 'second', again), 'test', 'repeatability', 'results', 'statistics');
assert(abs(repeats.statistics.cv(1) - 0.1 / sqrt(2) / 1.05) < 1e-9);

connected = fascicle.connect(tracked, 'labels', halves, 'results', 'counts');
edges = fascicle.stats({connected.counts, connected.counts}, 'test', 'repeatability');
assert(edges.statistics.mean == connected.counts.x2(1) && edges.statistics.cv == 0);
edges = fascicle.stats(repmat({fascicle.connect(tracked, 'labels', halves)}, 1, 2), 'test', 'repeatability');
assert(edges.statistics.mean == connected.counts.x2(1));

% A struct of results stands for the one that is needed: alone, in a cell, in an array and under a name.
[~, ~, drawn] = fascicle.measure(named, 'map', maps, 'results', 'profiles');
found = struct('tracts', named, 'transform', more.transform, 'measures', measures, 'profiles', drawn.profiles);
assert(isequal(fascicle.lines(found), fascicle.lines(named)));
assert(isequal(fascicle.move_points(found, [1 2 3]), fascicle.move_points(more.transform, [1 2 3])));
density = @(tracts) fascicle.map(tracts, 'quantity', 'density', 'reference', fitted.fa);
assert(isequal(density({found, found}), density([found, found]), density(named)));
repeated = @(scans, by) fascicle.stats(scans, 'test', 'repeatability', 'by', by, 'results', 'statistics');
by_bundle = repeated({found, found}, 'bundle');
by_point = repeated(struct('first', found, 'second', found), 'point');
assert(isequaln(by_bundle.statistics.mean, measures.fa_mean));
assert(isequaln(by_point.statistics.mean, drawn.profiles.fa_mean));
assert(isequal(fascicle.track(fitted, 'mask', fitted, 'seed_count', 20), ...
    fascicle.track(fitted, 'mask', fitted.brain_mask, 'seed_count', 20)));
of_folder = fascicle.measure(named, 'map', struct('name', 'fa.nii.gz', 'data', fitted.fa));
assert(isequaln(of_folder.fa_mean, measures.fa_mean));
