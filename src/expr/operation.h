// The scalar operations of the expression language, and their values.
#pragma once
#include "expr/table.h"

typedef enum {
  OP_CONSTANT,
  OP_SYMBOL,
  // one operand
  OP_NEGATE,
  OP_SQRT,
  OP_ABS,
  OP_SIGN,
  OP_FLOOR,
  OP_EXP,
  OP_LOG,
  OP_LOG1P,
  OP_SIN,
  OP_COS,
  OP_TAN,
  OP_ASIN,
  OP_ACOS,
  OP_ATAN,
  OP_SINH,
  OP_COSH,
  OP_TANH,
  OP_ERF,
  OP_TABLE, // the parameter is the table's number in the graph
  OP_TABLE_SLOPE,
  // two operands
  OP_ADD,
  OP_SUBTRACT,
  OP_MULTIPLY,
  OP_DIVIDE,
  OP_POWER,
  OP_ATAN2,
  OP_LESS,
  OP_LESS_EQUAL,
  OP_EQUAL,
  OP_GUARDED_PRODUCT, // a b, but 0 where a is 0 even if b is not finite
  // three operands
  OP_SELECT,
  OP_RANDOM,   // of x, y, z; the parameter is the seed
  OP_SPECTRAL, // SpectralPower() of three invariants, with multiplicity 0; the parameter is the exponent
  OP_SPECTRAL_1,
  OP_SPECTRAL_2,
  OP_SPECTRAL_3,
  // only in compiled programs
  OP_SUM, // of several terms, each with a sign, and maybe a product
  OP_COPY,
} Operation;

static inline int OperandCount(Operation op)
{
  if (op == OP_COPY) return 1;
  return op < OP_NEGATE ? 0 : op < OP_ADD ? 1 : op < OP_SELECT ? 2 : 3;
}

// `table` is for the two operations that need one.
double OperationValue(Operation op, double a, double b, double c, double parameter, const Table *table);
