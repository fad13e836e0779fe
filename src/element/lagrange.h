// Lagrange elements. Nodes form a lattice, numbered with x fastest, and lie at Gauss-Lobatto points along edges.
#pragma once
#include "element/shape.h"

enum { MAX_ORDER = 6, MAX_NODES = (MAX_ORDER + 1) * (MAX_ORDER + 1) * (MAX_ORDER + 1) };

// A jet holds a value, three first derivatives and six second ones.
enum { JET_SIZE = 10 };

// Its entry for derivatives along `first` <= `second`, each 1 + an axis, or 0 for none.
static inline int JetIndex(int first, int second) { return second ? 3 + first + second * (second - 1) / 2 : first; }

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
  PetscReal *from_equispaced; // on simplices from order 3: the basis in terms of the equispaced one
} Element;

PetscErrorCode ElementCreate(Shape shape, int order, Element *element);
PetscErrorCode ElementDestroy(Element *element);
int ElementNodeCount(Shape shape, int order);
// The node at a lattice position, or -1 outside the cell.
int ElementNodeAt(const Element *element, const int lattice[3]);
// The jet of each basis function at a point.
void ElementEvaluate(const Element *element, const PetscReal point[3], PetscReal jets[][JET_SIZE]);
// The jet at `x` of the polynomial that is 1 at nodes[i] and 0 at the other nodes.
void LagrangeOnLine(int count, const PetscReal nodes[], int i, PetscReal x, PetscReal jet[JET_SIZE]);
// The order^dim cells of order 1 between the nodes, as node numbers. The caller frees them.
PetscErrorCode ElementSubcells(const Element *element, int *count, int **nodes);
