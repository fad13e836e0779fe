#include "output/layout.h"
#include "base/console.h"
#include <ctype.h>

Name SegmentName(int segment)
{
  Name name = {"solution.h5"};

  if (segment) (void)snprintf(name.text, sizeof name.text, "solution.%d.h5", PetscMax(segment, 0));
  return name;
}

Name FramePath(PetscInt frame, const char *quantity)
{
  Name name = {""};

  Append(name.text, sizeof name.text, "/frames/%" PetscInt_FMT "%s", frame, quantity ? "/" : "");
  for (const unsigned char *c = (const unsigned char *)quantity; c && *c; c++)
    Append(name.text, sizeof name.text, isalnum(*c) || *c == '_' ? "%c" : "%%%02X", *c);
  return name;
}
