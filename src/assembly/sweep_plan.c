#include "assembly/sweep_plan.h"
#include "assembly/flops.h"

enum { MOST_GROUPED_POINTS = 9 }; // a batch with more outweighs the overhead
enum { POINTS_IN_GROUP = 32 };    // with more, the rows of a vector field would outgrow the first-level cache

static bool Sweeps(const Space *space, const SweepPart *part, const Coupling *c)
{
  return CouplingIsIn(c, space) && (!part->blocks || part->blocks[c->test.field * space->field_count + c->trial.field]);
}

// That pays only if it spares the derivatives at the points.
static bool IntegratesCommon(const Space *space, const SweepPart *part)
{
  const BilinearPart *source = part->source;
  const Patch *patch = source->evaluator.patch;
  bool pays = patch->dim == space->mesh->dim;

  ArrayEach (c, &source->couplings) {
    if (!Sweeps(space, part, c)) continue;
    pays &= CouplingIsCommon(source, c) || (!SymbolOrder(c->test) && !SymbolOrder(c->trial));
    pays &= PetscMax(space->fields[c->test.field].nodes->elements[patch->shape].count,
                     space->fields[c->trial.field].nodes->elements[patch->shape].count) <= MOST_MATRIX_NODES;
  }
  return pays;
}

static bool GoesThroughPoints(const Space *space, const SweepPart *part, const Coupling *c)
{
  return Sweeps(space, part, c) && !(part->integrates_common && CouplingIsCommon(part->source, c));
}

// The rows of a component follow one another by jet entry, so that one dense product can fill them all.
static PetscErrorCode ListChannels(const Space *space, bool tests, SweepPart *part, Channels *channels)
{
  ArrayEach (c, &part->source->couplings) {
    if (Sweeps(space, part, c) && !GoesThroughPoints(space, part, c))
      PetscCall(ChannelsAdd(channels, tests ? c->test : c->trial, NULL));
  }
  ArrayEach (c, &part->source->couplings) {
    if (GoesThroughPoints(space, part, c)) PetscCall(ChannelsAdd(channels, tests ? c->test : c->trial, part->rows));
  }
  ArrayEach (channel, channels) {
    for (int d = 0; d < JET_SIZE; d++) {
      if (!channel->rows[d]) continue;
      channel->rows[d] = part->rows + part->row_step;
      part->row_step += part->source->evaluator.rule.count;
    }
  }
  return PETSC_SUCCESS;
}

static Stream StreamOf(const Space *space, const SweepPart *part, const Channel *channel)
{
  const Field *f = &space->fields[channel->symbol.field];
  Stream s = {.channel = *channel,
              .starts = {f->local_start + channel->symbol.index, f->owned_start + channel->symbol.index}};

  s.basis = ChannelBasis(&part->bases, f, part->source->evaluator.patch, channel, &s.at);
  for (int d = 0; d < JET_SIZE; d++) s.jets = channel->rows[d] ? d + 1 : s.jets;
  return s;
}

static Pack *RowOf(const Channels *channels, Symbol symbol)
{
  ArrayEach (channel, channels) {
    if (SameComponent(channel->symbol, symbol)) return channel->rows[SymbolJet(symbol)];
  }
  return NULL;
}

static bool Joins(const Kept *kept, const LinkSum *sum, const Coupling *c)
{
  const Coupling *first = sum->couplings[0];

  if (sum->count == MOST_LINKS || sum->separated != (c->factor >= 0)) return false;
  return sum->separated ? c->row == first->row
                        : kept->outputs.items[c->row].leader == kept->outputs.items[first->row].leader;
}

static void NoteStreamed(const KeptOutput *output, SweepPart *part)
{
  if (output->kind != VARYING) return;
  part->streamed[0] = part->streamed[1] ? PetscMin(part->streamed[0], output->offset) : output->offset;
  part->streamed[1] = PetscMax(part->streamed[1], output->offset + output->length);
}

// Which of the tangent's rows that start at `first` this one is, or -1.
static int PlaceIn(const Pack *first, const Pack *row, const SweepPart *part)
{
  const int points = part->source->evaluator.rule.count;

  return first && row >= first && row < first + TANGENT_SIZE * points ? (int)(row - first) / points : -1;
}

