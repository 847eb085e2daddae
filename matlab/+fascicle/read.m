function value = read(file, varargin)
%FASCICLE.READ Read streamlines, a volume, a transform, a table or markups.
%   VALUE = fascicle.read(FILE) reads any format that Fascicle knows, and gives
%   one of the structs of fascicle.values, in world RAS millimetres.
%
%   VALUE = fascicle.read(FILE, NAME, VALUE, ...) takes the options of
%   fascicle.convert, such as 'kind', 'dwi' or 'bvec', 'other.bvec'.
%
%   See also fascicle.write, fascicle.values, fascicle.convert.
value = fascicle.convert('input', file, varargin{:});
end
