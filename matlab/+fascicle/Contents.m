% Fascicle: from diffusion MRI to named, measured white-matter bundles.
% Research software, not a certified medical device.
%
%   demo         - Try the whole path on a generated scan with its own template.
%   run          - Go from a diffusion scan to named, measured bundles and a report.
%   retrack      - Find bundles again in a moment, with another lesion, trim or region.
%   export       - Write bundles as DICOM for a navigation system or an archive.
%   bundle       - Name streamlines after a template, while registering it.
%   correct      - Take head motion, eddy currents and dropped slices out of a diffusion scan.
%   fit          - Find the brain in a diffusion scan and fit tensors or crossing fibres, with maps of anisotropy and diffusivity.
%   track        - Follow streamlines through the whole brain, from regions and points, or along a template's bundles.
%   smooth       - Take the noise out of a multi-fibre volume by kernel regression.
%   resample     - Put a multi-fibre volume on another grid, turning its fibres with the transform.
%   fuse         - Average the multi-fibre volumes of several subjects, keeping crossing fibres apart.
%   regions      - Divide white matter into small regions whose fibres run alike.
%   template     - Build a template from the bundles of several subjects, in their mean shape.
%   register     - Find the transform between two images or two tractograms.
%   transform    - Move streamlines or a volume by a transform, in either direction.
%   connect      - Bundle the whole brain by the pairs of regions that streamlines join, and give connection matrices.
%   cluster      - Group streamlines that run together, without a template.
%   query        - Find the cluster that best fits the regions which a tract passes through.
%   select       - Keep streamlines by region, box, length, bundle name or likeness to a tract.
%   map          - Make the probability or density map of a bundle, or of a population.
%   series       - Fit a cosine series to each streamline, and average the series of each bundle.
%   morph        - Register one tract to another by their cosine series, and give the tracts in between and the discrepancy.
%   measure      - Measure the size of each bundle or region, and any maps within it.
%   stats        - Test bundles, regions, profile points or connections across a cohort.
%   phantom      - Generate the diffusion scan of an imaginary head whose bundles are known.
%   convert      - Write streamlines, a volume or a transform in another format.
%   info         - Say what a file holds, and in which frame and conventions it is taken.
%   atlas        - Show or install the template that is used when none is named.
%   build        - Compile the gateway, once, before any other function is used.
%   bundle_style - A bundle's name in words, and the colour that it has everywhere.
%   lines        - Streamlines as a cell array, with an n-by-3 matrix for each.
%   move_points  - Move points through a transform.
%   read         - Read streamlines, a volume, a transform, a table or markups.
%   values       - The structs that Fascicle takes in place of files, and returns.
%   version      - The release of the library, such as '0.1.0'.
%   write        - Write a value in the format that its file's extension names.

% Written by matlab/generate.py from the library's declarations.