static void FindTangent(const Space *space, const Channels *trials, const Channels *tests, SweepPart *part)
{
  const KeptOutput *outputs = part->source->kept.outputs.items;
  FullTangent t = {.results = tests->count ? tests->items->rows[1] : NULL,
                   .trials = trials->count ? trials->items->rows[1] : NULL};
  int found = 0;

  ArrayEach (c, &part->source->couplings) {
    const int i = GoesThroughPoints(space, part, c) ? PlaceIn(t.results, RowOf(tests, c->test), part) : -1;
    const int j = i >= 0 ? PlaceIn(t.trials, RowOf(trials, c->trial), part) : -1;

    if (j < 0) continue;
    if (!t.first) t.first = c;
    if (c->factor >= 0 || outputs[c->row].kind != VARYING || outputs[c->row].leader != outputs[t.first->row].leader ||
        c->test.field != t.first->test.field)
      return;
    t.offsets[i][j] = outputs[c->row].offset * (int)sizeof(Pack);
    found++;
  }
  if (found == TANGENT_SIZE * TANGENT_SIZE) part->tangent = t;
}

static PetscErrorCode AddLink(const Coupling *c, const Pack *trial, Pack *result, SweepPart *part)
{
  const Kept *kept = &part->source->kept;
  const KeptOutput *row = &kept->outputs.items[c->row], *factor = &kept->outputs.items[PetscMax(c->factor, 0)];
  const bool follows = part->sums.count && ArrayLast(&part->sums)->result == result;
  const bool adds = follows || PlaceIn(part->tangent.results, result, part) >= 0;
  LinkSum *sum;

  NoteStreamed(row, part);
  if (PlaceIn(part->tangent.results, result, part) >= 0 && PlaceIn(part->tangent.trials, trial, part) >= 0)
    return PETSC_SUCCESS;
  if (!follows || !Joins(kept, ArrayLast(&part->sums), c))
    PetscCall(ArrayPush(&part->sums, (LinkSum){.result = result, .separated = c->factor >= 0, .adds = adds}));
  sum = ArrayLast(&part->sums);
  if (sum->separated) NoteStreamed(factor, part);
  sum->trials[sum->count] = trial;
  sum->couplings[sum->count] = c;
  sum->rows[sum->count].kind = row->kind;
  sum->rows[sum->count].offset = row->offset;
  sum->factors[sum->count].kind = factor->kind;
  sum->factors[sum->count++].offset = factor->offset;
  return PETSC_SUCCESS;
}

