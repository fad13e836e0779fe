#include "assembly/sweep.h"

#include "assembly/sweep_kernel.h"

void SIMD_NAME(SweepFull)(const SweepPart *part, const SweepBatches *batches, SweepArrays arrays)
{
  ApplyBatches(part, batches, arrays);
}
