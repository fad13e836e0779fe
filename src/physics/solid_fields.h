// The fields of a solid, and what a material makes of them. Tensors are 3 x 3 in any dimension.
#pragma once
#include "model/physics.h"

typedef struct {
  Expr lambda, mu, bulk;
  Expr compliance; // 1 / bulk
} Lame;

typedef struct {
  Expr bulk, shear;
} Moduli;

// What a material's keys ask of the pressure field.
typedef struct {
  Expr value;           // ZERO if it has none
  const CaseNode *bulk; // the key, if that modulus is added
  bool split;           // it carries the material's own bulk modulus and no more
} Pressure;

// A material's answer to a deformation.
typedef struct Response Response;
struct Response {
  Tensor piola;          // force per reference area
  Tensor deformation;    // F; the identity in linear elasticity
  Tensor strain, stress; // for reports; the stress is Cauchy's
  Expr energy;
  Pressure pressure;
  Expr excess;     // the volume change that the pressure does not account for; its equation makes this zero
  Expr compliance; // 1 / the bulk modulus that the pressure stands for; 0 if incompressible
  // The same without a finite eigenstrain, for the stiffness at rest; NULL if that makes no difference.
  const Response *unstrained;
};

// Whether the body is free of stress across its missing dimensions: a plate in plane stress, or a bar.
bool SolidIsThin(const Model *model);
// The field with this name, or -1.
int SolidField(const Model *model, const char *name);
// The gradient of the displacement, or of its test or trial function, with the lateral strain if that is a field.
Tensor SolidGradient(const Model *model, SymbolKind kind);
