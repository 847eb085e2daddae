function declared = declarations()
%DECLARATIONS The library's version, and its commands with their options and outputs.
persistent known
if isempty(known)
    known = jsondecode(fascicle.internal.library('describe'));
end
declared = known;
end
