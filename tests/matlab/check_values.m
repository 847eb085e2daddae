% Each kind of value passes through the library unchanged, and through a file.
through = @(value) fascicle.convert(value);

cells = {single([1 2 3; 4 5 6; 7 8 10]); single([0 0 1; 0 0 2])};
tracts = through(cells);
assert(isequal(tracts.points, vertcat(cells{:})) && isequal(tracts.counts, [3; 2]));
assert(isequal(fascicle.lines(tracts), cells));
assert(isempty(fascicle.lines(through({}))));
tracts.point_data.pair = [1:5; 6:10]';
tracts.line_data = struct('big', int64(2)^60 + int64([1; 2]), 'x2_b', int32([-1; 1]));
tracts.line_data.original_names.x2_b = '2-b';
tracts.groups = struct('name', {'Faisceau arqué'; 'absent'}, 'members', {2; zeros(0, 1)}, 'data', struct());
tracts.reference = struct('size', [4 5 6], 'affine', [0 2 0 5; -3 0 0 6; 0 0 4 7; 0 0 0 1]);
assert(isequal(through(tracts), tracts));
assert(isequal(fascicle.lines(tracts, 'Faisceau arqué'), cells(2)) && isempty(fascicle.lines(tracts, 'absent')));
fascicle.write(tracts, 'values.trx');
again = fascicle.read('values.trx');
assert(isequal(again.points, tracts.points) && isequal(again.reference, tracts.reference));
assert(isequal(again.line_data, tracts.line_data));
grouped = through(struct('points', {cells}, 'line_data', struct('row', [7 8])));
assert(isequal(grouped.line_data.row, [7; 8]));

for type = {'double', 'single', 'int8', 'uint8', 'int16', 'uint16', 'int32', 'uint32', 'int64', 'logical'}
    values = feval(type{1}, reshape(0:119, 2, 3, 4, 5));
    volume = through(struct('values', values, 'affine', tracts.reference.affine));
    assert(isequal(volume.values, single(values)) && isequal(volume.affine, tracts.reference.affine));
end
labels = struct('values', single(ones(2, 2, 2)), 'affine', eye(4), 'content', 'labels');
labels.segments = struct('name', 'tumour', 'value', 1, 'layer', 1, 'colour', [1 0 0.2]);
assert(isequal(through(labels), labels));

turn = [0 -1 0 10; 1 0 0 20; 0 0 1 30; 0 0 0 1];
assert(isequal(fascicle.move_points(turn, [1 2 3; 0 0 0]), [8 21 33; 10 20 30]));
fascicle.write(turn, 'turn.tfm');
assert(norm(fascicle.move_points('turn.tfm', [8 21 33], 'inverse') - [1 2 3]) < 1e-9);
corners = 50 * [0 0 0; eye(3); 1 1 1];
bend = struct('steps', struct('kind', 'spline', 'sources', corners, 'targets', corners + [zeros(4, 3); 1 2 3]));
assert(norm(fascicle.move_points(through(bend), [50 50 50]) - [51 52 53]) < 1e-4);
shift = struct('values', cat(4, ones(3, 3, 3), zeros(3, 3, 3, 2)), 'affine', eye(4));
warp = struct('steps', struct('kind', 'field', 'field', shift));
assert(isequal(fascicle.move_points(through(warp), [2 2 2]), [3 2 2]));

markups = struct('points', [1 2 3; 4 5 6]);
markups.boxes = struct('centre', [1 2 3], 'radius', [4 5 6], 'axes', turn(1:3, 1:3));
assert(isequal(through(markups), markups));

cohort = struct('subject', {{'a'; ''}}, 'Left_Thalamus', [1.5; NaN]);
cohort.original_names.Left_Thalamus = 'Left-Thalamus';
assert(isequaln(through(cohort), cohort));
fascicle.write(cohort, 'cohort.csv');
assert(strncmp(fileread('cohort.csv'), 'subject,Left-Thalamus', 21));

fascicle.write(struct('name', {'one.tck', 'note.txt'}, 'data', {cells, 'text'}), 'folder');
assert(isequal(fascicle.lines(fascicle.read('folder/one.tck')), cells) && strcmp(fileread('folder/note.txt'), 'text'));
fascicle.write('100% \n', 'page.html');
assert(strcmp(fileread('page.html'), '100% \n'));

[title, colour] = fascicle.bundle_style('ArcuateFasciculus_L');
assert(strcmp(title, 'Left arcuate fasciculus') && numel(colour) == 3 && max(colour) <= 1 && max(colour) > 0.2);
