function build(library)
%FASCICLE.BUILD Compile the gateway, once, before any other function is used.
%   fascicle.build links the library that came with this package. In a source
%   checkout it first compiles that library, with Cargo.
%
%   fascicle.build(LIBRARY) links this static library, such as libfascicle.a.
%
%   It needs a C++ compiler: see "mex -setup C++" in MATLAB, or install Octave's
%   development package. The mex file holds the whole library, so the folder
%   can then be moved, or copied to a similar machine.
gateway = fascicle.internal.gateway_file();
package = fileparts(fileparts(fileparts(gateway)));
root = fileparts(package);
is_checkout = exist(fullfile(root, 'Cargo.toml'), 'file');
if ~is_checkout
    % PREFIX/share/fascicle/matlab
    root = fileparts(fileparts(root));
end
if ~exist(fullfile(root, 'include', 'fascicle.h'), 'file')
    error('fascicle:build', '%s has been taken out of its checkout or archive. Build it there, then move it.', package);
end
if nargin > 0
    library = char(library);
elseif is_checkout
    library = compile_library(root);
else
    library = installed_library(root);
end
if ~exist(library, 'file')
    error('fascicle:build', '%s: no such file. Give fascicle.build the path of the static library.', library);
end

listing = dir(fullfile(package, 'gateway', '*.cpp'));
sources = fullfile(package, 'gateway', {listing.name});
clear('fascicle.internal.gateway', 'fascicle.internal.declarations');
link(gateway, [{['-I' fullfile(root, 'include')]}, sources, {library}, system_libraries()]);
rehash();
fprintf('Fascicle %s is ready. Try fascicle.demo.\n', fascicle.version());
end

function library = compile_library(root)
cargo = 'cargo';
usual = fullfile(getenv('HOME'), '.cargo', 'bin', 'cargo');
if isunix() && exist(usual, 'file')
    % A desktop session often lacks this folder on its path.
    cargo = '"$HOME/.cargo/bin/cargo"';
end
if isunix()
    % MATLAB's own copies of system libraries would break the compiler.
    command = ['cd ''' strrep(root, '''', '''\''''') ''' && env -u LD_LIBRARY_PATH ' cargo];
else
    command = ['cd /d "' root '" && ' cargo];
end
if system([command ' build --release --locked --lib --target-dir target']) ~= 0
    error('fascicle:build', 'Cargo could not build the library. Install Rust from https://rustup.rs and try again.');
end
library = fullfile(root, 'target', 'release', 'libfascicle.a');
if ~exist(library, 'file')
    library = fullfile(root, 'target', 'release', 'fascicle.lib');
end
end

function library = installed_library(root)
library = fullfile(root, 'lib', 'libfascicle.a');
others = dir(fullfile(root, 'lib', '*-linux-*'));
for folder = [{'lib', 'lib64'}, strcat('lib/', {others.name})]
    for name = {'libfascicle.a', 'fascicle_static.lib'}
        if exist(fullfile(root, folder{1}, name{1}), 'file')
            library = fullfile(root, folder{1}, name{1});
            return
        end
    end
end
end

function libraries = system_libraries()
if ispc()
    libraries = {'-ladvapi32', '-lbcrypt', '-ldbghelp', '-lntdll', '-luserenv', '-lws2_32'};
elseif ismac()
    libraries = {'-liconv'};
else
    libraries = {'-lpthread', '-ldl', '-lrt'};
end
end

function link(gateway, words)
% A mex file that is in use must not be written over, so the new one is made elsewhere and then takes its name.
folder = tempname();
mkdir(folder);
[~, name, extension] = fileparts(gateway);
built = fullfile(folder, [name extension]);
tidy = onCleanup(@() remove(built));
if exist('OCTAVE_VERSION', 'builtin')
    if isunix() && ~ismac()
        words{end + 1} = '-Wl,--exclude-libs,ALL,--gc-sections,--strip-debug';
    end
    [messages, status] = mkoctfile('--mex', '-o', built, words{:});
    if status ~= 0
        error('fascicle:build', 'The gateway did not compile. Is there a C++ compiler?\n%s', messages);
    end
else
    mex('-largeArrayDims', '-outdir', folder, '-output', name, words{:});
end
[moved, reason] = movefile(built, gateway, 'f');
if ~moved
    error('fascicle:build', '%s: %s. Build in a copy that you may write to.', gateway, strtrim(reason));
end
end

function remove(built)
if exist(built, 'file')
    delete(built);
end
rmdir(fileparts(built));
end
