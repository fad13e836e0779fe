// The `output` key: which fields are saved and when, and their values at the nodes that viewers get.
#pragma once
#include "output/series.h"
#include "report/projection.h"
#include "run/lines.h"
#include "step/stepper.h"

// One saved quantity. Those of the model's own fields are interpolated; expressions are projected first.
typedef struct {
  Tensor value;
  bool projected;
  Sampler sampler;
} Saved;

typedef struct {
  Stepper *stepper;
  bool enabled, needs_rates;
  int every;              // steps; 0 if only the times count
  Array(PetscReal) times; // rising
  Array(Saved) saved;     // in step with series.quantities
  Projection projection;
  Nodes *nodes;
  Series series;
  Lines lines;
} Frames;

// All of these are collective.
PetscErrorCode FramesCreate(Stepper *stepper, const Folder *folder, Frames *frames);
PetscErrorCode FramesSave(Frames *frames);
PetscErrorCode FramesDestroy(Frames *frames);
bool FramesDue(const Frames *frames);
// The next time that a step must end at, to be saved.
PetscReal FramesNextStop(const Frames *frames);

extern const Key output_keys[];
