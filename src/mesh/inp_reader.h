// What inp.c and inp_sets.c share.
#pragma once
#include "base/numbering.h"
#include "mesh/deck.h"
#include "mesh/inp.h"

typedef enum { OF_NODES, OF_ELEMENTS, OF_FACES } Members;

// From the file's numbers to indices into the soup's points, or into the reader's elements.
typedef struct {
  KeyNumbering numbers;
  IndexArray indices;
} Catalog;

// Each instance of a part has its own numbers and names. The first is what stands outside all parts.
typedef struct {
  Word name;
  Catalog catalogs[2]; // of nodes and of elements
} Instance;

typedef struct {
  PetscInt row;
  int list; // of the soup; -1 for a type that is no cell
  InpFamily family;
} InpElement;

typedef struct {
  Word name;
  Origin origin;
  PetscInt instance;
  Members kind;
  IndexArray members; // a face is two entries: its element, and the mask of its vertices
} InpSet;

typedef struct {
  Deck deck;
  Mesh *mesh;
  Soup soup;
  Array(const Line *) parts;
  Array(Instance) instances;
  Array(InpElement) elements;
  Array(InpSet) sets;
  PetscInt instance; // the one being read
  double work;       // lines and members so far, which instances and nested sets can multiply
} InpReader;

// A keyword, and the lines of data up to `end`.
typedef struct {
  const Line *keyword, *end;
} Card;

PetscErrorCode InpSpend(InpReader *r, double work, Origin origin);
PetscErrorCode InpWholeNumber(const char *text, Origin origin, PetscInt *number);
// -1 if the instance has no such number.
PetscInt InpFind(const InpReader *r, PetscInt instance, Members kind, PetscInt number);

// inp_sets.c
// Adds to the set that the keyword's NSET or ELSET option names, if it has one.
PetscErrorCode InpCollect(InpReader *r, const Line *keyword, Members kind, PetscInt first, PetscInt end);
PetscErrorCode InpReadSet(InpReader *r, Card card, Members kind);
PetscErrorCode InpReadSurface(InpReader *r, Card card);
PetscErrorCode InpMakeGroups(InpReader *r, Origin origin);
