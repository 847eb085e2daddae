function moved = move_points(transform, points, direction)
%FASCICLE.MOVE_POINTS Move points through a transform.
%   MOVED = fascicle.move_points(TRANSFORM, POINTS) moves an n-by-3 matrix in
%   world RAS millimetres. TRANSFORM is a file, a struct or a 4-by-4 matrix.
%
%   MOVED = fascicle.move_points(TRANSFORM, POINTS, 'inverse') moves them back.
%
%   See also fascicle.transform, fascicle.values.
if nargin > 2 && ~strcmpi(direction, 'inverse')
    error('fascicle:badUsage', 'The third argument can only be ''inverse''.');
end
transform = fascicle.internal.from_results(fascicle.internal.plain(transform), {'transform'});
if ischar(transform)
    transform = fascicle.read(transform);
end
moved = fascicle.internal.library('move_points', transform, points, nargin > 2);
end
