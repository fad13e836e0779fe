// An aluminium heat sink with seven fins, on a copper spreader over a chip. In mm.
SetFactory("OpenCASCADE");
DefineConstant[h = 3.2];
side = 40; base = 4; height = 22; fin = 2; fins = 7; chip = 14; spreader = 2;

Box(1) = {0, 0, 0, side, side, base};
For i In {0:fins - 1}
  Box(2 + i) = {i*(side - fin)/(fins - 1), 0, base, fin, side, height};
EndFor
BooleanUnion(20) = {Volume{1}; Delete;}{Volume{2:fins + 1}; Delete;};
Cylinder(21) = {side/2, side/2, -spreader, 0, 0, spreader, chip/2};
BooleanFragments{Volume{20, 21}; Delete;}{}

e = 1e-3;
hot() = Surface In BoundingBox{-e, -e, -spreader - e, side + e, side + e, -spreader + e};
air() = Abs(CombinedBoundary{Volume{20, 21};});
air() -= hot();
Physical Volume("aluminium", 1) = {20};
Physical Volume("copper", 2) = {21};
Physical Surface("chip", 3) = hot();
Physical Surface("air", 4) = air();
Mesh.MeshSizeMax = h;
Mesh.MeshSizeFromCurvature = 28;
