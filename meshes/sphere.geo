// The surface of the unit sphere, in quadratic triangles.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1};
Physical Surface("skin") = {1};
Mesh.MeshSizeMax = 0.25;
Mesh.ElementOrder = 2;
