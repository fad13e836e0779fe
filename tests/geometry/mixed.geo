// [0, 3] x [0, 1] x [0, 1]: hexahedra, then prisms, then tetrahedra, which meet the prisms through pyramids.
SetFactory("OpenCASCADE");
For i In {1:3}
  Box(i) = {i - 1, 0, 0, 1, 1, 1};
EndFor
Coherence;
e = 0.1;
Transfinite Curve{Curve In BoundingBox{-e, -e, -e, 2 + e, 2, 2}} = 3;
Transfinite Surface{Surface In BoundingBox{-e, -e, -e, 2 + e, 2, 2}};
Transfinite Volume{1, 2};
Recombine Surface{Surface In BoundingBox{-e, -e, -e, 1 + e, 2, 2}};
Recombine Surface{Surface In BoundingBox{1 - e, -e, -e, 2 + e, e, 2}};
Recombine Surface{Surface In BoundingBox{1 - e, 1 - e, -e, 2 + e, 2, 2}};
joint[] = Surface In BoundingBox{2 - e, -e, -e, 2 + e, 2, 2};
Recombine Surface{joint[]};
Physical Volume("hexahedra") = {1};
Physical Volume("prisms") = {2};
Physical Volume("rest") = {3};
Physical Surface("xmin") = Surface In BoundingBox{-e, -e, -e, e, 2, 2};
Physical Surface("xmax") = Surface In BoundingBox{3 - e, -e, -e, 4, 2, 2};
Physical Surface("joint") = {joint[]};
Mesh.MeshSizeMin = 0.6;
