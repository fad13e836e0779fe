#include "expr/operation.h"
#include "base/hash.h"
#include "expr/spectral.h"
#include <math.h>

static double RoundAt(double value, int exponent) { return ldexp(nearbyint(ldexp(value, -exponent)), exponent); }

// The position is rounded to so many bits of its largest coordinate, so that cells that share a node agree on it. More
// bits would let their rounding through more often, and fewer would give close nodes the same value.
enum { POSITION_BITS = 30 };
// Moves the change of exponent off the powers of two, on which nodes often lie.
static const double EXPONENT_BIAS = 1 + 0x1p-20;

static double Random(double seed, double x, double y, double z)
{
  const double largest = fmax(fabs(x), fmax(fabs(y), fabs(z)));
  int exponent;

  (void)frexp(largest * EXPONENT_BIAS, &exponent);
  exponent -= POSITION_BITS;
  return HashToUnit(HashReal(HashReal(HashReal(HashReal(0, seed), RoundAt(x, exponent)), RoundAt(y, exponent)),
                             RoundAt(z, exponent)));
}

double OperationValue(Operation op, double a, double b, double c, double parameter, const Table *table)
{
  switch (op) {
  case OP_CONSTANT: return parameter;
  case OP_SYMBOL:
  case OP_SUM: return NAN;
  case OP_NEGATE: return -a;
  case OP_SQRT: return sqrt(a);
  case OP_ABS: return fabs(a);
  case OP_SIGN: return (a > 0) - (a < 0);
  case OP_FLOOR: return floor(a);
  case OP_EXP: return exp(a);
  case OP_LOG: return log(a);
  case OP_LOG1P: return log1p(a);
  case OP_SIN: return sin(a);
  case OP_COS: return cos(a);
  case OP_TAN: return tan(a);
  case OP_ASIN: return asin(a);
  case OP_ACOS: return acos(a);
  case OP_ATAN: return atan(a);
  case OP_SINH: return sinh(a);
  case OP_COSH: return cosh(a);
  case OP_TANH: return tanh(a);
  case OP_ERF: return erf(a);
  case OP_TABLE:
  case OP_TABLE_SLOPE: return TableValue(table, op == OP_TABLE_SLOPE, a);
  case OP_ADD: return a + b;
  case OP_SUBTRACT: return a - b;
  case OP_MULTIPLY: return a * b;
  case OP_DIVIDE: return a / b;
  case OP_POWER: return pow(a, b);
  case OP_ATAN2: return atan2(a, b);
  case OP_LESS: return a < b;
  case OP_LESS_EQUAL: return a <= b;
  case OP_EQUAL: return a == b;
  case OP_GUARDED_PRODUCT: return a == 0 ? 0 : a * b;
  case OP_SELECT: return isnan(a) ? a : a != 0 ? b : c;
  case OP_RANDOM: return Random(parameter, a, b, c);
  case OP_SPECTRAL:
  case OP_SPECTRAL_1:
  case OP_SPECTRAL_2:
  case OP_SPECTRAL_3: return SpectralPower((int)(op - OP_SPECTRAL), parameter, a, b, c);
  case OP_COPY: return a;
  }
  return NAN;
}
