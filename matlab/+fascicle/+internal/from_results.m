function value = from_results(value, fields)
%FROM_RESULTS The first of these fields of a struct of results. Any other value is returned as it is.
if isstruct(value) && isscalar(value) && ~any(isfield(value, {'points', 'values', 'boxes'}))
    fields = fields(isfield(value, fields));
    if ~isempty(fields) && (isstruct(value.(fields{1})) || any(strcmp(fields{1}, {'tree', 'record'})))
        value = value.(fields{1});
    end
end
end
