// A quarter of a pipe with radii 1 and 2 and length 1, of volume 3 pi / 4.
DefineConstant[hexahedra = 0, arcs = 6];
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0}; Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
If (hexahedra)
  Transfinite Curve{1, 3} = 4; Transfinite Curve{2, 4} = arcs + 1; Transfinite Surface{1}; Recombine Surface{1};
  made[] = Extrude{0, 0, 1}{Surface{1}; Layers{2}; Recombine;};
Else
  made[] = Extrude{0, 0, 1}{Surface{1};};
EndIf
Physical Volume("pipe") = {made[1]};
Physical Surface("outside") = {made[3]};
Physical Surface("inside") = {made[5]};
Physical Surface("y0") = {made[2]};
Physical Surface("x0") = {made[4]};
Physical Surface("ends") = {1, made[0]};
Physical Curve("rim") = {2};
Mesh.MeshSizeMax = 0.4;
