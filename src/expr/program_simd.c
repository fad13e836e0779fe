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
#define PACKWISE(value)                                                                                                \
  for (int q = 0; q < n; q++) r[q] = (value);                                                                          \
  break
#define LANEWISE(value)                                                                                                \
  _Pragma("GCC unroll 1") for (int q = 0; q < n; q++) {                                                                                        \
    const Pack x = a[q], y = b[q], z = c[q];                                                                           \
    Pack result;                                                                                                       \
    _Pragma("GCC unroll 1") for (int l = 0; l < LANES; l++) result[l] = (value);                                       \
    r[q] = result;                                                                                                     \
    (void)x, (void)y, (void)z;                                                                                         \
  }                                                                                                                    \
  break

ALWAYS_INLINE void RunChunk(const Code *code, Pack *const slots[], int n)
{
  ArrayEach (in, code) {
    const Pack *a = slots[in->operand[0]], *b = slots[in->operand[1]], *c = slots[in->operand[2]];
    Pack *r = slots[in->result];

    switch (in->operation) {
    case OP_COPY: PACKWISE(a[q]);
    case OP_NEGATE: PACKWISE(-a[q]);
    case OP_ADD: PACKWISE(a[q] + b[q]);
    case OP_SUBTRACT: PACKWISE(a[q] - b[q]);
    case OP_MULTIPLY: PACKWISE(a[q] * b[q]);
    case OP_DIVIDE: PACKWISE(a[q] / b[q]);
    case OP_MULTIPLY_ADD: PACKWISE(a[q] * b[q] + c[q]);
    case OP_MULTIPLY_SUBTRACT: PACKWISE(a[q] * b[q] - c[q]);
    case OP_SUBTRACT_PRODUCT: PACKWISE(c[q] - a[q] * b[q]);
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
    case 1: RunChunk(&p->code, p->slots, 1); break;
    case 4: RunChunk(&p->code, p->slots, 4); break;
    case 7: RunChunk(&p->code, p->slots, 7); break;
    case 8: RunChunk(&p->code, p->slots, 8); break;
    case 9: RunChunk(&p->code, p->slots, 9); break;
    default: RunChunk(&p->code, p->slots, PetscMin(p->chunk, p->length - start));
    }
  }
}
