SetFactory("OpenCASCADE");
radius = 1000;
Sphere(1) = {0, 0, 0, radius, 0, Pi / 2, Pi / 2};
Physical Volume("rock") = {1};
Physical Surface("surface") = {1};
Physical Surface("planes") = {2, 3, 4};
Mesh.MeshSizeMax = radius / 12;
