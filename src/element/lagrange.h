// Lagrange elements. Nodes form a lattice, numbered with x fastest, and lie at Gauss-Lobatto points along edges.
#pragma once
#include "element/jet.h"
#include "element/shape.h"

enum { MAX_ORDER = 6, MAX_NODES = (MAX_ORDER + 1) * (MAX_ORDER + 1) * (MAX_ORDER + 1) };

typedef struct {
  int lattice[3];
  PetscReal point[3];
  int dim, entity;          // the lowest entity that it lies on
  unsigned mask;            // that entity's vertices
  int weight[MAX_VERTICES]; // the lattice point as a blend of vertices; the same from every cell that has it
} ElementNode;

typedef struct {
  Shape shape;
  int order, count;
  ElementNode *nodes;
  int vertex_node[MAX_VERTICES];
  PetscReal lobatto[MAX_ORDER + 1];
  PetscReal *to_nodal; // the basis in terms of simpler functions with the same span; NULL if they are the basis
} Element;

PetscErrorCode ElementCreate(Shape shape, int order, Element *element);
PetscErrorCode ElementDestroy(Element *element);
int ElementNodeCount(Shape shape, int order);
// The node at a lattice position, or -1 outside the cell.
int ElementNodeAt(const Element *element, const int lattice[3]);
// The jet of each basis function at a point.
void ElementEvaluate(const Element *element, const PetscReal point[3], PetscReal jets[][JET_SIZE]);
