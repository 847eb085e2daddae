function file = gateway_file()
%GATEWAY_FILE Where fascicle.build puts the mex file.
file = fullfile(fileparts(mfilename('fullpath')), ['gateway.' mexext()]);
end
