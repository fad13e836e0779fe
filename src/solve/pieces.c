// A piece of the mesh that touches no other needs its own support, or the equations there have no unique solution.
#include "base/console.h"
#include "solve/unknowns.h"

typedef struct {
  const Mesh *mesh;
  int field;
  const Nodes *nodes;
  PetscInt *parents; // a forest over the local vertices; a tree is what this rank has of one piece
  int *held;         // by node: a bit for each component, which ends up the same all over a piece
} Pieces;

static PetscInt NodeAt(const Pieces *p, Shape shape, PetscInt cell, int vertex)
{
  return CellNodes(p->nodes, shape, cell)[p->nodes->elements[shape].vertex_node[vertex]];
}

static PetscInt Root(const Pieces *p, PetscInt node)
{
  while (p->parents[node] != node) node = p->parents[node] = p->parents[p->parents[node]];
  return node;
}

static void JoinCells(const Pieces *p)
{
  for (PetscInt n = 0; n < p->nodes->local; n++) p->parents[n] = n;
  EACH_SHAPE (shape) {
    const int corners = ShapeVertexCount(shape);

    for (PetscInt c = 0; c < p->mesh->blocks[shape].count; c++) {
      const PetscInt root = Root(p, NodeAt(p, shape, c, 0));

      for (int v = 1; v < corners; v++) p->parents[Root(p, NodeAt(p, shape, c, v))] = root;
    }
  }
}

// A term holds a component where it resists a constant shift of it, as a reaction or a spring does.
static void MarkTerms(const Pieces *p, const Unknowns *u, const Form *tangent, int component)
{
  Graph *g = u->model->graph;

  ArrayEach (term, tangent) {
    const Expr shifted = ExprWithUnit(g, ExprWithUnit(g, term->integrand, SYMBOL_TRIAL, p->field, component),
                                      SYMBOL_TEST, p->field, component);

    ArrayEach (patch, &term->where->patches) {
      if (ExprOnPatch(g, shifted, patch) == ZERO) continue;
      ArrayEach (cell, &patch->cells) p->held[NodeAt(p, patch->shape, *cell, 0)] |= 1 << component;
    }
  }
}

static void MarkFixed(const Pieces *p, const Space *space, int all)
{
  const Field *field = &space->fields[p->field];

  for (PetscInt i = 0; p->nodes == field->nodes && i < FieldLocalSize(field); i++) {
    const PetscInt node = i / field->spec.components;

    if (space->is_fixed[field->local_start + i])
      p->held[node] |= SpaceTurnAt(space, FieldIndex(field, node, 0)) ? all : 1 << i % field->spec.components;
  }
}

// A pin is at the first vertex of the first cell. It holds one piece only.
static void MarkPins(const Pieces *p, const Unknowns *u)
{
  ArrayEach (floating, &u->floating) {
    EACH_SHAPE (shape) {
      for (PetscInt c = 0; floating->field == p->field && c < p->mesh->blocks[shape].count; c++)
        if (!p->mesh->blocks[shape].ids[c]) p->held[NodeAt(p, shape, c, 0)] |= 1 << floating->component;
    }
  }
}

// Each round carries what is held one rank further.
static PetscErrorCode Spread(const Pieces *p)
{
  PetscSF ghosts;

  PetscCall(NodesCreateGhostSF(p->mesh, p->nodes, NULL, &ghosts));
  for (int changed = 1; changed;) {
    changed = 0;
    PetscCall(CombineCopies(ghosts, MPI_INT, MPI_BOR, p->held));
    for (PetscInt n = 0; n < p->nodes->local; n++) {
      changed |= (p->held[n] & ~p->held[Root(p, n)]) != 0;
      p->held[Root(p, n)] |= p->held[n];
    }
    for (PetscInt n = 0; n < p->nodes->local; n++) {
      changed |= p->held[n] != p->held[Root(p, n)];
      p->held[n] = p->held[Root(p, n)];
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_MAX, p->mesh->comm));
  }
  return PetscSFDestroy(&ghosts);
}

static PetscErrorCode Tell(const Pieces *p, const FieldSpec *field, int all, Origin origin)
{
  PetscReal box[6] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY, -INFINITY, -INFINITY}; // the lower corner negated
  PetscInt loose = 0;

  EACH_SHAPE (shape) {
    for (PetscInt c = 0; c < p->mesh->blocks[shape].count; c++) {
      if (p->held[NodeAt(p, shape, c, 0)] == all) continue;
      loose++;
      for (int k = 0; k < 6 * ShapeVertexCount(shape); k++)
        box[k % 6] = fmax(box[k % 6],
                          (k % 6 < 3 ? -1 : 1) * p->mesh->coordinates[CellVertices(p->mesh, shape, c)[k / 6]][k % 3]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &loose, 1, MPIU_INT, MPI_SUM, p->mesh->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, box, 6, MPIU_REAL, MPI_MAX, p->mesh->comm));
  if (!loose || loose == p->mesh->cell_total) return PETSC_SUCCESS;
  return Warn(
      p->mesh->comm, origin,
      "%lld cell%s between (%g, %g, %g) and (%g, %g, %g) %s detached from the rest, with no support that fixes %s; "
      "expect the solve to fail. Join the pieces, or support each",
      (long long)loose, Plural(loose), 0 - box[0], 0 - box[1], 0 - box[2], box[3], box[4], box[5],
      loose == 1 ? "is" : "are", field->name);
}

static PetscErrorCode CheckField(const Unknowns *u, const Form *tangent, int index, Origin origin)
{
  const Field *field = &u->space->fields[index];
  const int all = (1 << field->spec.components) - 1;
  Pieces p = {u->space->mesh, index, field->nodes, NULL, NULL};
  Nodes *vertices = NULL;

  if (field->spec.discontinuous) PetscCall(NodesCreate(p.mesh, (NodeOptions){.order = 1, .periodic = true}, &vertices));
  if (vertices) p.nodes = vertices;
  PetscCall(PetscCalloc2(p.nodes->local, &p.parents, p.nodes->local, &p.held));
  JoinCells(&p);
  MarkFixed(&p, u->space, all);
  MarkPins(&p, u);
  for (int k = 0; k < field->spec.components; k++) MarkTerms(&p, u, tangent, k);
  PetscCall(Spread(&p));
  PetscCall(Tell(&p, &field->spec, all, origin));
  PetscCall(PetscFree2(p.parents, p.held));
  return NodesDestroy(&vertices);
}

// A multiplier, such as a pressure, is not in its own equation, and is held through the others.
static bool IsMultiplier(Graph *g, const Form *tangent, int field)
{
  bool only[MAX_FIELDS] = {false}, absent = true;

  only[field] = true;
  ArrayEach (term, tangent)
    absent &= ExprRestrict(g, term->integrand, KIND(SYMBOL_TEST) | KIND(SYMBOL_TRIAL), only) == ZERO;
  return absent;
}

PetscErrorCode WarnOfLoosePieces(const Unknowns *u, const Form *tangent)
{
  const CaseNode *file = CaseFind(CaseFind(&u->model->input->root, "mesh"), "file");

  for (int f = 0; file && f < u->space->field_count; f++)
    if (!IsMultiplier(u->model->graph, tangent, f)) PetscCall(CheckField(u, tangent, f, file->origin));
  return PETSC_SUCCESS;
}
