// A plate of steel and clay, for docs/meshes.md.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};
Rectangle(2) = {1, 0, 0, 1, 1};
Coherence;
Mesh.MeshSizeMax = 0.1;
Physical Surface("steel", 1) = {1};
Physical Surface("clay", 2) = {2};
Physical Curve("wall", 3) = Curve In BoundingBox{-0.1, -0.1, -0.1, 0.1, 1.1, 0.1};
Physical Curve("inlet", 4) = Curve In BoundingBox{1.9, -0.1, -0.1, 2.1, 1.1, 0.1};
