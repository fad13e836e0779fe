// [0, 2] x [0, 1]: triangles on the left, clockwise quadrilaterals on the right, and a stray point.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {2, 1, 0}; Point(5) = {1, 1, 0}; Point(6) = {0, 1, 0}; Point(7) = {5, 5, 3};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5};
Line(5) = {5, 6}; Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2}; Plane Surface(2) = {2};
Recombine Surface{2};
Physical Point("corner", 1) = {1};
Physical Point("stray", 2) = {7};
Physical Curve("left side", 1) = {6};
Physical Curve("right", 12) = {3};
Physical Curve("ends", 13) = {3, 6};
Physical Curve("joint", 14) = {7};
Physical Surface("first", 21) = {1};
Physical Surface("second", 22) = {2};
Physical Surface("plate", 23) = {1, 2};
Mesh.MeshSizeMax = 0.3;
