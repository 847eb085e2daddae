function refuses(identifier, cause, action)
%REFUSES Assert that ACTION raises an error with this identifier, whose message holds CAUSE.
try
    action();
catch raised
    assert(strcmp(raised.identifier, identifier), 'raised "%s": %s', raised.identifier, raised.message);
    assert(~isempty(strfind(raised.message, cause)), '"%s" is not in: %s', cause, raised.message);
    return
end
error('%s raised nothing', func2str(action));
end
