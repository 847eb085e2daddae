function write(value, file, varargin)
%FASCICLE.WRITE Write a value in the format that its file's extension names.
%   fascicle.write(VALUE, FILE) writes any of fascicle.values. What the format
%   cannot hold is named in a warning.
%
%   fascicle.write(VALUE, FILE, NAME, VALUE, ...) takes the options of
%   fascicle.convert, such as 'reference', 'fa.nii.gz' for a .trk file.
%
%   See also fascicle.read, fascicle.values, fascicle.convert.
if ischar(value) || isa(value, 'string')
    % To a command, characters would be the name of a file.
    value = unicode2native(char(value), 'UTF-8');
end
fascicle.convert('input', value, 'output', file, varargin{:});
end
