// Which file and which table hold each quantity of each frame. See docs/formats.md.
#pragma once
#include "base/array.h"
#include "base/file.h"

enum { SOLUTION_FORMAT = 1 };
// What segment 0 is called once solution.h5 holds only links: solution.0.h5.
enum { SEGMENT_BEHIND_LINKS = -1 };

typedef struct {
  const char *name;
  int width; // 1, 3 or 9
} Quantity;
typedef Array(Quantity) QuantityArray;

typedef struct {
  PetscInt step;
  PetscReal time;
  int segment;       // 0 is solution.h5
  uint64_t checksum; // of its step, its time and its tables; 0 if its file has none
} Frame;
typedef Array(Frame) FrameArray;

// solution.h5, or solution.N.h5.
Name SegmentName(int segment);
// The group of a frame, or with a quantity's name its table. Unusual characters become %XX.
Name FramePath(PetscInt frame, const char *quantity);
