// Checking a map against the keys that it may have.
#pragma once
#include "case/tree.h"

// A table of keys ends with an entry that has no name.
typedef struct {
  const char *name, *meaning;
} Key;

// The keys of the map at a path, in which NAME stands for any key and N for any item of a list. A list of sections
// ends with one that has no path.
typedef struct {
  const char *path;
  const Key *keys, *more_keys;
} Section;

// Passes if `map` is NULL. Each key must be in one of the tables, of which the second may be NULL.
PetscErrorCode CaseCheckKeys(const CaseNode *map, const Key keys[], const Key more_keys[]);
PetscErrorCode CaseCheckMap(const CaseNode *map);
PetscErrorCode CaseRequire(const CaseNode *map, const char *key, const CaseNode **node);
// Refuses a map that has both keys.
PetscErrorCode CaseExclude(const CaseNode *map, const char *key, const char *other);
// These leave the result as it is if `node` is NULL. `choices` ends with NULL.
PetscErrorCode CaseChoice(const CaseNode *node, const char *const choices[], int *choice);
PetscErrorCode CaseFlag(const CaseNode *node, bool *flag);
