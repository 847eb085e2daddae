function values()
%FASCICLE.VALUES The structs that Fascicle takes in place of files, and returns.
%   Points, directions and tensors are world RAS in millimetres: x to the right,
%   y anterior, z superior. Indices count from 1. Fields in [] may be left out.
%
%   Streamlines
%     points        P-by-3: one streamline after another
%     counts        N-by-1: how many points each has
%     [point_data]  struct of matrices with P rows
%     [line_data]   struct of matrices with N rows. line_data.bundle is an index
%                   into groups, or 0 for a streamline in no bundle.
%     [groups]      struct array: name, members (indices of streamlines), [data]
%     [reference]   size and affine of the image that they were made on
%   A cell array of n-by-3 matrices serves as streamlines too, alone or as the
%   field points. fascicle.lines makes one.
%
%   Volume
%     values        I-by-J-by-K, or I-by-J-by-K-by-C, of any real class
%     affine        4-by-4: affine * [i; j; k; 1] is the centre of values(i, j, k).
%                   The first voxel is (1, 1, 1), as in SPM. For a matrix A that
%                   counts from 0, as a NIfTI header's does, give
%                   A * [eye(3), -ones(3, 1); 0 0 0 1].
%     [content]     'plain', 'dwi', 'tensor' (xx xy xz yy yz zz, in mm^2/s),
%                   'peaks' (three values a fibre), 'vectors', 'labels' or
%                   'fod' (spherical harmonics in MRtrix3's basis)
%     [b_values]    of a scan: C-by-1, in s/mm^2
%     [directions]  of a scan: C-by-3, in world RAS. These are NOT the numbers of
%                   a .bvec file, which fascicle.read converts for you.
%     [segments]    of labels, struct array: name, value, [layer], [colour] (0 to 1)
%
%   Transform
%     steps         struct array, applied to points in order: kind, [inverted], and
%                   for 'affine' a 4-by-4 matrix, for 'spline' n-by-3 sources and
%                   targets, for 'field' a volume of displacements in field
%   A 4-by-4 matrix that takes [x; y; z; 1] to its new place serves too.
%
%   Markups
%     [points]      n-by-3
%     [boxes]       struct array: centre, radius (half its sides), [axes] (columns)
%   An n-by-3 matrix serves for points too.
%
%   Table
%     One struct with a field for each column: numbers, or a cell array of text.
%     What is missing is NaN or ''. A file's column of numbers is read as numbers;
%     one of codes such as 007 stays text.
%
%   Folder
%     A struct array with the name and data of each file. Text is a row of
%     characters, and any other file is uint8.
%
%   A column or array whose name is no MATLAB name has underscores in its place.
%   The field original_names then keeps the true name, which is used in writing.
%
%   See also fascicle.read, fascicle.write, fascicle.lines.
help('fascicle.values');
end
