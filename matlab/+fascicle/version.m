function text = version()
%FASCICLE.VERSION The release of the library, such as '0.1.0'.
%   TEXT = fascicle.version()
declared = fascicle.internal.declarations();
text = declared.version;
end
