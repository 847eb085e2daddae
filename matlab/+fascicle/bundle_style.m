function [title, colour] = bundle_style(name)
%FASCICLE.BUNDLE_STYLE A bundle's name in words, and the colour that it has everywhere.
%   [TITLE, COLOUR] = fascicle.bundle_style('ArcuateFasciculus_L') gives
%   'Left arcuate fasciculus', and red, green and blue from 0 to 1.
%
%   See also fascicle.lines.
style = fascicle.internal.library('bundle_style', fascicle.internal.plain(name));
title = style.title;
colour = double(style.colour) / double(intmax('uint8'));
end
