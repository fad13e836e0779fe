// The unit cube, periodic along x and y.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Periodic Surface{2} = {1} Translate{1, 0, 0};
Periodic Surface{4} = {3} Translate{0, 1, 0};
Physical Volume("cell") = {1};
Physical Surface("sides") = {1:4};
Mesh.MeshSizeMax = 0.3;
