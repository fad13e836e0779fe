// A waisted rubber cylinder with a bore, as bonded between two plates. In mm.
SetFactory("OpenCASCADE");
DefineConstant[h = 6];
Cylinder(1) = {0, 0, 0, 0, 0, 30, 20};
Torus(2) = {0, 0, 15, 34, 18};
Cylinder(3) = {0, 0, -1, 0, 0, 32, 6};
BooleanDifference(4) = {Volume{1}; Delete;}{Volume{2, 3}; Delete;};

e = 1e-3;
Physical Volume("rubber", 1) = {4};
Physical Surface("base", 2) = Surface In BoundingBox{-21, -21, -e, 21, 21, e};
Physical Surface("top", 3) = Surface In BoundingBox{-21, -21, 30 - e, 21, 21, 30 + e};
Mesh.MeshSizeMax = h;
Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 1;
