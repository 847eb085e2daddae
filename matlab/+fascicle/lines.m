function [cells, members] = lines(tracts, bundle)
%FASCICLE.LINES Streamlines as a cell array, with an n-by-3 matrix for each.
%   CELLS = fascicle.lines(TRACTS) gives all of them.
%
%   [CELLS, MEMBERS] = fascicle.lines(TRACTS, BUNDLE) gives those of the group
%   with this name, and their indices. A bundle that was not found has none.
%
%   See also fascicle.values, fascicle.bundle_style.
tracts = fascicle.internal.from_results(tracts, {'tracts'});
if ~isstruct(tracts) || ~isscalar(tracts) || ~all(isfield(tracts, {'points', 'counts'}))
    error('fascicle:badUsage', 'Give streamlines as a command returns them. See "help fascicle.values".');
end
counts = double(tracts.counts(:));
members = (1:numel(counts))';
if nargin > 1
    if ~isfield(tracts, 'groups') || isempty(tracts.groups) || ~any(strcmp({tracts.groups.name}, bundle))
        error('fascicle:badUsage', 'No group is named "%s". {tracts.groups.name} lists them.', bundle);
    end
    members = tracts.groups(find(strcmp({tracts.groups.name}, bundle), 1)).members(:);
end
ends = cumsum(counts);
cells = arrayfun(@(line) tracts.points(ends(line) - counts(line) + 1:ends(line), :), members, 'UniformOutput', false);
end
