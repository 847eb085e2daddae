% Progress, warnings and cancelling.
call = 'fascicle.fit(''dwi.nii.gz'', ''results'', ''fa'', ''progress'', progress);';
progress = @(fraction, stage) fprintf('%f\n', fraction);
fractions = sscanf(evalc(['fitted = ' call]), '%f');
assert(fractions(1) == 0 && fractions(end) == 1 && issorted(fractions));
progress = true;
assert(~isempty(strfind(evalc(['fitted = ' call]), '100% Done')));
progress = false;
assert(isempty(evalc(['fitted = ' call])));

stop_midway = @(fraction, stage) assert(fraction == 0, 'mine:stop', 'Stopped at %d%%.', 50);
refuses('mine:stop', 'Stopped at 50%.', @() fascicle.fit('dwi.nii.gz', 'output', 'stopped', 'progress', stop_midway));
assert(~exist('stopped', 'dir'));

lastwarn('');
[~, summary] = fascicle.convert('truth.trx', 'output', 'no groups 100%.tck');
[message, identifier] = lastwarn();
assert(strcmp(identifier, 'fascicle:warning') && strcmp(message, summary.warnings{end}));
assert(~isempty(strfind(message, 'no groups 100%.tck')));
