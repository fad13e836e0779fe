// Powers of a 3 x 3 matrix's positive eigenvalues, from its invariants, and smooth where eigenvalues coincide.
#pragma once

// With multiplicity 0, the sum of the eigenvalues to the power `exponent`. With multiplicity m up to 3, the divided
// difference of that power over the eigenvalues, each taken m times; these are the sum's m-th derivatives.
double SpectralPower(int multiplicity, double exponent, double i1, double i2, double i3);