static PetscErrorCode LinkRows(const Space *space, const Channels *trials, const Channels *tests, SweepPart *part)
{
  ArrayEach (test, tests) {
    for (int d = 0; d < JET_SIZE; d++)
      ArrayEach (c, &part->source->couplings) {
        if (GoesThroughPoints(space, part, c) && SameComponent(c->test, test->symbol) && SymbolJet(c->test) == d)
          PetscCall(AddLink(c, RowOf(trials, c->trial), test->rows[d], part));
      }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode AddMatrix(const Space *space, int test, int trial, SweepPart *part)
{
  ArrayEach (c, &part->source->couplings) {
    if (SameComponent(c->test, part->tests.items[test].channel.symbol) &&
        SameComponent(c->trial, part->trials.items[trial].channel.symbol) && Sweeps(space, part, c) &&
        !GoesThroughPoints(space, part, c))
      return ArrayPush(&part->matrices, (CommonMatrix){.test = test, .trial = trial, .first = c});
  }
  return PETSC_SUCCESS;
}

// The three components of a node lie side by side, and are best fetched together.
static void Bundle(PetscInt count, Stream streams[])
{
  for (Stream *s = streams; s + 2 < streams + count; s++) {
    bool bundles = s->at.stride == 3;

    for (int k = 0; k < 3; k++)
      bundles &= !s[k].at.picked && s[k].starts[0] == s->starts[0] + k && s[k].channel.symbol.index == k &&
                 s[k].channel.symbol.far == s->channel.symbol.far;
    for (int k = 0; bundles && k < 3; k++) s[k].bundled = true;
  }
}

// The streams of the tests take turns in the same arrays, as do those of the trials unless matrices need them later.
static PetscErrorCode PlaceNodalValues(SweepPart *part)
{
  const bool keeps = part->matrices.count;
  size_t size = 0;

  Bundle(part->trials.count, part->trials.items);
  Bundle(part->tests.count, part->tests.items);
  ArrayEach (s, &part->trials) size = PetscMax(size, (size_t)part->group * s->basis->nodes);
  ArrayEach (s, &part->tests) size = PetscMax(size, (size_t)part->group * s->basis->nodes);
  part->nodal_step = size;
  PetscCall(PacksAllocate(size * (3 + (keeps ? part->trials.count : 0)), &part->nodal));
  ArrayEach (s, &part->tests) s->nodal = part->nodal + size * (s->bundled ? s->channel.symbol.index : 0);
  ArrayEach (s, &part->trials)
    s->nodal = part->nodal + size * (keeps ? 3 + (s - part->trials.items) : s->bundled ? s->channel.symbol.index : 0);
  if (!keeps) return PETSC_SUCCESS;
  return PacksAllocate((size_t)MOST_MATRIX_NODES * (MOST_MATRIX_NODES + part->source->evaluator.rule.count),
                       &part->scratch);
}

// A contraction in space has about a burst for each point of a line, and one in the plane has one.
static int FactoredBursts(const Stream *s)
{
  const Basis *b = s->basis;
  int contractions = b->dim;

  for (int d = 1; d <= b->dim; d++) contractions += s->channel.rows[d] != NULL;
  return contractions * (b->dim == 3 ? b->order_side : 1);
}

static int BurstsOf(const Stream *s, int width)
{
  return (!s->jets ? 0 : s->basis->side > 2 ? FactoredBursts(s) : 1) + (s->at.picked ? 0 : width / LANES);
}

// A sum of k links takes k products and k - 1 additions at each point, and one more product for its multiplier or row.
static void CountWork(int width, SweepPart *part)
{
  const int points = part->source->evaluator.rule.count;

  ArrayEach (s, &part->trials) part->flops += s->jets ? InterpolateFlops(s->basis, s->channel.rows) : 0;
  ArrayEach (s, &part->tests) part->flops += s->jets ? IntegrateFlops(s->basis, s->channel.rows) : s->basis->nodes;
  ArrayEach (sum, &part->sums) part->flops += points * (2 * sum->count + sum->adds) + sum->separated * sum->count;
  if (part->tangent.results) part->flops += 2 * TANGENT_SIZE * TANGENT_SIZE * points;
  if (part->tangent.results) part->bursts += points;
  ArrayEach (m, &part->matrices)
    part->flops += 2 * part->tests.items[m->test].basis->nodes * part->trials.items[m->trial].basis->nodes;
  ArrayEach (s, &part->trials) part->bursts += BurstsOf(s, width);
  ArrayEach (s, &part->tests) part->bursts += BurstsOf(s, width);
}

static PetscErrorCode PrepareBases(const Space *space, bool single, SweepPart *part)
{
  for (int f = 0; f < space->field_count; f++)
    PetscCall(BasesPrepare(&part->bases, space->fields[f].nodes->elements, &part->source->evaluator));
  for (int order = 0; single && order <= MAX_ORDER; order++) {
    PetscCall(BasisAddSingle(&part->bases.of_order[order]));
    PetscCall(BasisAddSingle(&part->bases.far[order]));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode SweepPartPlan(const Space *space, bool single, SweepPart *part)
{
  const Evaluator *e = &part->source->evaluator;
  Channels trials = {0}, tests = {0};

  PetscCall(PrepareBases(space, single, part));
  part->integrates_common = IntegratesCommon(space, part);
  part->group = e->rule.count > MOST_GROUPED_POINTS ? 1 : PetscMin(POINTS_IN_GROUP / e->rule.count, MOST_IN_GROUP);
  PetscCall(PacksAllocate(2 * (size_t)part->source->couplings.count * e->rule.count * part->group, &part->rows));
  PetscCall(ListChannels(space, false, part, &trials));
  PetscCall(ListChannels(space, true, part, &tests));
  ArrayEach (channel, &trials) PetscCall(ArrayPush(&part->trials, StreamOf(space, part, channel)));
  ArrayEach (channel, &tests) PetscCall(ArrayPush(&part->tests, StreamOf(space, part, channel)));
  FindTangent(space, &trials, &tests, part);
  PetscCall(LinkRows(space, &trials, &tests, part));
  for (int k = 0; part->integrates_common && k < tests.count * trials.count; k++)
    PetscCall(AddMatrix(space, k / (int)trials.count, k % (int)trials.count, part));
  PetscCall(PlaceNodalValues(part));
  CountWork(single ? SINGLE_LANES : LANES, part);
  PetscCall(ArrayFree(&trials));
  return ArrayFree(&tests);
}

PetscErrorCode SweepPartDestroy(SweepPart *part)
{
  PetscCall(BasesDestroy(&part->bases));
  PetscCall(ArrayFree(&part->trials));
  PetscCall(ArrayFree(&part->tests));
  PetscCall(ArrayFree(&part->sums));
  for (int stage = 0; stage < STAGE_COUNT; stage++) PetscCall(ArrayFree(&part->batches[stage]));
  PetscCall(ArrayFree(&part->matrices));
  free(part->scratch);
  free(part->rows);
  free(part->nodal);
  return PETSC_SUCCESS;
}
