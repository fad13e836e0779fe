// A steel angle bracket with a rounded inner corner, two bolt holes and an eye. In mm.
SetFactory("OpenCASCADE");
DefineConstant[h = 7];
Point(1) = {0, 0, 0}; Point(2) = {80, 0, 0}; Point(3) = {80, 0, 8}; Point(4) = {18, 0, 8};
Point(5) = {18, 0, 18}; Point(6) = {8, 0, 18}; Point(7) = {8, 0, 60}; Point(8) = {0, 0, 60};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Circle(4) = {4, 5, 6};
Line(5) = {6, 7}; Line(6) = {7, 8}; Line(7) = {8, 1};
Curve Loop(1) = {1:7}; Plane Surface(1) = {1};
Extrude{0, 50, 0}{Surface{1};}
Cylinder(2) = {-1, 12, 44, 10, 0, 0, 4.5};
Cylinder(3) = {-1, 38, 44, 10, 0, 0, 4.5};
Cylinder(4) = {62, 25, -1, 0, 0, 10, 8};
BooleanDifference(5) = {Volume{1}; Delete;}{Volume{2:4}; Delete;};

e = 1e-3;
Physical Volume("steel", 1) = {5};
Physical Surface("bolts", 2) = Surface In BoundingBox{-e, 5, 38, 8 + e, 45, 50};
Physical Surface("wall", 3) = Surface In BoundingBox{-e, -e, -e, e, 50 + e, 60 + e};
Physical Surface("eye", 4) = Surface In BoundingBox{53, 16, -e, 71, 34, 8 + e};
Mesh.MeshSizeMax = h;
Mesh.MeshSizeFromCurvature = 12;
Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 1;
