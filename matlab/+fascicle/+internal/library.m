function value = library(varargin)
%LIBRARY Call the gateway, and raise its failure as an error.
if ~exist(fascicle.internal.gateway_file(), 'file')
    error('fascicle:notBuilt', 'Fascicle has not been built. Run fascicle.build once.');
end
[value, failure] = fascicle.internal.gateway(varargin{:});
if ~isempty(failure)
    error(failure);
end
end
