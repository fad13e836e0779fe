// The interpreter. Each instruction runs over a chunk of packs, so dispatch costs little a point.
#include "expr/program.h"

// The GNU C library has vector forms of these, which are right to 4 units in the last place. It declares them only
// under -ffast-math.
#if defined(__AVX2__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTORISED __attribute__((simd("notinbranch"), const))
VECTORISED double exp(double), log(double), sin(double), cos(double), pow(double, double);
#if __GLIBC_PREREQ(2, 35)
VECTORISED double log1p(double), tanh(double);
#endif
#endif

// A result may share its slot with an operand, but never overlaps it otherwise.
#define AT(row) SLICE(Slice, (row)[q])
#define PACKWISE(value)                                                                                                \
  _Pragma("GCC unroll 9") for (int q = 0; q < n; q++) EACH_SLICE AT(r) = (value);                                      \
  break
#define LANEWISE(value)                                                                                                \
  _Pragma("GCC unroll 1") for (int q = 0; q < n; q++)                                                                  \
  {                                                                                                                    \
    const double *x = (const double *)&a[q], *y = (const double *)&b[q], *z = (const double *)&c[q];                   \
    INDEPENDENT _Pragma("GCC unroll 1") for (int l = 0; l < LANES; l++)((double *)&r[q])[l] = (value);                 \
    (void)x, (void)y, (void)z;                                                                                         \
  }                                                                                                                    \
  break
#define SUMWISE(value)                                                                                                 \
  _Pragma("GCC unroll 9") for (int q = 0; q < n; q++) sums[q] = (value);                                               \
  break

// The partial sums stay in the registers. The summands are listed from the last to the first.
ALWAYS_INLINE void Sum(const Summand *last, const Summand *s, Pack *const slots[], int n, int slice, Pack result[])
{
  const Pack *a = slots[s->slots[0]], *b = slots[s->slots[1]];
  Slice sums[LONGEST_CHUNK] = {{0}};

  switch (2 * s->is_product + s->negated) {
  case 0: SUMWISE(AT(a));
  case 1: SUMWISE(-AT(a));
  case 2: SUMWISE(AT(a) * AT(b));
  default: SUMWISE(-AT(a) * AT(b));
  }
  while (s != last) {
    s--;
    a = slots[s->slots[0]];
    b = slots[s->slots[1]];
    switch (2 * s->is_product + s->negated) {
    case 0: SUMWISE(sums[q] + AT(a));
    case 1: SUMWISE(sums[q] - AT(a));
    case 2: SUMWISE(sums[q] + AT(a) * AT(b));
    default: SUMWISE(sums[q] - AT(a) * AT(b));
    }
  }
#pragma GCC unroll 9
  for (int q = 0; q < n; q++) AT(result) = sums[q];
}

ALWAYS_INLINE void RunChunk(const Program *p, int n)
{
  Pack *const *slots = p->slots;

  ArrayEach (in, &p->code) {
    const Pack *a, *b, *c;
    Pack *r = slots[in->result];

    if (in->operation == OP_SUM) {
      EACH_SLICE Sum(p->summands.items + in->operand[0], p->summands.items + in->operand[1] - 1, slots, n, slice, r);
      continue;
    }
    a = slots[in->operand[0]], b = slots[in->operand[1]], c = slots[in->operand[2]];
    switch (in->operation) {
    case OP_COPY: PACKWISE(AT(a));
    case OP_NEGATE: PACKWISE(-AT(a));
    case OP_MULTIPLY: PACKWISE(AT(a) * AT(b));
    case OP_DIVIDE: PACKWISE(AT(a) / AT(b));
    case OP_SQRT: LANEWISE(sqrt(x[l]));
    case OP_ABS: LANEWISE(fabs(x[l]));
    case OP_LESS: LANEWISE(x[l] < y[l] ? 1.0 : 0.0);
    case OP_LESS_EQUAL: LANEWISE(x[l] <= y[l] ? 1.0 : 0.0);
    case OP_GUARDED_PRODUCT: LANEWISE(x[l] == 0 ? 0 : x[l] * y[l]);
    case OP_SELECT: LANEWISE(x[l] == 0 ? z[l] : isnan(x[l]) ? x[l] : y[l]);
    case OP_EXP: LANEWISE(exp(x[l]));
    case OP_LOG: LANEWISE(log(x[l]));
    case OP_LOG1P: LANEWISE(log1p(x[l]));
    case OP_SIN: LANEWISE(sin(x[l]));
    case OP_COS: LANEWISE(cos(x[l]));
    case OP_TANH: LANEWISE(tanh(x[l]));
    case OP_POWER: LANEWISE(pow(x[l], y[l]));
    default: LANEWISE(OperationValue(in->operation, x[l], y[l], z[l], in->parameter, in->table));
    }
  }
}

void SIMD_NAME(ProgramRun)(const Program *p)
{
  const int rows = (int)p->inputs.count + p->output_count;

  for (int start = 0; start < p->length; start += p->chunk) {
    for (int i = 0; i < rows; i++) p->slots[i] = ProgramInput(p, i) + start;
    switch (PetscMin(p->chunk, p->length - start)) { // those of the commonest rules get their loops unrolled
    case 1: RunChunk(p, 1); break;
    case 4: RunChunk(p, 4); break;
    case 7: RunChunk(p, 7); break;
    case 8: RunChunk(p, 8); break;
    case 9: RunChunk(p, 9); break;
    default: RunChunk(p, PetscMin(p->chunk, p->length - start));
    }
  }
}
