function value = plain(value)
%PLAIN Replace strings and tables, at any depth, by the characters, cells and structs that the gateway reads.
if isa(value, 'table')
    value = structfun(@as_cells, table2struct(value, 'ToScalar', true), 'UniformOutput', false);
elseif isa(value, 'string')
    value = as_cells(value);
    if isscalar(value)
        value = value{1};
    end
elseif iscell(value)
    for index = find(~cellfun('isreal', value(:)'))
        value{index} = fascicle.internal.plain(value{index});
    end
elseif isstruct(value)
    value = cell2struct(fascicle.internal.plain(struct2cell(value)), fieldnames(value), 1);
end
end

function value = as_cells(value)
if isa(value, 'string') || isa(value, 'categorical')
    missing = ismissing(value);
    value = cellstr(value);
    value(missing) = {''};
end
end
