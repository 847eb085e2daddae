function varargout = call(name, words)
%CALL Carry out a command, for the function of its name.
declared = fascicle.internal.declarations();
command = declared.commands(strcmp({declared.commands.name}, name));
if isempty(command)
    error('fascicle:notBuilt', 'The library that was built has no command %s. Run fascicle.build again.', name);
end
[given, own] = fascicle.internal.settings(command, words);
[names, places, usual] = deal({}, {}, []);
if ~isempty(command.outputs)
    [names, places, usual] = deal({command.outputs.name}, {command.outputs.place}, [command.outputs.usual]);
end
has_main = any(strcmp(places, 'main'));
if nargout > 2 + has_main
    error('fascicle:badUsage', 'There are too many output arguments. See "help fascicle.%s".', name);
end
progress = own.progress;
if ~isa(progress, 'function_handle') && ~(isequal(progress, true) || isequal(progress, false))
    error('fascicle:badUsage', 'progress must be true, false or a function of a fraction and a stage.');
end

if ischar(own.results) || iscellstr(own.results)
    kept = [names(strcmp(places, 'main')), strrep(reshape(cellstr(own.results), 1, []), '-', '_')];
elseif ~isempty(own.results)
    error('fascicle:badUsage', 'results must be the names of outputs. See "help fascicle.%s".', name);
elseif nargout == 0 && any(ismember({given.name}, [names, {'output'}]))
    kept = {};
else
    kept = names(usual);
end

listener = @(text, fraction) listen(progress, text, fraction);
[about, values] = set_bulk_apart(given);
answer = fascicle.internal.library('call', name, unique(kept, 'stable'), listener, about, values{:});
[results, summary] = deal(answer.outputs, jsondecode(answer.summary));
if nargout == 0 && ~isempty(answer.text)
    fprintf('%s\n', answer.text);
end
if nargout == 0 && isempty(kept)
    varargout = {};
elseif has_main
    varargout = {results.output, summary, rmfield(results, 'output')};
elseif command.writes_folder
    varargout = {results, summary};
else
    varargout = {summary, results};
end
end

function [about, values] = set_bulk_apart(given)
% Octave copies a whole struct that a mex file looks into, so its largest field travels as an argument of its own.
about = struct('name', {given.name}, 'purpose', {given.purpose}, 'label', {given.label}, 'bulk', '');
values = cell(2, numel(given));
for index = 1:numel(given)
    value = given(index).value;
    for field = {'values', 'points'}
        if isscalar(value) && isfield(value, field{1}) && isempty(about(index).bulk)
            [about(index).bulk, values{2, index}] = deal(field{1}, value.(field{1}));
            value.(field{1}) = [];
        end
    end
    values{1, index} = value;
end
end

function failure = listen(progress, text, fraction)
% Hears a warning if there is no fraction. An error goes back as a value, since it must not unwind the library.
persistent stage
failure = [];
try
    if isempty(fraction)
        tracing = warning('query', 'backtrace');
        restore = onCleanup(@() warning(tracing.state, 'backtrace'));
        warning('off', 'backtrace');
        warning('fascicle:warning', '%s', text);
    elseif isa(progress, 'function_handle')
        progress(fraction, text);
    elseif progress && ~strcmp(text, stage)
        stage = text;
        fprintf('%3.0f%% %s\n', 100 * fraction, stage);
    end
catch raised
    failure = struct('identifier', raised.identifier, 'message', raised.message);
end
end
