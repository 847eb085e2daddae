function [given, own] = settings(command, words)
%SETTINGS Sort the arguments of a command.
%   GIVEN has an element for each thing that the library is told: its name, its value, and for an input its purpose
%   and label. OWN has the options that this package carries out itself.
parameters = command.parameters;
own = struct('progress', false, 'results', []);
known = [{parameters.name}, {'output'}, fieldnames(own)'];
if ~isempty(command.outputs)
    known = [known, {command.outputs.name}];
end
words = name_positionals(fascicle.internal.plain(words), parameters([parameters.positional]), known);
if mod(numel(words), 2) || ~iscellstr(words(1:2:end))
    error('fascicle:badUsage', 'Options come as pairs of a name and a value. See "help fascicle.%s".', command.name);
end

names = cellfun(@(word) spelled(word, known), words(1:2:end), 'UniformOutput', false);
by = option(words, names, 'by');
words = with_record(words, names, parameters);

given = entries('', '', {});
for index = 1:2:numel(words)
    [name, value] = deal(spelled(words{index}, known), words{index + 1});
    parameter = parameters(strcmp({parameters.name}, name));
    if isnumeric(value) && isequal(size(value), [0 0])
        continue
    elseif isfield(own, name)
        own.(name) = value;
    elseif isempty(parameter) && any(strcmp(name, known)) && ~(ischar(value) && isrow(value))
        error('fascicle:badUsage', '%s is an output, and takes the name of the file to write.', name);
    elseif ~isempty(parameter) && strcmp(parameter.type, 'data')
        given = [given, inputs(parameter, value, by)]; %#ok<AGROW>
    elseif isempty(parameter) && ~ischar(value)
        % The library will refuse the name, whatever the value.
        given = [given, entries(name, '', {''})]; %#ok<AGROW>
    else
        given = [given, entries(name, '', items(name, parameter, value))]; %#ok<AGROW>
    end
end
end

function words = name_positionals(words, parameters, known)
named = {};
for parameter = parameters(:)'
    paired = mod(numel(words), 2) == 0;
    if isempty(words) || paired && (~parameter.required || any(strcmp(spelled(words{1}, known), known)))
        break
    end
    named = [named, {parameter.name}, words(1)]; %#ok<AGROW>
    words(1) = [];
end
words = [named, words];
end

function name = spelled(word, known)
% 'SeedCount' and 'seed-count' are seed_count. An unknown name is left for the library to refuse.
name = '';
if ischar(word) && isrow(word)
    bare = @(text) strrep(strrep(lower(text), '_', ''), '-', '');
    matches = [known(strcmp(bare(known), bare(word))), {word}];
    name = matches{1};
end
end

function values = items(name, parameter, value)
values = value;
if isnumeric(value)
    values = num2cell(value);
elseif ~iscell(value)
    values = {value};
end
if numel(values) ~= 1 && ~isempty(parameter) && ~strcmp(parameter.type, 'list')
    error('fascicle:badUsage', '%s takes one value, not %d.', name, numel(values));
end
end

function words = with_record(words, names, parameters)
% The results of a run bring their record along, as its folder does.
input = option(words, names, 'input');
takes_record = any(strcmp({parameters.name}, 'record'));
if takes_record && isscalar(input) && isfield(input, 'record') && isempty(option(words, names, 'record'))
    words = [words, {'record', input.record}];
end
end

function value = option(words, names, name)
values = [{[]}, words(2 * find(strcmp(names, name)))];
value = values{end};
end

function fields = fitting_results(parameter, by)
% The fields of a struct of results that this input can take, the best first.
fields = {parameter.name, parameter.data};
if strcmp(parameter.data, 'diffusion')
    fields = {'fod', 'peaks', 'tensor', 'dwi'};
elseif strcmp(parameter.data, 'spatial')
    fields = {'tracts', 'dwi'};
elseif strcmp(parameter.name, 'mask')
    fields = {'mask', 'brain_mask'};
elseif strcmp(parameter.name, 'from_tree')
    fields = {'tree'};
elseif strcmp(parameter.repeat, 'named') && ~strcmp(parameter.data, 'table')
    fields = {};
elseif strcmp(parameter.repeat, 'named') && isequal(by, 'point')
    fields = {'profiles'};
elseif strcmp(parameter.repeat, 'named')
    fields = {'measures', 'connections'};
end
end

function given = inputs(parameter, value, by)
unwrapped = @(item) fascicle.internal.from_results(item, fitting_results(parameter, by));
value = unwrapped(value);
streamlines = iscell(value) && all(cellfun('isreal', value(:)) & ~cellfun('isclass', value(:), 'char')) ...
    && any(strcmp(parameter.data, {'tracts', 'template', 'spatial', 'file'}));
labels = '';
if strcmp(parameter.repeat, 'once') || streamlines
    values = {value};
elseif iscell(value)
    values = value;
elseif all(isfield(value, {'name', 'data'}))
    [labels, values] = deal(reshape({value.name}, 1, []), {value.data});
    % These are the files of a folder, which go by their stems. A name that the caller chose may hold a full stop.
    if strcmp(parameter.repeat, 'many')
        labels = regexprep(labels, '\.\w+(\.gz)?$', '');
    else
        labels = regexprep(labels, '\.(nii|nii\.gz|nrrd|csv|tsv)$', '');
    end
elseif strcmp(parameter.repeat, 'named') && names_others(value)
    [labels, values] = deal(fieldnames(value)', struct2cell(value));
elseif isstruct(value)
    values = num2cell(value);
else
    values = {value};
end
given = entries(parameter.name, parameter.data, cellfun(unwrapped, values, 'UniformOutput', false), labels);
end

function yes = names_others(value)
% struct('FA', fa) holds only files and structs, whereas a volume or a table holds arrays.
yes = isstruct(value) && isscalar(value) && ~any(isfield(value, {'boxes', 'steps'})) ...
    && all(structfun(@(item) ischar(item) || isstruct(item), value));
end

function given = entries(name, purpose, values, labels)
if nargin < 4
    labels = '';
end
values = cellfun(@expand_home, reshape(values, 1, []), 'UniformOutput', false);
given = struct('name', name, 'purpose', purpose, 'label', labels, 'value', values);
end

function value = expand_home(value)
if ischar(value) && isunix() && strncmp(value, '~/', 2)
    value = [getenv('HOME'), value(2:end)];
end
end
